"""The call or the test of TADs on one chromosome, from open matrices to rows in genomic coordinates."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpopt_cli.base.limits import MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.columns import format_columns
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.call import find_domains, find_nested
from lpopt_cli.model.confidence import confidence
from lpopt_cli.model.domains import Domain, measure
from lpopt_cli.model.problem import Problem
from lpopt_cli.model.scores.anchors import ORIENTATIONS, Peaks, find_anchors
from lpopt_cli.run.advice import find_signs, long_domains
from lpopt_cli.run.chromosome import ChromosomeProblem
from lpopt_cli.run.task import MASKED, ChromosomeJob, ChromosomeResult, ChromosomeTask


@dataclass(frozen=True)
class CallColumns:
    labels: Sequence[str]
    with_sites: bool = False
    with_confidence: bool = False
    with_anchors: bool = False
    with_motifs: bool = False

    @cached_property
    def tests(self) -> list[str]:
        joint = self.labels if len(self.labels) > 1 else []
        return [f"{kind}_{label}" for label in joint for kind in ("pvalue", "fold")]

    @cached_property
    def names(self) -> list[str]:
        return [
            *self.tests,
            *["ctcf_start", "ctcf_end"] * self.with_sites,
            *["confidence"] * self.with_confidence,
            *["strength_start", "strength_end"],
            *["anchor_start", "anchor_end"] * self.with_anchors,
            *["orientation"] * self.with_motifs,
        ]

    def fill(
        self, chromosome: ChromosomeProblem, peaks: Peaks | None, found: Sequence[tuple[Tad, Domain]]
    ) -> list[Tad]:
        if not found:
            return []
        domains = [domain for _, domain in found]
        strengths = chromosome.strengths.min(axis=0)[np.array([domain.span for domain in domains])].tolist()
        tads = []
        for (tad, domain), ends, anchors in zip(found, strengths, _anchors(chromosome, peaks, domains), strict=True):
            fold = None if not domain.folds or any(map(math.isnan, domain.folds)) else min(domain.folds)
            values = self._values(chromosome.problem, domain, fold) | anchors
            values["strength_start"], values["strength_end"] = ends
            extra = {**tad.extra, **format_columns({name: values.get(name) for name in self.names})}
            score = round(1000 * (1 - 1 / fold)) if fold and fold > 1 else 0
            tads.append(replace(tad, pvalue=max(domain.pvalues, default=None), fold=fold, score=score, extra=extra))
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

    def run(self, job: ChromosomeJob) -> ChromosomeResult:
        result = ChromosomeResult()
        if not (normalized := self.load(job, result)):
            return result
        chromosome = self.prepare(job, normalized, result)
        found: list[tuple[Tad, Domain]] = []
        containers: dict[Domain | None, Tad | None] = {
            None: None
        }  # the TAD that a domain's children name as their parent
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
                (start, end), parent = chromosome.positions(domain.span), containers[domain.parent]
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
        result.tads = self.columns.fill(chromosome, None if job.sites is None else job.sites.peaks, found)
        result.report["candidates"] = _per_level([domain.level for domain in candidates])
        result.report["tads"] = _per_level([tad.level for tad in result.tads])
        outer = [domain for tad, domain in found if tad.level == 1 and job.given is None]
        if result.report["valid_bins"]:
            result.signs = find_signs(
                chromosome, normalized, None if job.sites is None else job.sites.peaks.summits, outer
            )
        if job.given is None:
            result.signs.long_domains = [chromosome.positions(span) for span in long_domains(chromosome, outer)]
            result.report["long_domains"] = [list(span) for span in result.signs.long_domains]
        return result


def _test_given(
    chromosome: ChromosomeProblem, job: ChromosomeJob, result: ChromosomeResult
) -> tuple[list[tuple[Tad, Domain]], dict[Domain, Tad]]:
    """The given TADs with their tested domains, and the bins inside those that have no children."""
    given, grid = job.given or (), chromosome.grid
    tested: dict[str | None, Domain] = {}
    for tad in given:
        parent, (start, stop) = tested.get(tad.parent), chromosome.nearest_bins(tad)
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
