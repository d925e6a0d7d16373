"""The rows of `diff`: TADs and boundaries with their classes, and the events that they show."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.columns import DIFF_COLUMNS, EFFECT_COLUMNS, EVENT_COLUMNS, Cells
from lpopt_cli.intervals.tads import Tad, by_chromosome, with_values
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.events import Event
from lpopt_cli.model.differential.features import END_PAIR, FeatureEffects
from lpopt_cli.model.differential.inference import NOMINAL_LEVEL, TestResult, best_split, qvalues
from lpopt_cli.model.domains import jaccard, jaccard_indexes
from lpopt_cli.model.scores.statistics import benjamini_hochberg

ABSENT = 1.15  # a lower fold is no domain
_OWN_EXTENT = 0.7  # the Jaccard index with an event above which a pair of ends may stand for it, in place of a TAD
_SAME_CHANGE = 0.3  # the Jaccard index with an event's lead above which a TAD counts as evidence for it
_BOUNDARY_EVENTS = {"gained": "split", "lost": "merge"}
_DIRECTIONS = {"stronger": 1, "gained": 1, "weaker": -1, "lost": -1}


class Tested(NamedTuple):
    """Each field but the last has an entry for each feature."""

    places: list[Tad]
    folds: Floats  # in the pooled map
    listed: Flags
    pairs: Flags  # of ends
    pvalues: Floats
    qvalues: Floats  # NaN unless it is listed
    family_sizes: Ints
    main: TestResult
    corner: TestResult | None = None
    corner_counts: bool = False  # in the p-value

    @classmethod
    def of(
        cls,
        places: list[Tad],
        folds: Floats,
        effects: FeatureEffects,
        pvalues: Floats,
        main: TestResult,
        more_pairs: int = 0,
    ) -> "Tested":
        """Adjust the listed features' p-values. Pairs of ends are a family of their own, with `more_pairs` unseen."""
        pairs = effects.sources == END_PAIR
        rates = np.full(len(pvalues), np.nan)
        sizes = np.zeros(len(pvalues), int)
        for family, unseen in ((effects.listed & ~pairs, 0), (effects.listed & pairs, more_pairs)):
            rates[family] = qvalues(pvalues[family], unseen)
            sizes[family] = np.isfinite(pvalues[family]).sum() + unseen
        return cls(places, folds, effects.listed, pairs, pvalues, rates, sizes, main)

    def spans(self, rows: Sequence[int]) -> Ints:
        return np.array([(self.places[row].start, self.places[row].end) for row in rows])

    def sample_folds(self) -> dict[str, list[float]]:
        folds = self.folds[:, None] * np.exp(self.main.samples)
        return {self.places[row].name: folds[row].tolist() for row in np.flatnonzero(self.listed).tolist()}

    def part(self, row: int) -> TestResult:
        """The test that gives a changed row its class: the inside's, unless only the corner's shows the change."""
        if self.corner and self.corner_counts and self.main.pvalues[row] > max(NOMINAL_LEVEL, self.corner.pvalues[row]):
            return self.corner
        return self.main


def columns(design: Design) -> list[str]:
    return [*DIFF_COLUMNS, *(f"fold_{name}" for name in design.conditions if design.kind != "other"), *EFFECT_COLUMNS]


def rows(
    design: Design, domains: Tested, boundaries: Tested, events: Sequence[Event], fdr: float
) -> tuple[list[Tad], list[Tad], list[Tad]]:
    """Make the rows of TADs, boundaries and events. A pair of ends is shown only if it leads or spans an event."""
    confirmed = _confirmed_events(design, domains, events, fdr)
    spans = [Tad(domains.places[top].chrom, event.start, event.stop) for event, top, _ in confirmed]
    lookup = _EventLookup(spans)
    tops = {top for _, top, _ in confirmed}
    named = {span.name for span in spans}

    def make_row(tested: Tested, row: int) -> Tad:
        return _row(
            design, tested, row, fdr, lookup.best_for(tested.places[row]) if tested.qvalues[row] <= fdr else None
        )

    tads = {}
    for row in np.flatnonzero(domains.listed).tolist():
        stands_for_event = domains.qvalues[row] <= fdr and (row in tops or domains.places[row].name in named)
        if stands_for_event or not domains.pairs[row]:
            tads[row] = make_row(domains, row)
    members = Counter(tad.value("event") for tad in tads.values())
    boundary_rows = [make_row(boundaries, row) for row in np.flatnonzero(boundaries.listed).tolist()]
    decisive = by_chromosome(row for row in boundary_rows if row.value("class") in _BOUNDARY_EVENTS)
    event_rows = []
    for (found, top, qvalue), span in zip(confirmed, spans, strict=True):
        event = _with_boundaries(found, decisive.get(span.chrom, []))
        cells = {column: tads[top].value(column) for column in EVENT_COLUMNS}
        cells |= {"type": event.type, "qvalue": qvalue, "top_tad": tads[top].name, "tads": members[span.name]}
        cells["junctions"] = ",".join(map(str, event.boundaries)) or None
        event_rows.append(with_values(span, cells, pvalue=tads[top].pvalue, score=_score(qvalue)))
    return list(tads.values()), boundary_rows, event_rows


def _with_boundaries(event: Event, boundaries: Sequence[Tad]) -> Event:
    """Make an event agree with the boundaries that are gained or lost.

    One inside it makes it a split or a merge, unless it names that one already. One at its end is only named.
    """
    touched = [row for row in boundaries if row.start <= event.stop and event.start <= row.end]
    unnamed = [row for row in touched if not any(row.start <= place <= row.end for place in event.boundaries)]
    inside = [row for row in unnamed if event.start < row.start and row.end < event.stop]
    if inside and not (event.boundaries and len(unnamed) < len(touched)):
        kind = min(inside, key=lambda row: row.pvalue or 0).value("class")
        places = sorted((row.start + row.end) // 2 for row in inside if row.value("class") == kind)
        return event._replace(type=_BOUNDARY_EVENTS[str(kind)], boundaries=places)
    if event.type in _DIRECTIONS:
        alike = [row for row in unnamed if _DIRECTIONS[str(row.value("class"))] == _DIRECTIONS[event.type]]
        return event._replace(boundaries=sorted((row.start + row.end) // 2 for row in alike))
    return event


def _confirmed_events(
    design: Design, domains: Tested, events: Sequence[Event], fdr: float
) -> list[tuple[Event, int, float]]:
    """Apply Benjamini-Hochberg again, with events counted in place of rows. Each comes with its top row and q-value."""
    expected_false = domains.pvalues * domains.family_sizes
    changed: dict[str, list[int]] = {}
    # Of the pairs of ends, only a lead and an event's own span have a fold to show.
    for row in np.flatnonzero((domains.qvalues <= fdr) & (~domains.pairs | np.isfinite(domains.folds))).tolist():
        changed.setdefault(domains.places[row].chrom, []).append(row)
    spans = {chrom: domains.spans(rows) for chrom, rows in changed.items()}
    supported = []
    evidence = []
    for event in events:
        if (chrom := domains.places[event.lead].chrom) in changed:
            alike = jaccard_indexes(spans[chrom], domains.spans([event.lead])) > _SAME_CHANGE
            alike &= jaccard_indexes(spans[chrom], np.array([event.start, event.stop])) > 0
            near = sorted(np.compress(alike, changed[chrom]).tolist(), key=lambda row: expected_false[row])
            if described := _with_top_row(design, event, near, domains):
                supported.append(described)
                evidence.append(float(expected_false[near[0]]))
    rates = benjamini_hochberg(evidence, tests=1).tolist()  # each is multiplied by its own family's size already
    return [(*pair, qvalue) for pair, qvalue in zip(supported, rates, strict=True) if qvalue <= fdr]


def _with_top_row(design: Design, event: Event, rows: Sequence[int], domains: Tested) -> tuple[Event, int] | None:
    """Choose the row that an event takes its effect from, among some from the clearest on.

    It is the lead if that will do. A pair of ends gives way to a TAD, unless it has the event's own extent. An event
    that is stronger or weaker says what that row's effect and class both say, so it needs a row in which they agree.
    """
    direction = _DIRECTIONS.get(event.type)

    def rises(row: int) -> int:
        return 1 if domains.main.effect[row] > 0 else -1

    if direction is not None:
        rows = [row for row in rows if _DIRECTIONS.get(_classify(design, domains, row)[0], rises(row)) == rises(row)]
        rows = [row for row in rows if rises(row) == direction] or rows
    if not rows:
        return None
    extents = jaccard_indexes(domains.spans(rows), np.array([event.start, event.stop]))
    fitting = [row for row, extent in zip(rows, extents, strict=True) if not domains.pairs[row] or extent > _OWN_EXTENT]
    top = event.lead if event.lead in fitting else (fitting or rows)[0]
    return event if direction is None else event._replace(type="stronger" if rises(top) > 0 else "weaker"), top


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


def _classify(design: Design, tested: Tested, row: int) -> tuple[str, str, str]:
    """The class of a changed feature, and the conditions on its high side and on its low side."""
    by = tested.part(row)
    folds = tested.folds[row] * np.exp(tested.main.means[row])
    high = best_split(by.means[row], by.variances[row])
    low_fold, high_fold = (folds[side].prod() ** (1 / max(side.sum(), 1)) for side in (~high, high))
    straddles = by is tested.main and design.kind != "other" and bool(low_fold < ABSENT <= high_fold)
    kinds = ("variable", "specific") if len(high) > 2 else ("stronger", "gained") if high[-1] else ("weaker", "lost")
    high_names, low_names = (",".join(np.compress(side, design.conditions)) for side in (high, ~high))
    return kinds[straddles], high_names, low_names


def _row(design: Design, tested: Tested, row: int, fdr: float, event: str | None) -> Tad:
    main = tested.main
    pvalue = float(tested.pvalues[row])
    qvalue = float(tested.qvalues[row])
    effect = main.effect[row]
    margin = main.margin[row]
    logs = {
        "log2fc": main.change[row],
        "se": main.error[row],
        "corner_log2fc": math.nan if tested.corner is None else tested.corner.change[row],
        "effect": effect,
        "effect_low": effect - margin,
        "effect_high": effect + margin,
    }
    cells: dict[str, Cell] = {name: float(value) / math.log(2) for name, value in logs.items()}
    folds = (tested.folds[row] * np.exp(main.means[row])).tolist()
    cells |= {f"fold_{name}": fold for name, fold in zip(design.conditions, folds, strict=True)}
    cells |= {"qvalue": qvalue, "event": event, "feature": "boundary" if tested.corner is None else "tad"}
    cells["class"] = "untested" if math.isnan(pvalue) else "unchanged"
    if qvalue <= fdr:
        cells["class"], cells["high"], cells["low"] = _classify(design, tested, row)
        if tested.corner is not None:
            cells["part"] = "inside" if tested.part(row) is main else "corner"
    known = None if math.isnan(pvalue) else float(f"{pvalue:.8g}")  # the order of the conditions sways the rest
    extra = Cells({name: cells.get(name) for name in columns(design)})
    return replace(tested.places[row], pvalue=known, fold=None, score=_score(qvalue), extra=extra)
