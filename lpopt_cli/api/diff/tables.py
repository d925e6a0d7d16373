"""The rows of `diff`: TADs and boundaries with their classes, and the events that they show."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpopt_cli.api.diff.measurements import Measurements
from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.columns import DIFF_COLUMNS, EFFECT_COLUMNS, EVENT_COLUMNS, Cells
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.events import Event
from lpopt_cli.model.differential.features import END_PAIR
from lpopt_cli.model.differential.inference import TestResult, best_split
from lpopt_cli.model.domains import jaccard

ABSENT = 1.15  # a lower fold is no domain
_NOMINAL = 0.05
_OWN_EXTENT = 0.7  # a Jaccard index
_SAME_CHANGE = 0.3  # the Jaccard index with an event's lead from which a TAD counts as evidence for it


class Tested(NamedTuple):
    """Each field has an entry for each feature."""

    places: list[Tad]
    folds: Floats  # in the pooled map
    pvalues: Floats
    qvalues: Floats
    main: TestResult
    corner: TestResult | None


def columns(design: Design) -> list[str]:
    return [*DIFF_COLUMNS, *(f"fold_{name}" for name in design.conditions if design.kind != "other"), *EFFECT_COLUMNS]


def rows(
    design: Design, domains: Tested, junctions: Tested, measured: Measurements, fdr: float
) -> tuple[list[Tad], list[Tad], list[Tad]]:
    """The TADs, the boundaries and the events. A pair of ends is shown only if it leads or spans an event."""
    confirmed = _confirmed_events(domains, measured, fdr)
    spans = [Tad(domains.places[top].chrom, event.start, event.stop) for event, top, _ in confirmed]
    lookup, tops, named = _EventLookup(spans), {top for _, top, _ in confirmed}, {span.name for span in spans}
    tads = {}
    for row, (place, source) in enumerate(zip(domains.places, measured.bodies.sources, strict=True)):
        changed = domains.qvalues[row] <= fdr
        if source != END_PAIR or (changed and (row in tops or place.name in named)):
            tads[row] = _row(design, domains, row, fdr, lookup.best_for(place) if changed else None)
    boundaries = [
        _row(design, junctions, row, fdr, lookup.best_for(place) if junctions.qvalues[row] <= fdr else None)
        for row, place in enumerate(junctions.places)
    ]
    members, events = Counter(tad.extra["event"] for tad in tads.values()), []
    for (event, top, qvalue), span in zip(confirmed, spans, strict=True):
        cells: dict[str, Cell] = {**tads[top].extra, "type": event.type, "qvalue": qvalue, "top_tad": tads[top].name}
        cells |= {"junctions": ",".join(map(str, event.junctions)) or None, "tads": members[span.name]}
        extra = Cells({column: cells[column] for column in EVENT_COLUMNS})
        events.append(replace(span, pvalue=tads[top].pvalue, score=_score(qvalue), extra=extra))
    return list(tads.values()), boundaries, events


def _confirmed_events(domains: Tested, measured: Measurements, fdr: float) -> list[tuple[Event, int, float]]:
    """Benjamini-Hochberg again, with events counted in place of rows. Each comes with its top row and its q-value."""
    pairs, tested = measured.bodies.sources == END_PAIR, ~np.isnan(domains.pvalues)
    family = np.where(pairs, (pairs & tested).sum() + measured.unlisted_tests, (~pairs & tested).sum())
    expected_false, changed = domains.pvalues * family, dict[str, list[int]]()
    for row in np.flatnonzero(domains.qvalues <= fdr).tolist():
        changed.setdefault(domains.places[row].chrom, []).append(row)
    spans = {
        chrom: np.array([(domains.places[r].start, domains.places[r].end) for r in changed[chrom]]) for chrom in changed
    }
    supported, least = [], []
    for event in measured.events:
        if (lead := domains.places[event.lead]).chrom in changed:
            starts, ends = spans[lead.chrom].T
            overlaps = np.minimum(ends, lead.end) - np.maximum(starts, lead.start)
            alike = overlaps > _SAME_CHANGE * (np.maximum(ends, lead.end) - np.minimum(starts, lead.start))
            alike &= (starts < event.stop) & (ends > event.start)
            # Of the pairs of ends, only the lead and the event's own span have a fold to show.
            alike &= ~pairs[changed[lead.chrom]] | np.isfinite(domains.folds[changed[lead.chrom]])
            if len(near := np.compress(alike, changed[lead.chrom])):
                supported.append(
                    (event, _top_row(event, near[np.argsort(expected_false[near])].tolist(), domains, pairs))
                )
                clearest = int(near[expected_false[near].argmin()])
                least.append(expected_false[clearest])
    evidence = np.array(least)
    order, qvalues = np.argsort(evidence, kind="stable"), np.empty(len(supported))
    qvalues[order] = np.minimum.accumulate((evidence[order] / np.arange(1, len(order) + 1))[::-1])[::-1]
    return [(*pair, qvalue) for pair, qvalue in zip(supported, qvalues.tolist(), strict=True) if qvalue <= fdr]


def _top_row(event: Event, rows: Sequence[int], domains: Tested, pairs: Flags) -> int:
    """The lead, or else the clearest row. A pair of ends gives way to a TAD unless it has the event's own extent."""
    spans = {row: (domains.places[row].start, domains.places[row].end) for row in rows}
    fitting = [row for row in rows if not pairs[row] or jaccard(spans[row], (event.start, event.stop)) > _OWN_EXTENT]
    return event.lead if event.lead in fitting else (fitting or rows)[0]


class _EventLookup:
    def __init__(self, events: Sequence[Tad]) -> None:
        """The events of a chromosome are in order, and none holds another."""
        self._events: dict[str, list[Tad]] = {}
        for event in events:
            self._events.setdefault(event.chrom, []).append(event)

    def best_for(self, place: Tad) -> str | None:
        """The name of the event that a row overlaps most."""
        events = self._events.get(place.chrom, [])
        first = bisect_left(events, place.start + 1, key=lambda event: event.end)
        near = events[first : bisect_left(events, place.end, key=lambda event: event.start)]
        best = max(near, key=lambda event: jaccard((place.start, place.end), (event.start, event.end)), default=None)
        return None if best is None else best.name


def _score(qvalue: float) -> int:
    return 0 if math.isnan(qvalue) else min(round(-10 * math.log10(qvalue)), 1000)


def _classify(design: Design, tested: Tested, row: int, folds: Floats) -> tuple[str, str, str]:
    """The class of a changed feature, and the conditions on its high side and on its low side."""
    main, corner = tested.main, tested.corner
    by = corner if corner and main.pvalues[row] > max(_NOMINAL, corner.pvalues[row]) else main
    high = best_split(by.means[row], by.variances[row])
    low_fold, high_fold = (folds[side].prod() ** (1 / max(side.sum(), 1)) for side in (~high, high))
    straddles = by is main and design.kind != "other" and bool(low_fold < ABSENT <= high_fold)
    kinds = ("variable", "specific") if len(high) > 2 else ("stronger", "gained") if high[-1] else ("weaker", "lost")
    high_names, low_names = (",".join(np.compress(side, design.conditions)) for side in (high, ~high))
    return kinds[straddles], high_names, low_names


def _row(design: Design, tested: Tested, row: int, fdr: float, event: str | None) -> Tad:
    main, pvalue, qvalue = tested.main, float(tested.pvalues[row]), float(tested.qvalues[row])
    folds = tested.folds[row] * np.exp(main.means[row])
    kind, high, low = "untested" if math.isnan(pvalue) else "unchanged", ".", "."
    if qvalue <= fdr:
        kind, high, low = _classify(design, tested, row, folds)
    effect, margin = main.effect[row], main.margin[row]
    corner = math.nan if tested.corner is None else tested.corner.change[row]
    logs = np.array([main.change[row], main.error[row], corner, effect, effect - margin, effect + margin]) / math.log(2)
    shown_folds = [] if design.kind == "other" else folds.tolist()
    cells = [qvalue, kind, *logs[:3].tolist(), high, low, *shown_folds, *logs[3:].tolist(), event]
    cells += ["boundary" if tested.corner is None else "tad", None]
    extra = Cells(dict(zip(columns(design), cells, strict=True)))
    known = None if math.isnan(pvalue) else float(f"{pvalue:.8g}")  # the order of the conditions sways the rest
    return replace(tested.places[row], pvalue=known, fold=None, score=_score(qvalue), extra=extra)
