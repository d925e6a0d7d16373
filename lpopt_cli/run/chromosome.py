"""The work on one chromosome, from open matrices to TADs in genomic coordinates."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from lpopt_cli.base.arrays import Flags
from lpopt_cli.base.limits import MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.intervals.tad_writer import format_number
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.matrices.depth import contacts_per_bin
from lpopt_cli.model.hierarchy import Domain, find_domains, find_nested, measure
from lpopt_cli.model.insulation import PeakFit, fit_peaks, insulation, own_boundaries
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.problem import Problem, Span
from lpopt_cli.run.samples import EMPTY, Samples

SHALLOW_CONTACTS = 50  # read pairs from a bin to the window after it
SITE_COLUMNS = ("ctcf_start", "ctcf_end")
MASKED = "too shallow: nearly all bins are masked (try a larger bin size or --balance none)"


@dataclass(frozen=True)
class Job:
    chrom: str
    span: Span
    sites: Flags | None = None
    given: Sequence[Tad] | None = None  # TADs to test and to look inside, in place of a call from scratch


@dataclass
class Outcome:
    tads: list[Tad] = field(default_factory=list)
    report: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    peak_fits: list[PeakFit] = field(default_factory=list)  # for each sample


@dataclass(frozen=True)
class Study:
    """What all the jobs of a run share."""

    samples: Samples
    parameters: Parameters
    labels: Sequence[str]
    with_ctcf: bool = False

    @cached_property
    def extra_columns(self) -> list[str]:
        joint = self.labels if len(self.labels) > 1 else []
        columns = [f"{kind}_{label}" for label in joint for kind in ("pvalue", "fold")]
        return columns + list(SITE_COLUMNS if self.with_ctcf and not self.parameters.require_ctcf else ())

    def run(self, job: Job) -> Outcome:
        outcome = Outcome()
        problem = self._problem(job, outcome)
        if problem is None:
            return Outcome(list(job.given or ()), {"skipped": EMPTY})
        grid = self.samples.grid(job.chrom)
        valid_bins = int(problem.valid[slice(*job.span)].sum())
        outcome.report |= {
            "valid_bins": valid_bins,
            "ctcf_bins": None if job.sites is None else int(job.sites[slice(*job.span)].sum()),
            "masked_runs": [[grid.position(start), grid.position(stop)] for start, stop in problem.gaps],
        }
        names: dict[Domain, str] = {}
        if job.given is not None:
            candidates = find_nested(problem, self._test_given(problem, job, outcome, names))
        elif valid_bins < MIN_WINDOW_BINS:
            outcome.report["skipped"] = MASKED
            return outcome
        else:
            candidates = find_domains(problem, job.span)
        for domain in candidates:  # parents come before their children
            if domain.passed:
                parent = names[domain.parent] if domain.parent else None
                tad = Tad(job.chrom, grid.position(domain.start), grid.position(domain.stop), domain.level, parent)
                names[domain] = tad.name
                outcome.tads.append(self._with_results(tad, domain, problem))
        outcome.report["candidates"] = _per_level([domain.level for domain in candidates])
        outcome.report["tads"] = _per_level([tad.level for tad in outcome.tads])
        if job.sites is not None:
            width = max(round(10_000 / grid.resolution), 1)
            reach = max(round(200_000 / grid.resolution), 5)
            for sample in problem.samples:
                edges = own_boundaries(insulation(sample, reach), 4 * width)
                outcome.peak_fits.append(fit_peaks(edges, job.sites.astype(float), problem.valid, width))
        return outcome

    def _problem(self, job: Job, outcome: Outcome) -> Problem | None:
        window = self.parameters.window_bins(self.samples.resolution)
        loaded = self.samples.load(job.chrom, window, job.span)
        if not all(own.store for own in loaded):
            return None
        depths = [contacts_per_bin(own, window, job.span) for own in loaded]
        outcome.report["weights"] = [own.weights.source for own in loaded]
        outcome.report["contacts_per_bin"] = [depth and round(depth, 1) for depth in depths]
        for matrix, own, depth in zip(self.samples.matrices, loaded, depths, strict=True):
            outcome.warnings += [f"{matrix.path}: {warning}" for warning in own.weights.warnings]
            if depth is not None and depth < SHALLOW_CONTACTS:
                outcome.warnings.append(
                    f"{matrix.path}: too shallow for TADs at this bin size, with under {SHALLOW_CONTACTS} nearby "
                    "contacts a bin; try a larger bin size, or pool replicates"
                )
        return Problem([own.contacts() for own in loaded], job.sites, self.samples.resolution, self.parameters)

    def _test_given(self, problem: Problem, job: Job, outcome: Outcome, names: dict[Domain, str]) -> list[Domain]:
        """Add the given TADs to the outcome, tested. Returns those without children, to be looked into."""
        given, grid = job.given or (), self.samples.grid(job.chrom)
        tested: dict[str | None, Domain] = {}
        for tad in given:
            tested[tad.name] = Domain(*grid.nearest(tad.start, tad.end), tad.level, tested.get(tad.parent))
        fitting = [domain for domain in tested.values() if domain.stop - domain.start <= MAX_WINDOW_BINS]
        if len(fitting) < len(tested):
            outcome.warnings.append(
                f"TADs longer than the limit of {MAX_WINDOW_BINS:,} bins are neither tested nor looked into; "
                "try a larger bin size"
            )
        if any(tad.end > grid.end + grid.resolution for tad in given):
            outcome.warnings.append("TADs reach past the chromosome's end; the assemblies may differ")
        measure(problem, fitting)
        outcome.tads += [self._with_results(tad, tested[tad.name], problem) for tad in given]
        parents = {tad.parent for tad in given}
        for tad in given:
            leaf = Domain(*grid.inside(tad.start, tad.end), tad.level)
            if tad.name not in parents and leaf.stop - leaf.start <= MAX_WINDOW_BINS:
                names[leaf] = tad.name
        return list(names) if job.sites is None or job.sites.any() else []

    def _with_results(self, tad: Tad, domain: Domain, problem: Problem) -> Tad:
        untested = [None] * len(self.labels)
        pvalues, folds = (domain.pvalues or untested, [None if math.isnan(f) else f for f in domain.folds] or untested)
        pvalue = max(domain.pvalues, default=None)
        fold = None if None in folds else min(domain.folds)
        cells = []
        if len(self.labels) > 1:
            cells += [format_number(value) for pair in zip(pvalues, folds, strict=True) for value in pair]
        if problem.sites is not None and not self.parameters.require_ctcf:
            ends = (domain.start, domain.stop - 1)
            cells += [str(int(domain.start < domain.stop and problem.sites[end])) for end in ends]
        score = round(1000 * (1 - 1 / fold)) if fold and fold > 1 else 0
        extra = {**tad.extra, **dict(zip(self.extra_columns, cells, strict=True))}
        return replace(tad, pvalue=pvalue, fold=fold, score=score, extra=extra)


def _per_level(levels: list[int]) -> dict[str, int]:
    return {str(level): count for level, count in sorted(Counter(levels).items())}
