"""What every kind of run does for a chromosome: load its samples, and note what they show."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lpopt_cli.base.report import ChromosomeReport
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.problem import Span
from lpopt_cli.model.scores.insulation import PeaksAtBoundaries
from lpopt_cli.normalization.depth import contacts_per_bin
from lpopt_cli.normalization.normalize import NormalizedChromosome
from lpopt_cli.run import advice
from lpopt_cli.run.chromosome import ChromosomeProblem
from lpopt_cli.run.ctcf_sites import CtcfSites
from lpopt_cli.run.samples import EMPTY, Samples

MASKED = "too shallow: nearly all bins are masked (try a larger bin size or --balance none)"


@dataclass(frozen=True)
class ChromosomeJob:
    chrom: str
    span: Span
    sites: CtcfSites | None = None
    given: Sequence[Tad] | None = None  # TADs to test, in place of a call from scratch


@dataclass
class ChromosomeResult:
    tads: list[Tad] = field(default_factory=list)
    report: ChromosomeReport = field(default_factory=lambda: ChromosomeReport())
    warnings: list[str] = field(default_factory=list)
    peaks_at_boundaries: list[PeaksAtBoundaries] = field(default_factory=list)  # for each sample
    measured: Any = None  # what a kind of run needs from every chromosome before it can judge any


@dataclass(frozen=True)
class ChromosomeTask:
    """What all the jobs of a run share."""

    samples: Samples
    parameters: Parameters

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        raise NotImplementedError

    def load(self, job: ChromosomeJob, result: ChromosomeResult) -> list[NormalizedChromosome]:
        """Nothing, if a sample has no contacts."""
        window = self.parameters.window_bins(self.samples.resolution)
        normalized = self.samples.load(job.chrom, window, job.span, window + window // 25 + 2)
        if not all(sample.values.store for sample in normalized):
            result.tads, result.report = list(job.given or ()), {"skipped": EMPTY}
            return []
        depths = [contacts_per_bin(sample, window, job.span) for sample in normalized]
        result.report["weights"] = [sample.weights.source for sample in normalized]
        result.report["contacts_per_bin"] = [depth and round(depth, 1) for depth in depths]
        for matrix, sample, depth in zip(self.samples.matrices, normalized, depths, strict=True):
            notes = [
                *sample.weights.warnings,
                *advice.depth_warnings(depth),
                *advice.circularity_warnings(self.samples, sample, self.parameters),
            ]
            result.warnings += [f"{matrix.path}: {note}" for note in notes]
        return normalized

    def prepare(
        self, job: ChromosomeJob, normalized: Sequence[NormalizedChromosome], result: ChromosomeResult
    ) -> ChromosomeProblem:
        grid, sites = self.samples.grid(job.chrom), None if job.sites is None else job.sites.bins
        chromosome = ChromosomeProblem.from_samples(grid, normalized, sites, self.parameters, job.span)
        gaps = [(start, min(stop, grid.bins)) for start, stop in chromosome.problem.gaps if start < grid.bins]
        result.report |= {
            "valid_bins": int(chromosome.problem.valid[slice(*job.span)].sum()),
            "ctcf_bins": None if sites is None else int((sites[slice(*job.span)] > 0).sum()),
            "masked_runs": [list(map(grid.position, gap)) for gap in gaps],
        }
        if self.parameters.allows_circular:
            result.report["ring"] = chromosome.circular
        return chromosome
