"""The work of `diff` on one chromosome: find what to test, and measure it in every sample."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpopt_cli.api.diff.measurements import Measurements
from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.limits import MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.call import find_domains
from lpopt_cli.model.differential import compartments, copy_number
from lpopt_cli.model.differential.bands import ScaleReads
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.effects import ChromosomeEffects
from lpopt_cli.model.differential.events import Event
from lpopt_cli.model.differential.features import (
    BODY,
    BOUNDARY,
    CORNER,
    END_PAIR,
    POOLED,
    FeatureEffects,
    boundary_edges,
    end_pairs,
    merge_calls,
)
from lpopt_cli.model.differential.segments import Segments
from lpopt_cli.model.domains import Domain, measure
from lpopt_cli.model.expected import decay_sums
from lpopt_cli.model.problem import Span, long_masked_runs, scales
from lpopt_cli.model.scores.insulation import insulation
from lpopt_cli.normalization.band import BalancedContacts
from lpopt_cli.normalization.normalize import NormalizedChromosome
from lpopt_cli.run.chromosome import ChromosomeProblem
from lpopt_cli.run.task import MASKED, ChromosomeJob, ChromosomeResult, ChromosomeTask, require_reads

_LEAST_BOUNDARY_REACH = 10
_SEGMENTS_IN_WINDOW = 30  # at least


@dataclass(frozen=True)
class DiffTask(ChromosomeTask):
    design: Design
    tau: float | None
    relative: bool

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        """The result's `measured` gets the `Measurements`."""
        result, window = ChromosomeResult(), self.parameters.window_bins(self.samples.resolution)
        far, tiles, coverages = compartments.FARTHEST_WINDOWS * window, list[Floats](), list[list[Floats]]()

        def inspect(sample: NormalizedChromosome) -> None:
            require_reads(sample, "diff")
            tiles.append(_far_tiles(sample, compartments.tile_bins(window), far))
            near = sample.values.store.row_sums(0, copy_number.near_depth(window))
            beyond = sample.values.store.row_sums(window, far)
            coverages.append([near, near + sample.coverage + beyond, beyond])

        if not (normalized := self.load(job, result, far, inspect)):
            return result
        self._warn_of_missing_stretches(job, normalized, result)
        # Samples are taken in an order of their own, so that the conditions' order cannot touch a last digit.
        order = np.argsort([os.fspath(matrix.source) for matrix in self.samples.matrices], kind="stable")
        masked = np.any([sample.weights.values <= 0 for sample in normalized], axis=0)
        normalized = [replace(normalized[k], weights=normalized[k].weights.masked(masked)) for k in order]
        chromosome = self.prepare(job, normalized, result)
        result.diagnostics.decay_sums = None  # the measurements carry them from job to job
        if result.report["valid_bins"] < MIN_WINDOW_BINS:
            result.tads, result.report["skipped"] = list(job.given or ()), MASKED
            return result
        comparison = _Comparison(job, chromosome, normalized, self.design.reordered(order))
        if any(tad.end > chromosome.grid.end + chromosome.grid.resolution for tad in job.given or ()):
            result.warnings.append("TADs reach past the chromosome's end; the assemblies may differ")
        steps, switches = list[int](), list[compartments.Switches]()
        if not chromosome.circular:
            steps = copy_number.find_steps(np.array(coverages)[order], comparison.design, ~masked, window)
            switches = compartments.find_switches([tiles[k] for k in order], comparison.ends, comparison.design, window)
        tiles.clear()
        (first, last), position = job.span, chromosome.grid.position
        spans = sorted({span for found in switches for span in found.spans() if span[0] < last and span[1] > first})
        result.report["copy_number_steps"] = [position(step) for step in steps if first <= step <= last]
        result.report["compartment_switches"] = [[position(start), position(stop)] for start, stop in spans]
        result.measured = comparison.measure(steps, switches, self.tau, self.relative).of_samples(np.argsort(order))
        result.tads = comparison.tads
        return result

    def _warn_of_missing_stretches(
        self, job: ChromosomeJob, normalized: Sequence[NormalizedChromosome], result: ChromosomeResult
    ) -> None:
        grid, design = self.samples.grid(job.chrom), self.design
        valid = np.array([sample.weights.values > 0 for sample in normalized])
        groups = [design.groups == group for group in range(design.groups.max() + 1)]
        covered = np.any([valid[members].all(axis=0) for members in groups], axis=0)
        for group, members in enumerate(groups):
            runs = long_masked_runs(~valid[members].any(axis=0) & covered, grid.resolution)
            if runs := [(start, stop) for start, stop in runs if start < job.span[1] and stop > job.span[0]]:
                paths = (matrix.path for matrix, member in zip(self.samples.matrices, members, strict=True) if member)
                name = design.conditions[group] if design.kind == "factor" else abbreviate_list(paths)
                places = abbreviate_list(f"{grid.position(start)}-{grid.position(stop)}" for start, stop in runs)
                result.warnings.append(
                    f"{name} lacks reads at {places}, where another condition has them, as in a deletion; "
                    "changes across there are not tested, but lpopt call-sv finds the TADs across a known variant"
                )


def _far_tiles(sample: NormalizedChromosome, factor: int, depth: int) -> Floats:
    valid = (sample.weights.values > 0).astype(np.float32)
    width = -(-len(valid) // factor)
    band = np.zeros((min(depth // factor, width), width), np.float32)
    for block in sample.values.store:
        block.add_to_band(band, 0, valid, factor)
    return band


class _Comparison:
    """The samples of one chromosome, on the bins that all of them have, and the candidates."""

    def __init__(
        self, job: ChromosomeJob, chromosome: ChromosomeProblem, samples: Sequence[NormalizedChromosome], design: Design
    ) -> None:
        self._chrom, self._chromosome, self.design = job.chrom, chromosome, design
        self._depths = np.array([sample.coverage[sample.weights.values > 0].sum() + 1 for sample in samples])
        self._pooled = pooled = self._pool(np.arange(len(samples)))
        if job.given is None:
            groups = (np.flatnonzero(design.groups == group) for group in range(design.groups.max() + 1))
            calls = merge_calls(self._call(pooled), [self._call(self._pool(members)) for members in groups])
            self._spans = [span for span in calls if self._is_linear(span)]
            self._pairs = [span for span in end_pairs(calls, pooled.problem) if self._is_linear(span)]
            self.tads = [self._as_tad(span) for span in self._spans]
        else:
            self.tads, self._spans, self._pairs = list(job.given), list(map(pooled.nearest_bins, job.given)), []
            calls = dict.fromkeys(self._spans, POOLED)
        self._sources = calls
        self.ends = sorted({end for span in calls for end in span})

    def _pool(self, members: Ints) -> ChromosomeProblem:
        parts = [self._chromosome.contacts[k] for k in members]
        return self._chromosome.with_contacts([BalancedContacts.pooled(parts, self._depths[members].tolist())])

    def _call(self, pool: ChromosomeProblem) -> list[Domain]:
        return [domain for domain in find_domains(pool.problem, self._pooled.span) if domain.passed]

    def _is_linear(self, span: Span) -> bool:
        """Whether it stays on one side of a ring's origin."""
        start, end = self._pooled.positions(span)
        return start < end

    def _as_tad(self, span: Span) -> Tad:
        return Tad(self._chrom, *self._pooled.positions(span), UNKNOWN_LEVEL)

    def _boundary_sources(self) -> dict[int, int]:
        problem, bins = self._pooled.problem, self._pooled.grid.bins
        edges = boundary_edges(self._sources, max(problem.window // 300, 1))
        edges = {edge: source for edge, source in edges.items() if 0 < edge < problem.bins}
        if self._chromosome.circular:  # the cut is one boundary, though both ends of the span
            edges = dict(sorted({edge % bins + bins: source for edge, source in edges.items()}.items()))
        return edges

    def _scales(self, features: Ints) -> list[tuple[ScaleReads, Flags]]:
        """The coarsest, and each finer one whose window is the first to hold some of the features."""
        problem, span = self._chromosome.problem, self._pooled.span
        waiting, bin_scales, found = np.ones(len(features), bool), scales(problem.window), []
        for factor, window in bin_scales[::-1]:
            coarsest = factor == bin_scales[0].factor
            rows = waiting & ((features[:, 2] - features[:, 1] <= window * factor) | coarsest)
            waiting &= ~rows
            if rows.any() or coarsest:
                first = max(int(features[rows, 1].min(initial=span[0])) // factor - window, 0)
                last = min(int(features[rows, 2].max(initial=span[1])) // factor + window, -(-problem.bins // factor))
                found.append((self._reads(factor, window, first, last), rows))
        return found[::-1]

    def _reads(self, factor: int, window: int, first: int, last: int) -> ScaleReads:
        problem, depth = self._chromosome.problem, min(window, last - first)
        valid = problem.valid & (np.arange(problem.bins) < last * factor)
        samples = [contacts.coarsened(factor, window) for contacts in self._chromosome.contacts]
        return ScaleReads(lambda k: samples[k].reads(first, last, depth, valid), len(samples), factor, first, last)

    def measure(
        self, steps: Sequence[int], switches: Sequence[compartments.Switches], tau: float | None, relative: bool
    ) -> Measurements:
        problem, grid, edges = self._pooled.problem, self._pooled.grid, self._boundary_sources()
        reach, spans = max(problem.window // 12, _LEAST_BOUNDARY_REACH), self._spans + self._pairs
        rows = [(BODY, *span, self._sources.get(span, END_PAIR)) for span in spans]
        rows += [(CORNER, *span, self._sources[span]) for span in self._spans]
        rows += [(BOUNDARY, edge - reach, edge + reach, source) for edge, source in edges.items()]
        features, sources = np.split(np.array(rows, int).reshape(-1, 4), [3], axis=1)
        longest = max(problem.window // _SEGMENTS_IN_WINDOW, 3)
        segments, bin_scales = Segments(self.ends, problem.bins, longest, problem.window), self._scales(features)
        fit = ChromosomeEffects(self.design, features, sources[:, 0], bin_scales, segments, steps)
        fit.add_offsets(switches, relative)
        effects, unlisted_tests = fit.measure(tau)
        kept = np.flatnonzero(effects.tested[: len(spans)] | (sources[: len(spans), 0] != END_PAIR))
        events = fit.find_events(effects, tau, self.ends, problem.window)
        effects, pairs = fit.with_sharpness(effects), [spans[row] for row in kept[len(self._spans) :]]
        corners = effects.take(features[:, 0] == CORNER)
        no_corners = FeatureEffects.untested(np.full(len(pairs), END_PAIR), len(self._depths))
        coarsest, factor = fit.bands[0], bin_scales[0][0].factor
        bins = [(edge % grid.bins - 1, edge % grid.bins + 1) for edge in edges]
        valid = np.logical_or.reduceat(problem.valid, np.arange(0, problem.bins, factor))
        valid = valid[bin_scales[0][0].first : bin_scales[0][0].last]
        pixels = valid_pairs(valid, coarsest.null.by_distance.shape[1]).sum(axis=1)
        return Measurements(
            domains=self.tads + [self._as_tad(span) for span in pairs],
            folds=self._folds(
                self._spans + pairs, [span for e in events for span in (spans[e.lead], (e.start, e.stop))]
            ),
            bodies=effects.take(kept),
            corners=FeatureEffects.joined([corners, no_corners]),
            junctions=[Tad(self._chrom, grid.position(max(start, 0)), grid.position(stop)) for start, stop in bins],
            strengths=2 ** insulation(self._pooled.contacts[0], reach)[list(edges)],
            boundaries=effects.take(features[:, 0] == BOUNDARY),
            events=[self._placed(event, int(np.searchsorted(kept, event.lead)), spans[event.lead]) for event in events],
            unlisted_tests=unlisted_tests,
            decay_sums=decay_sums(coarsest.null.by_distance, pixels, int(valid.sum())),
            pairwise_squares=coarsest.near_pixels.pairwise_squares(),
        )

    def _folds(self, spans: Sequence[Span], of_events: Sequence[Span]) -> Floats:
        """In the pooled map. A pair of ends needs one only if it may be shown."""
        domains, shown = [Domain(*span, folds=[np.nan]) for span in spans], {*self._spans, *of_events}
        measure(self._pooled.problem, [d for d in domains if d.span in shown and d.stop - d.start <= MAX_WINDOW_BINS])
        return np.array([domain.folds[0] for domain in domains], float)

    def _placed(self, event: Event, row: int, lead: Span) -> Event:
        if not self._is_linear((event.start, event.stop)):
            event = event._replace(start=lead[0], stop=lead[1])
        junctions = [self._pooled.positions((edge, edge + 1))[0] for edge in event.junctions]
        return Event(row, *self._pooled.positions((event.start, event.stop)), event.type, junctions)
