"""The columns that describe each TAD of a call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.columns import format_columns
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.confidence import confidence
from lpopt_cli.model.domains import Domain
from lpopt_cli.model.problem import Problem
from lpopt_cli.model.scores.anchors import ORIENTATIONS, Peaks, find_anchors
from lpopt_cli.run.chromosome import ChromosomeProblem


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
