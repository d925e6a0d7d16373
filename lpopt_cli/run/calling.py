"""The call or the test of TADs on one chromosome, from open matrices to rows in genomic coordinates."""

import logging
import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.chromosomes import canonical_name
from lpopt_cli.base.limits import MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.columns import BOOTSTRAP_COLUMNS, CORNER_COLUMNS
from lpopt_cli.intervals.tads import Tad, with_values
from lpopt_cli.model.bootstrap import summarize_draws
from lpopt_cli.model.call import find_domains, find_nested
from lpopt_cli.model.confidence import confidence
from lpopt_cli.model.domains import Domain, measure
from lpopt_cli.model.parameters import PaperMethod
from lpopt_cli.model.problem import Problem
from lpopt_cli.model.scores.anchors import ORIENTATIONS, Peaks, find_anchors
from lpopt_cli.model.scores.corner_peak import corner_peaks
from lpopt_cli.normalization.normalize import NormalizedChromosome
from lpopt_cli.normalization.resampling import resampled
from lpopt_cli.run.advice import diagnose, long_domains
from lpopt_cli.run.chromosome import ChromosomeProblem
from lpopt_cli.run.task import MASKED, ChromosomeJob, ChromosomeResult, ChromosomeTask, require_reads

progress = logging.getLogger("lpopt.progress")


@dataclass(frozen=True)
class CallColumns:
    labels: Sequence[str]
    with_sites: bool = False
    with_confidence: bool = False
    with_anchors: bool = False
    with_motifs: bool = False
    with_corners: bool = False
    with_support: bool = False

    @cached_property
    def tests(self) -> list[str]:
        joint = self.labels if len(self.labels) > 1 else []
        return [f"{kind}_{label}" for label in joint for kind in ("pvalue", "fold")]

    @cached_property
    def names(self) -> list[str]:
        groups = (
            (self.tests, True),
            (("ctcf_start", "ctcf_end"), self.with_sites),
            (("confidence",), self.with_confidence),
            (("strength_start", "strength_end"), True),
            (("anchor_start", "anchor_end"), self.with_anchors),
            (("orientation",), self.with_motifs),
            (CORNER_COLUMNS, self.with_corners),
            (BOOTSTRAP_COLUMNS, self.with_support),
        )
        return [name for names, wanted in groups if wanted for name in names]

    def fill(
        self,
        chromosome: ChromosomeProblem,
        peaks: Peaks | None,
        found: Sequence[tuple[Tad, Domain]],
        measured: Mapping[str, Sequence[Cell]],
    ) -> list[Tad]:
        """Give each TAD its values. `measured` holds whole columns that were found apart."""
        domains = [domain for _, domain in found]
        strengths = chromosome.strengths.min(axis=0)[np.array([domain.span for domain in domains])]
        measured = {**measured, "strength_start": strengths[:, 0].tolist(), "strength_end": strengths[:, 1].tolist()}
        tads = []
        for index, ((tad, domain), anchors) in enumerate(zip(found, _anchors(chromosome, peaks, domains), strict=True)):
            fold = None if not domain.folds or any(map(math.isnan, domain.folds)) else min(domain.folds)
            values = self._values(chromosome.problem, domain, fold) | anchors
            values |= {name: column[index] for name, column in measured.items()}
            score = round(1000 * (1 - 1 / fold)) if fold and fold > 1 else 0
            pvalue = max(domain.pvalues, default=None)
            tads.append(
                with_values(tad, {name: values.get(name) for name in self.names}, pvalue=pvalue, fold=fold, score=score)
            )
        return tads

    def _values(self, problem: Problem, domain: Domain, fold: float | None) -> dict[str, Cell]:
        values: dict[str, Cell] = {}
        for label, pvalue, sample_fold in zip(self.labels, domain.pvalues, domain.folds, strict=False):
            values[f"pvalue_{label}"], values[f"fold_{label}"] = pvalue, sample_fold
        if problem.sites is not None:
            for name, end in (("ctcf_start", domain.start), ("ctcf_end", domain.stop - 1)):
                values[name] = int(domain.start < domain.stop and problem.sites[end] > 0)
        if self.with_confidence and domain.called and fold:
            values["confidence"] = confidence(problem, domain)
        return values


def _anchors(chromosome: ChromosomeProblem, peaks: Peaks | None, domains: Sequence[Domain]) -> list[dict[str, Cell]]:
    if peaks is None:
        return [{} for _ in domains]
    size = chromosome.grid.resolution
    starts, ends = np.array([chromosome.positions(domain.span) for domain in domains]).T
    least_spread = chromosome.problem.parameters.scale()[0] / 300
    firsts = find_anchors(peaks, starts + size / 2, 1, size, least_spread).tolist()
    lasts = find_anchors(peaks, ends - size / 2, -1, size, least_spread).tolist()
    summits, strands = [*peaks.summits.tolist(), None], [*peaks.strands.tolist(), 0]  # the index -1 is no peak
    return [
        {
            "anchor_start": summits[first],
            "anchor_end": summits[last],
            "orientation": ORIENTATIONS.get((strands[first], strands[last])),
        }
        for first, last in zip(firsts, lasts, strict=True)
    ]


@dataclass(frozen=True)
class CallTask(ChromosomeTask):
    columns: CallColumns
    only_tests: bool = False  # given TADs are not looked into
    draws: int = 0  # of the bootstrap

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        result = ChromosomeResult()
        if not (normalized := self.load(job, result)):
            return result
        for sample in normalized if self.draws else ():
            require_reads(sample, "--bootstrap")
        chromosome = self.prepare(job, normalized, result)
        found: list[tuple[Tad, Domain]] = []
        # The TAD that a domain's children name as their parent
        containers: dict[Domain | None, Tad | None] = {None: None}
        if job.given is not None:
            found, leaves = _test_given(chromosome, job, result)
            containers |= leaves.items()
            skip_search = self.only_tests or (job.sites is not None and not job.sites.bins.any())
            given = [domain for _, domain in found]
            for domain in given:
                domain.called = False
            candidates = [] if skip_search else find_nested(chromosome.problem, chromosome.span, given, list(leaves))
        elif result.report["valid_bins"] < MIN_WINDOW_BINS:
            result.report["skipped"] = MASKED
            return result
        else:
            candidates = find_domains(chromosome.problem, chromosome.span)
        for domain in candidates:
            if domain.passed:
                start, end = chromosome.positions(domain.span)
                parent = containers[domain.parent]
                containers[domain] = parent
                if start < end:
                    tad = Tad(job.chrom, start, end, *((parent.level + 1, parent.name) if parent else (1, None)))
                    containers[domain] = tad
                    found.append((tad, domain))
                else:
                    result.report.setdefault("across_origin", []).append([start, end])
                    result.warnings.append(
                        f"the domain from {start:,} to {end:,} crosses the ring's origin, which BED cannot say, "
                        "so only --report lists it"
                    )
        if found:
            spans = np.array([domain.span for _, domain in found])
            measured = _corners(chromosome, normalized, spans) if self.columns.with_corners else {}
            if self.draws:
                measured |= self._bootstrap(job, chromosome, normalized, spans)
            result.tads = self.columns.fill(chromosome, None if job.sites is None else job.sites.peaks, found, measured)
        result.report["candidates"] = _per_level([domain.level for domain in candidates])
        result.report["tads"] = _per_level([tad.level for tad in result.tads])
        outer = [domain for tad, domain in found if tad.level == 1 and job.given is None]
        if result.report["valid_bins"]:
            summits = None if job.sites is None else job.sites.peaks.summits
            result.diagnostics = replace(
                diagnose(chromosome, normalized, summits, outer), decay_sums=result.diagnostics.decay_sums
            )
        if job.given is None:
            result.diagnostics.long_domains = [chromosome.positions(span) for span in long_domains(chromosome, outer)]
            result.report["long_domains"] = [list(span) for span in result.diagnostics.long_domains]
        return result

    def _bootstrap(
        self, job: ChromosomeJob, chromosome: ChromosomeProblem, samples: Sequence[NormalizedChromosome], spans: Ints
    ) -> dict[str, Sequence[Cell]]:
        """Call resampled maps. The seeds follow from the chromosome's name, so every way of running gives the same."""
        grid = chromosome.grid
        depth = grid.bins if self.parameters.allows_circular else self.held_depth
        if isinstance(self.parameters.method, PaperMethod):  # it joins domains across windows, to any length
            depth = grid.bins
        name_seed = zlib.crc32(canonical_name(job.chrom).encode())
        calls = []
        for draw in range(self.draws):
            progress.debug("%s: %d of %d resampled maps", job.chrom, draw, self.draws)
            drawn = [resampled(sample, depth, (name_seed, draw, k), len(samples)) for k, sample in enumerate(samples)]
            problem = chromosome.with_contacts([chromosome.contacts_of(sample) for sample in drawn]).problem
            passed = [domain.span for domain in find_domains(problem, chromosome.span) if domain.passed]
            calls.append(np.array(passed, int).reshape(-1, 2))
        support, limits = summarize_draws(spans, calls)
        # On a circular chromosome a TAD may lie in a later copy, and its interval stops at the origin.
        limits = np.clip(limits - spans[:, :1] // grid.bins * grid.bins, 0, grid.bins)
        return dict(
            zip(BOOTSTRAP_COLUMNS, [support.tolist(), *grid.edges(0, grid.bins)[limits].T.tolist()], strict=True)
        )


def _corners(
    chromosome: ChromosomeProblem, samples: Sequence[NormalizedChromosome], spans: Ints
) -> dict[str, Sequence[Cell]]:
    """As with the fold, a joint call has the lowest value of any sample. Values that are no counts give none."""
    peaks = np.full((2, len(spans)), np.nan)
    lengths = spans[:, 1] - spans[:, 0]
    fitting = (lengths > 0) & (lengths <= MAX_WINDOW_BINS)
    if all(sample.counted for sample in samples):
        each = [corner_peaks(contacts, spans[fitting], chromosome.grid.resolution) for contacts in chromosome.contacts]
        peaks[:, fitting] = np.min(each, axis=0)
    return dict(zip(CORNER_COLUMNS, peaks.tolist(), strict=True))


def _test_given(
    chromosome: ChromosomeProblem, job: ChromosomeJob, result: ChromosomeResult
) -> tuple[list[tuple[Tad, Domain]], dict[Domain, Tad]]:
    """The given TADs with their tested domains, and the bins inside those that have no children."""
    given = job.given or ()
    grid = chromosome.grid
    tested: dict[str | None, Domain] = {}
    for tad in given:
        parent = tested.get(tad.parent)
        start, stop = chromosome.nearest_bins(tad)
        turn = grid.bins * (
            chromosome.circular and parent is not None and start < parent.start
        )  # the cut is in the parent
        tested[tad.name] = Domain(start + turn, stop + turn, tad.level, parent)
    fitting = [domain for domain in tested.values() if domain.stop - domain.start <= MAX_WINDOW_BINS]
    if len(fitting) < len(tested):
        result.warnings.append(
            f"TADs longer than the limit of {MAX_WINDOW_BINS:,} bins are neither tested nor looked into; "
            "try a larger bin size"
        )
    if any(tad.end > grid.end + grid.resolution for tad in given):
        result.warnings.append("TADs reach past the chromosome's end; the assemblies may differ")
    measure(chromosome.problem, fitting)
    parents = {tad.parent for tad in given}
    inner = {Domain(*chromosome.unrolled_span(grid.inside(tad.start, tad.end)), tad.level): tad for tad in given}
    leaves = {
        leaf: tad
        for leaf, tad in inner.items()
        if tad.name not in parents and leaf.stop - leaf.start <= MAX_WINDOW_BINS
    }
    return [(tad, tested[tad.name]) for tad in given], leaves


def _per_level(levels: list[int]) -> dict[str, int]:
    return {str(level): count for level, count in sorted(Counter(levels).items())}


@dataclass(frozen=True)
class BoundaryTask(ChromosomeTask):
    """Measures the strength of given boundaries, as a call does that of its TADs' ends."""

    labels: Sequence[str]

    @property
    def column_names(self) -> list[str]:
        return ["strength", *(f"strength_{label}" for label in self.labels if len(self.labels) > 1)]

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        result = ChromosomeResult()
        if normalized := self.load(job, result):
            chromosome = self.prepare(job, normalized, result)
            for row in job.given or ():
                strengths = np.fmax.reduce(chromosome.strengths[:, chromosome.edges_in(row)], axis=1, initial=np.nan)
                values = [float(strengths.min()), *strengths.tolist()]
                result.tads.append(with_values(row, dict(zip(self.column_names, values, strict=False))))
        return result
