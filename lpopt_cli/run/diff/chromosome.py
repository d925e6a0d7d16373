"""The work of `diff` on one chromosome: find what to test, and measure it in every sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.limits import MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad
from lpopt_cli.model.call import find_domains
from lpopt_cli.model.differential.candidates import boundary_edges, merge_calls
from lpopt_cli.model.differential.effects import BODY, BOUNDARY, CORNER, Effects, measure_effects
from lpopt_cli.model.differential.inference import POOLED
from lpopt_cli.model.domains import Domain, measure
from lpopt_cli.model.problem import Span, long_masked_runs
from lpopt_cli.model.scales import scales
from lpopt_cli.model.scores.insulation import insulation
from lpopt_cli.normalization.band import BalancedContacts
from lpopt_cli.normalization.normalize import NormalizedChromosome
from lpopt_cli.run.chromosome import ChromosomeProblem
from lpopt_cli.run.task import MASKED, ChromosomeJob, ChromosomeResult, ChromosomeTask

_LEAST_BOUNDARY_REACH = 10


@dataclass(frozen=True)
class FeatureEffects:
    """Features of one kind, with a row of each array for each."""

    places: list[Tad]
    sources: Ints  # the condition whose calls gave it, or POOLED
    folds: Floats  # in the pooled map
    effects: Effects

    @classmethod
    def blank(cls, places: list[Tad], samples: int) -> "FeatureEffects":
        unknown = np.full((len(places), samples), np.nan)
        return cls(places, np.full(len(places), POOLED), unknown[:, 0], Effects(unknown, unknown, unknown))


@dataclass(frozen=True)
class DiffTask(ChromosomeTask):
    names: Sequence[str]  # of the conditions
    groups: Ints  # each sample's condition

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        """`measured` gets the domains' bodies, their corners, and the boundaries."""
        result = ChromosomeResult()
        if not (normalized := self.load(job, result)):
            return result
        normalized = self._share_masks(job, normalized, result)
        chromosome = self.prepare(job, normalized, result)
        if result.report["valid_bins"] < MIN_WINDOW_BINS:
            result.tads, result.report["skipped"] = list(job.given or ()), MASKED
            return result
        # Samples are added up in an order of their own, so that the conditions' order cannot touch a last digit.
        order = np.argsort([matrix.path for matrix in self.samples.matrices], kind="stable")
        reads = np.array([own.coverage[own.weights.values > 0].sum() + 1 for own in normalized])

        def pool(members: Ints) -> ChromosomeProblem:
            return chromosome.with_contacts(
                [BalancedContacts.pooled([chromosome.contacts[k] for k in members], reads[members].tolist())]
            )

        pooled = pool(order)
        if job.given is None:
            calls = [_call(pool(order[self.groups[order] == k]), pooled.span) for k in range(len(self.names))]
            sources = merge_calls(_call(pooled, pooled.span), calls)
            spans = [span for span in sources if pooled.positions(span)[0] < pooled.positions(span)[1]]
            result.tads = [Tad(job.chrom, *pooled.positions(span), UNKNOWN_LEVEL) for span in spans]
        else:
            result.tads, spans = list(job.given), [pooled.nearest_bins(tad) for tad in job.given]
            sources = dict.fromkeys(spans, POOLED)
            if any(tad.end > chromosome.grid.end + chromosome.grid.resolution for tad in job.given):
                result.warnings.append("TADs reach past the chromosome's end; the assemblies may differ")
        result.measured = self._measure(chromosome, pooled, order, result.tads, spans, sources)
        return result

    def _share_masks(
        self, job: ChromosomeJob, normalized: Sequence[NormalizedChromosome], result: ChromosomeResult
    ) -> list[NormalizedChromosome]:
        """Refuse what is no count of reads, and mask in every sample what any lacks."""
        grid = self.samples.grid(job.chrom)
        for matrix, own in zip(self.samples.matrices, normalized, strict=True):
            if not own.holds_reads():
                raise LpoptError(
                    f"{matrix.path}: holds normalized values, and diff needs raw counts, as its noise follows from "
                    "the number of reads; give the map as it was before balancing"
                )
        valid = np.array([own.weights.values > 0 for own in normalized])
        covered = np.array([valid[self.groups == k].all(axis=0) for k in range(len(self.names))])
        for condition, name in enumerate(self.names):
            lacking = ~valid[self.groups == condition].any(axis=0) & covered.any(axis=0)
            runs = [
                run
                for run in long_masked_runs(lacking, grid.resolution)
                if run[0] < job.span[1] and run[1] > job.span[0]
            ]
            if runs:
                places = abbreviate_list(f"{grid.position(start)}-{grid.position(stop)}" for start, stop in runs)
                result.warnings.append(
                    f"{name} lacks reads at {places}, where another condition has them, as in a deletion; "
                    "changes across there are not tested"
                )
        return [replace(sample, weights=sample.weights.masked(np.any(~valid, axis=0))) for sample in normalized]

    def _measure(
        self,
        chromosome: ChromosomeProblem,
        pooled: ChromosomeProblem,
        order: Ints,
        tads: list[Tad],
        spans: list[Span],
        sources: dict[Span, int],
    ) -> list[FeatureEffects]:
        problem, grid = pooled.problem, chromosome.grid
        reach = max(problem.window // 12, _LEAST_BOUNDARY_REACH)
        ends = boundary_edges(sources, max(problem.window // 300, 1))
        ends = {edge: source for edge, source in ends.items() if 0 < edge < problem.bins}
        if chromosome.circular:  # the cut is one boundary, though both ends of the span
            ends = dict(sorted({edge % grid.bins + grid.bins: source for edge, source in ends.items()}.items()))
        features = [(kind, *span) for kind in (BODY, CORNER) for span in spans]
        features += [(BOUNDARY, edge - reach, edge + reach) for edge in ends]
        effects = _effects(chromosome, order, self.groups, np.array(features, int).reshape(-1, 3))
        domains = [Domain(*span, folds=[np.nan]) for span in spans]
        measure(problem, [domain for domain in domains if domain.stop - domain.start <= MAX_WINDOW_BINS])
        own_sources, folds = np.array([sources[s] for s in spans], int), np.array([d.folds[0] for d in domains])
        places = [
            Tad(tads[0].chrom, grid.position(max(edge % grid.bins - 1, 0)), grid.position(edge % grid.bins + 1))
            for edge in ends
        ]
        strengths = 2 ** insulation(pooled.contacts[0], reach)[list(ends)]
        bodies, corners, boundaries = (
            Effects(*part) for part in np.split(effects, [len(spans), 2 * len(spans)], axis=1)
        )
        return [
            FeatureEffects(tads, own_sources, folds, bodies),
            FeatureEffects(tads, own_sources, folds, corners),
            FeatureEffects(places, np.array(list(ends.values()), int), strengths, boundaries),
        ]


def _call(chromosome: ChromosomeProblem, span: Span) -> list[Domain]:
    return [domain for domain in find_domains(chromosome.problem, span) if domain.passed]


def _effects(chromosome: ChromosomeProblem, order: Ints, groups: Ints, features: Ints) -> Floats:
    """Each feature is measured at the finest scale whose window holds it."""
    effects = np.full((3, len(features), len(groups)), np.nan)
    waiting, ladder = np.ones(len(features), bool), scales(chromosome.problem.window)
    for factor, window in ladder[::-1]:
        own = waiting & ((features[:, 2] - features[:, 1] <= window * factor) | (factor == ladder[0].factor))
        waiting &= ~own
        if own.any():
            bins = (features[own, 1:] + factor // 2) // factor
            first = max(min(bins.min(), chromosome.span[0] // factor) - window, 0)
            last = min(max(bins.max(), chromosome.span[1] // factor) + window, -(-chromosome.problem.bins // factor))
            reads = np.empty((len(order), min(window, last - first), last - first), np.float32)
            valid = chromosome.problem.valid & (np.arange(chromosome.problem.bins) < last * factor)
            for band, sample in zip(reads, order, strict=True):
                band[:] = chromosome.contacts[sample].coarsened(factor, window).reads(first, last, len(band), valid)
            measured = measure_effects(reads, np.column_stack([features[own, 0], bins - first]), groups[order])
            effects[:, own] = np.array(measured)[:, :, np.argsort(order)]
    return effects
