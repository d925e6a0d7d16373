"""The work of `diff` on one chromosome: find what to test, and measure it in every sample."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lpopt_cli.api.diff.measurements import Measurements
from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.limits import MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad
from lpopt_cli.model.band import NEAREST, valid_pairs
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
    GIVEN,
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

_BOUNDARY_REACHES_IN_WINDOW = 12  # 250 kb for a window of 3 Mb: about the median TAD
_LEAST_BOUNDARY_REACH = 10  # bins, so that coarse maps have pixels to compare
_SEGMENTS_IN_WINDOW = 30  # at least, so that an offset can follow the decay with distance
_SAME_BOUNDARY = 1 / 300  # of the window: ends this near, or in adjacent bins, are one


@dataclass(frozen=True)
class DiffTask(ChromosomeTask):
    design: Design
    tau: float | None
    relative: bool
    given: Literal["TADs", "boundaries"] | None = None  # what the user listed in place of our candidates

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        """The result's `measured` gets the `Measurements`."""
        result = ChromosomeResult()
        window = self.parameters.window_bins(self.samples.resolution)
        far = compartments.FARTHEST_WINDOWS * window
        tiles = list[Floats]()
        coverages = list[list[Floats]]()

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
        comparison = _Comparison(job, chromosome, normalized, self.design.reordered(order), self.given)
        if any(tad.end > chromosome.grid.end + chromosome.grid.resolution for tad in job.given or ()):
            result.warnings.append("TADs reach past the chromosome's end; the assemblies may differ")
        steps = list[int]()
        switches = list[compartments.Switches]()
        if not chromosome.circular:
            steps = copy_number.find_steps(np.array(coverages)[order], comparison.design, ~masked, window)
            switches = compartments.find_switches([tiles[k] for k in order], comparison.ends, comparison.design, window)
        tiles.clear()
        first, last = job.span
        position = chromosome.grid.position
        spans = sorted({span for found in switches for span in found.spans() if span[0] < last and span[1] > first})
        result.report["copy_number_steps"] = [position(step) for step in steps if first <= step <= last]
        result.report["compartment_switches"] = [[position(start), position(stop)] for start, stop in spans]
        result.measured = comparison.measure(steps, switches, self.tau, self.relative).of_samples(np.argsort(order))
        result.tads = list(job.given or ()) if self.given else comparison.tads
        return result

    def _warn_of_missing_stretches(
        self, job: ChromosomeJob, normalized: Sequence[NormalizedChromosome], result: ChromosomeResult
    ) -> None:
        grid = self.samples.grid(job.chrom)
        design = self.design
        valid = np.array([sample.weights.values > 0 for sample in normalized])
        # Bins that only a map's weights mask still hold their reads.
        has_reads = valid | np.array([~sample.bare for sample in normalized])
        groups = [design.groups == group for group in range(design.groups.max() + 1)]
        covered = np.any([valid[members].all(axis=0) for members in groups], axis=0)
        for group, members in enumerate(groups):
            runs = long_masked_runs(~has_reads[members].any(axis=0) & covered, grid.resolution)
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
        self,
        job: ChromosomeJob,
        chromosome: ChromosomeProblem,
        samples: Sequence[NormalizedChromosome],
        design: Design,
        given: str | None,
    ) -> None:
        self._chrom = job.chrom
        self._chromosome = chromosome
        self.design = design
        self._depths = np.array([sample.coverage[sample.weights.values > 0].sum() + 1 for sample in samples])
        self._pooled = pooled = self._pool(np.arange(len(samples)))
        groups = (np.flatnonzero(design.groups == group) for group in range(design.groups.max() + 1))
        self._sources = merge_calls(self._call(pooled), [self._call(self._pool(members)) for members in groups])
        self._spans = [span for span in self._sources if self._is_linear(span)]
        self._pairs = [span for span in end_pairs(self._sources, pooled.problem) if self._is_linear(span)]
        self.tads = [self._as_tad(span) for span in self._spans]
        self.ends = sorted({end for span in self._sources for end in span})
        self._given = given
        self._given_tads = list(job.given or ()) if given == "TADs" else []
        self._given_boundaries = list(job.given or ()) if given == "boundaries" else []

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

    def _edges_of(self, sources: dict[Span, int]) -> dict[int, int]:
        """The distinct ends of some spans, each with its source."""
        problem = self._pooled.problem
        bins = self._pooled.grid.bins
        edges = boundary_edges(sources, max(int(problem.window * _SAME_BOUNDARY), 1))
        edges = {edge: source for edge, source in edges.items() if 0 < edge < problem.bins}
        if self._chromosome.circular:  # the cut is one boundary, though both ends of the span
            edges = dict(sorted({edge % bins + bins: source for edge, source in edges.items()}.items()))
        return edges

    def _boundaries(self, given_spans: Sequence[Span], strengths: Floats) -> list[tuple[int, int, Tad]]:
        """Each boundary's edge, source and row: first the map's own, and then those that the user's list gives."""
        grid = self._pooled.grid
        edges = [*self._edges_of(self._sources).items(), *self._edges_of(dict.fromkeys(given_spans, GIVEN)).items()]
        found = []
        for edge, source in edges:
            middle = edge % grid.bins
            found.append((edge, source, Tad(self._chrom, grid.position(max(middle - 1, 0)), grid.position(middle + 1))))
        for row in self._given_boundaries:
            inside = self._pooled.edges_in(row)
            best = inside[np.nan_to_num(strengths[inside], nan=-np.inf).argmax()] if len(inside) else 0
            found.append((int(best), GIVEN, row))
        return found

    def _scales(self, features: Ints) -> list[tuple[ScaleReads, Flags]]:
        """The coarsest, and each finer one whose window is the first to hold some of the features."""
        problem = self._chromosome.problem
        span = self._pooled.span
        waiting = np.ones(len(features), bool)
        bin_scales = scales(problem.window)
        found = []
        for factor, window in bin_scales[::-1]:
            coarsest = factor == bin_scales[0].factor
            rows = waiting & ((features[:, 2] - features[:, 1] <= window * factor) | coarsest)
            waiting &= ~rows
            if rows.any() or coarsest:
                # The stretch follows from the span alone, so that the null does not depend on the features.
                first = max(span[0] // factor - window, 0)
                last = min(span[1] // factor + window, -(-problem.bins // factor))
                if self._chromosome.circular:  # a boundary lies in the middle copy, wherever the cut is
                    first = min(first, max(self._pooled.grid.bins // factor - window, 0))
                    last = max(last, min(2 * self._pooled.grid.bins // factor + window, -(-problem.bins // factor)))
                found.append((self._reads(factor, window, first, last), rows))
        return found[::-1]

    def _reads(self, factor: int, window: int, first: int, last: int) -> ScaleReads:
        problem = self._chromosome.problem
        depth = min(window, last - first)
        valid = problem.valid & (np.arange(problem.bins) < last * factor)
        samples = [contacts.coarsened(factor, window) for contacts in self._chromosome.contacts]
        return ScaleReads(lambda k: samples[k].reads(first, last, depth, valid), len(samples), factor, first, last)

    def measure(
        self, steps: Sequence[int], switches: Sequence[compartments.Switches], tau: float | None, relative: bool
    ) -> Measurements:
        problem = self._pooled.problem
        reach = max(problem.window // _BOUNDARY_REACHES_IN_WINDOW, _LEAST_BOUNDARY_REACH)
        strengths = insulation(self._pooled.contacts[0], reach)
        given_spans = list(map(self._pooled.nearest_bins, self._given_tads))
        boundaries = self._boundaries(given_spans, strengths)
        with_corners = [
            *((span, self._sources[span]) for span in self._spans),
            *((span, GIVEN) for span in given_spans),
        ]
        domains = [*with_corners, *((span, END_PAIR) for span in self._pairs)]
        rows = [(BODY, *span, source) for span, source in domains]
        rows += [(CORNER, *span, source) for span, source in with_corners]
        rows += [(BOUNDARY, edge - reach, edge + reach, source) for edge, source, _ in boundaries]
        table = np.array(rows, int).reshape(-1, 4)
        features = table[:, :3]
        kinds = table[:, 0]
        sources = table[:, 3]

        longest = max(problem.window // _SEGMENTS_IN_WINDOW, NEAREST + 1)
        segments = Segments(self.ends, problem.bins, longest, problem.window)
        bin_scales = self._scales(features)
        fit = ChromosomeEffects(self.design, features, sources, bin_scales, segments, steps)
        fit.add_offsets(switches, relative)
        effects, unlisted_tests = fit.measure(tau)
        events = fit.find_events(effects, tau, self.ends, problem.window)
        # The user's TADs take the place of our TADs and their ends, and the user's boundaries that of the ends alone.
        replaced = {
            None: np.zeros(len(kinds), bool),
            "TADs": np.ones(len(kinds), bool),
            "boundaries": kinds == BOUNDARY,
        }
        effects = replace(fit.with_sharpness(effects), listed=(sources == GIVEN) | ~replaced[self._given])

        kept = np.flatnonzero((kinds == BODY) & (effects.tested | (sources != END_PAIR)))
        pairs = [domains[row][0] for row in kept[len(with_corners) :]]
        no_corners = FeatureEffects.untested(np.full(len(pairs), END_PAIR), len(self._depths))
        leads = [domains[event.lead][0] for event in events]
        shown = {*self._spans, *given_spans, *leads, *((event.start, event.stop) for event in events)}
        return Measurements(
            domains=[*self.tads, *self._given_tads, *map(self._as_tad, pairs)],
            folds=self._folds([*self._spans, *given_spans, *pairs], shown),
            bodies=effects.take(kept),
            corners=FeatureEffects.joined([effects.take(kinds == CORNER), no_corners]),
            boundary_rows=[row for _, _, row in boundaries],
            strengths=2 ** strengths[[edge for edge, _, _ in boundaries]],
            boundaries=effects.take(kinds == BOUNDARY),
            events=[
                self._placed(event, int(np.searchsorted(kept, event.lead)), lead)
                for event, lead in zip(events, leads, strict=True)
            ],
            unlisted_tests=unlisted_tests,
            decay_sums=self._decay_sums(bin_scales[0][0], fit.bands[0].null.by_distance),
            pairwise_squares=fit.bands[0].near_pixels.pairwise_squares(),
        )

    def _decay_sums(self, scale: ScaleReads, by_distance: Floats) -> Floats:
        problem = self._pooled.problem
        valid = np.logical_or.reduceat(problem.valid, np.arange(0, problem.bins, scale.factor))[
            scale.first : scale.last
        ]
        return decay_sums(by_distance, valid_pairs(valid, by_distance.shape[1]).sum(axis=1), int(valid.sum()))

    def _folds(self, spans: Sequence[Span], shown: Collection[Span]) -> Floats:
        """Measure the folds in the pooled map. A pair of ends needs one only if it may be shown."""
        domains = [Domain(*span, folds=[np.nan]) for span in spans]
        measure(self._pooled.problem, [d for d in domains if d.span in shown and d.stop - d.start <= MAX_WINDOW_BINS])
        return np.array([domain.folds[0] for domain in domains], float)

    def _placed(self, event: Event, row: int, lead: Span) -> Event:
        if not self._is_linear((event.start, event.stop)):
            event = event._replace(start=lead[0], stop=lead[1])
        boundaries = [self._pooled.positions((edge, edge + 1))[0] for edge in event.boundaries]
        return Event(row, *self._pooled.positions((event.start, event.stop)), event.type, boundaries)
