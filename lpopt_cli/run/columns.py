"""The columns that describe each TAD of a call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpopt_cli.intervals.tad_writer import format_number
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.anchors import ORIENTATIONS, Peaks, find_anchors
from lpopt_cli.model.confidence import confidence
from lpopt_cli.model.domains import Domain
from lpopt_cli.run.frame import Frame


@dataclass(frozen=True)
class Columns:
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

    def fill(self, frame: Frame, peaks: Peaks | None, found: Sequence[tuple[Tad, Domain]]) -> list[Tad]:
        if not found:
            return []
        spans = np.array([domain.span for _, domain in found])
        strengths = frame.strengths.min(axis=0)[spans].tolist()
        anchors = self._anchors(frame, peaks, [domain for _, domain in found])
        return [
            self._filled(frame, tad, domain, ["." if math.isnan(value) else f"{value + 0:.3f}" for value in ends] + own)
            for (tad, domain), ends, own in zip(found, strengths, anchors, strict=True)
        ]

    def _anchors(self, frame: Frame, peaks: Peaks | None, domains: Sequence[Domain]) -> list[list[str]]:
        if peaks is None:
            return [[] for _ in domains]
        size = frame.grid.resolution
        starts, ends = np.array([frame.positions(domain.span) for domain in domains]).T
        least_spread = frame.problem.parameters.scale()[0] / 300
        firsts = find_anchors(peaks, starts + size / 2, 1, size, least_spread).tolist()
        lasts = find_anchors(peaks, ends - size / 2, -1, size, least_spread).tolist()
        summits, strands = [*peaks.summits.tolist(), "."], [*peaks.strands.tolist(), 0]  # -1 stands for no peak
        return [
            [str(summits[a]), str(summits[b]), *[ORIENTATIONS.get((strands[a], strands[b]), ".")] * self.with_motifs]
            for a, b in zip(firsts, lasts, strict=True)
        ]

    def _filled(self, frame: Frame, tad: Tad, domain: Domain, last_cells: list[str]) -> Tad:
        untested, sites = [None] * len(self.labels), frame.problem.sites
        pvalues, folds = (domain.pvalues or untested, [None if math.isnan(f) else f for f in domain.folds] or untested)
        fold = None if None in folds else min(domain.folds)
        cells = []
        if len(self.labels) > 1:
            cells += [format_number(value) for pair in zip(pvalues, folds, strict=True) for value in pair]
        if self.with_sites and sites is not None:
            cells += [
                str(int(domain.start < domain.stop and sites[end] > 0)) for end in (domain.start, domain.stop - 1)
            ]
        if self.with_confidence:
            cells.append(f"{confidence(frame.problem, domain):.3f}" if domain.called and fold else ".")
        score = round(1000 * (1 - 1 / fold)) if fold and fold > 1 else 0
        extra = {**tad.extra, **dict(zip(self.names, cells + last_cells, strict=True))}
        return Tad(
            tad.chrom, tad.start, tad.end, tad.level, tad.parent, max(domain.pvalues, default=None), fold, score, extra
        )
