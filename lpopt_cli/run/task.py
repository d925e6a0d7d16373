"""What every kind of run does for a chromosome: load its samples, and note what they show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.report import ChromosomeReport
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.expected import decay_sums
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.problem import Span
from lpopt_cli.model.scores.corner_peak import corner_reach
from lpopt_cli.normalization.depth import contacts_per_bin
from lpopt_cli.normalization.normalize import NormalizedChromosome
from lpopt_cli.run import advice
from lpopt_cli.run.chromosome import ChromosomeProblem
from lpopt_cli.run.ctcf_sites import CtcfSites
from lpopt_cli.run.samples import Samples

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
    diagnostics: advice.Diagnostics = field(default_factory=advice.Diagnostics)
    measured: Any = None  # what a kind of run needs from every chromosome before it can tester any


@dataclass(frozen=True)
class ChromosomeTask:
    """What all the jobs of a run share."""

    samples: Samples
    parameters: Parameters

    @property
    def held_depth(self) -> int:
        """How far from the diagonal pixels are held, in bins: as far as the method looks outside the longest TAD."""
        window = self.parameters.window_bins(self.samples.resolution)
        return window + max(window // 25 + 2, corner_reach(self.samples.resolution) * 2 + 1)

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        raise NotImplementedError

    def load(
        self,
        job: ChromosomeJob,
        result: ChromosomeResult,
        depth: int = 0,
        inspect: Callable[[NormalizedChromosome], None] | None = None,
    ) -> list[NormalizedChromosome]:
        """Nothing, if a sample has no contacts. `inspect` sees each sample while it is held to this `depth`."""
        window = self.parameters.window_bins(self.samples.resolution)
        near = self.held_depth
        normalized = []
        depths = []
        warnings = []
        for sample in self.samples.load_each(job.chrom, window, job.span, max(near, depth)):
            if not sample.values.store:
                result.tads, result.report = (
                    list(job.given or ()),
                    {"skipped": self.samples.lack_of_contacts(job.chrom)},
                )
                return []
            depths.append(contacts_per_bin(sample, window, job.span))
            notes = [
                *sample.weights.warnings,
                *advice.depth_warnings(depths[-1]),
                *advice.circularity_warnings(self.samples, sample, self.parameters),
            ]
            warnings += [f"{sample.values.matrix.path}: {note}" for note in notes]
            if inspect is not None:
                inspect(sample)
            if not self.parameters.allows_circular:
                sample.values.keep_near(near, len(self.samples.matrices))
            normalized.append(sample)
        result.report["weights"] = [sample.weights.source for sample in normalized]
        result.report["contacts_per_bin"] = [reads and round(reads, 1) for reads in depths]
        result.warnings += warnings
        return normalized

    def prepare(
        self, job: ChromosomeJob, normalized: Sequence[NormalizedChromosome], result: ChromosomeResult
    ) -> ChromosomeProblem:
        grid = self.samples.grid(job.chrom)
        sites = None if job.sites is None else job.sites.bins
        chromosome = ChromosomeProblem.from_samples(grid, normalized, sites, self.parameters, job.span)
        gaps = [(start, min(stop, grid.bins)) for start, stop in chromosome.problem.gaps if start < grid.bins]
        result.report |= {
            "valid_bins": int(chromosome.problem.valid[slice(*job.span)].sum()),
            "ctcf_bins": None if sites is None else int((sites[slice(*job.span)] > 0).sum()),
            "masked_runs": [list(map(grid.position, gap)) for gap in gaps],
        }
        if len(normalized) > 1 and not chromosome.circular:
            result.diagnostics.decay_sums = _decay_sums(chromosome)
        if self.parameters.allows_circular:
            result.report["ring"] = chromosome.circular
        return chromosome


def _decay_sums(chromosome: ChromosomeProblem) -> Floats:
    """What shows whether a library's contacts fall with distance as the others' do."""
    problem = chromosome.problem
    depth = min(problem.window, problem.bins)
    valid = int(problem.valid.sum())
    curves = [sample.expected_contacts for sample in problem.samples]
    reads = [curve.expected(depth) / curve.unit * valid for curve in curves]
    return decay_sums(np.array(reads), np.full(depth, valid), valid)


def require_reads(sample: NormalizedChromosome, what: str) -> None:
    if not sample.holds_reads():
        raise LpoptError(
            f"{sample.values.matrix.path}: holds normalized values, and {what} needs raw counts, as its noise follows "
            "from the number of reads; give the map as it was before balancing"
        )
