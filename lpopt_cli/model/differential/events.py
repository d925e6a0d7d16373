"""One event for each change. Nested TADs share pixels, so one change shows in several rows.

Near each changed TAD, from the clearest on, the template that explains most of the residual reads is named and taken
out of them. A template is a signed sum of the triangles between two ends.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.differential.features import corner_side
from lpopt_cli.model.differential.segments import Segments
from lpopt_cli.model.domains import jaccard_indexes
from lpopt_cli.model.problem import Span

EVENT_TYPES = ("stronger", "weaker", "merge", "split", "shift")
_MOST_ENDS = 16  # near a lead; the templates to try grow with the fourth power of this
_LEAST_JACCARD = 0.15  # between an event and the TAD that led to it, which may be a small part of it
_END_COST = 4  # of chi-square, for each inner end: what a free parameter gains by chance, at the 5% level
_REACH = 1 / 3  # of the window, on each side of a short lead: room for the TAD that it may merge with
_MOST = 0.5  # of a lead: so much must lie outside earlier events, be left by them, and be explained by its own


class Template(NamedTuple):
    ends: int
    triangles: Sequence[tuple[int, int, int]]  # two of the ends, and a sign
    falling: str
    rising: str
    inner_ends: int
    adjacent: Sequence[tuple[int, int]] = ()  # the pairs of its triangles that lie side by side


_WHOLE = Template(2, [(0, 1, 1)], "weaker", "stronger", 0)
_BETWEEN = Template(3, [(0, 2, 1), (0, 1, -1), (1, 2, -1)], "split", "merge", 1, [(1, 2)])
_SHIFT = Template(4, [(0, 2, 1), (2, 3, 1), (0, 1, -1), (1, 3, -1)], "shift", "shift", 2, [(0, 1), (2, 3)])
_CORNER = Template(4, [(0, 3, 1), (0, 2, -1), (1, 3, -1), (1, 2, 1)], "weaker", "stronger", 1)


class Lead(NamedTuple):
    """A TAD that may have changed."""

    row: int
    span: Span
    direction: Floats  # weights on the samples, which sum to 0 over their reads and fall towards the reference
    in_corner: bool  # its corner changes more clearly than its inside
    rises: bool
    dispersion: float  # its whole variance over that from counting


class Event(NamedTuple):
    lead: int  # the row of the TAD that led to it
    start: int
    stop: int
    type: str
    boundaries: list[int]  # the one that is lost or gained, or the old and the new place of one that shifts


class _Fit(NamedTuple):
    template: Template
    ends: Ints
    triangles: Ints
    signs: Floats
    score: float
    information: float

    @property
    def gain(self) -> float:
        """Its chi-square, but for the variance of one read."""
        return self.score**2 / self.information


@cache
def _choices(ends: int, size: int) -> Ints:
    return np.array(list(combinations(range(ends), size)), int).reshape(-1, size)


def _triangle_sums(square: Floats, starts: Ints, stops: Ints) -> Floats:
    """Of a symmetric matrix whose diagonal is counted twice."""
    corners = np.zeros((len(square) + 1, len(square) + 1))
    corners[1:, 1:] = square.cumsum(axis=0).cumsum(axis=1)
    sums = corners[stops, stops] - 2 * corners[starts, stops] + corners[starts, starts]
    return np.asarray(sums / 2 * (starts < stops))


class _Neighbourhood:
    """The segments between some cuts, as dense matrices, with every triangle between two of those cuts."""

    def __init__(self, cuts: Ints, pooled: Floats, coverage: Floats) -> None:
        self.first = int(cuts[0])
        self.size = int(cuts[-1] - cuts[0])
        rows, columns = np.triu_indices(self.size)
        near = columns - rows < len(pooled)
        self.rows = rows[near]
        self.columns = columns[near]
        self.in_table = self.columns - self.rows, self.rows + self.first
        self.in_tables = (slice(None), *self.in_table)  # of all samples
        self.reads = self.square(pooled[self.in_table])
        pairs = _choices(len(cuts), 2)
        self.numbers = np.zeros((len(cuts), len(cuts)), int)
        self.numbers[pairs[:, 0], pairs[:, 1]] = np.arange(len(pairs))
        self.starts, self.stops = (cuts - self.first)[pairs.T]
        segments = np.arange(self.size)[:, None]
        self.inside = (self.starts <= segments) & (segments < self.stops)
        loads = (self.reads @ self.inside) * self.inside
        self.absorbed = np.linalg.solve(self.reads + np.diag(coverage[self.first :][: self.size] + 1e-3), loads)
        shared = np.maximum(self.starts, self.starts[:, None]), np.minimum(self.stops, self.stops[:, None])
        self.information = _triangle_sums(self.reads, *shared) - loads.T @ self.absorbed  # beside the bins' terms

    def square(self, values: Floats) -> Floats:
        square = np.zeros((self.size, self.size))
        square[self.rows, self.columns] = values
        return square + square.T

    def scores(self, values: Floats) -> Floats:
        return _triangle_sums(self.square(values), self.starts, self.stops)

    def fit(self, template: Template, ends: Ints, scores: Floats, explaining: _Fit | None = None) -> _Fit | None:
        """The template at the row of ends where it gains most, among those where it explains enough of another fit."""
        ends = ends[(np.diff(ends) > 0).all(axis=1)]
        triangles = np.array([self.numbers[ends[:, a], ends[:, b]] for a, b, _ in template.triangles])
        signs = np.array([sign for *_, sign in template.triangles], float)
        information = np.einsum("p,pqt,q->t", signs, self.information[triangles[:, None], triangles], signs)
        sums = signs @ scores[triangles]
        sizes = sums / np.maximum(information, 1e-3)
        usable = information > 1e-3
        if explaining is not None:
            shared = signs @ (explaining.signs @ self.information[explaining.triangles])[triangles]
            usable &= sizes * shared * explaining.score >= _MOST * explaining.score**2
            if template.rising == _WHOLE.rising:  # a TAD that rises is not described by a neighbour that falls
                usable &= sums * explaining.score > 0
        if not usable.any():
            return None
        best = int(np.where(usable, sums * sizes, -np.inf).argmax())
        return _Fit(template, ends[best], triangles[:, best], signs, float(sums[best]), float(information[best]))

    def gain_as_two_tads(self, fit: _Fit, scores: Floats) -> float:
        """The most that a template's two adjacent triangles gain, if each changes by itself."""
        pairs = [fit.triangles[list(pair)] for pair in fit.template.adjacent]
        ridge = 1e-3 * np.eye(2)
        return max(
            (float(scores[p] @ np.linalg.solve(self.information[np.ix_(p, p)] + ridge, scores[p])) for p in pairs),
            default=0.0,
        )

    def shape(self, triangles: Ints, signs: Floats) -> Floats:
        """A template's value on each pair, less what the bins' terms take up."""
        inside = self.inside[:, triangles]
        bins = self.absorbed[:, triangles] @ signs
        return np.asarray((inside[self.rows] & inside[self.columns]) @ signs - bins[self.rows] - bins[self.columns])


class EventFinder:
    def __init__(
        self, segments: Segments, ends: Iterable[int], pooled: Floats, residuals: Floats, shares: Floats, window: int
    ) -> None:
        """`pooled` is a table of reads. Each sample has a table of observed less expected reads, and a share of all."""
        self._cuts = segments.cuts
        self._pooled = pooled
        self._shares = shares
        self._window = window
        self._original = residuals
        self._residuals = residuals.copy()
        self._called = np.isin(segments.cuts, list(ends))
        self._coverage = pooled.sum(axis=0)
        for apart, row in enumerate(pooled):
            self._coverage[apart:] += row[: len(row) - apart]
        self._taken = np.zeros(segments.cuts[-1], bool)

    def find(self, leads: Iterable[Lead]) -> list[Event]:
        """The leads come from the clearest on. Events do not overlap by more than a bin."""
        events = []
        for lead in leads:
            if self._taken[slice(*lead.span)].mean() <= _MOST and (event := self._name(lead)):
                self._taken[event.start : event.stop] = True
                events.append(event)
        return sorted(events, key=lambda event: event.start)

    def _nearby_cuts(self, start: int, stop: int) -> tuple[Ints, Ints]:
        """The cuts that a template may end on, and the four of those that mark the TAD's corner."""
        reach = max(stop - start, int(_REACH * self._window))
        side = corner_side(stop - start)
        cuts = np.arange(*np.searchsorted(self._cuts, [start - reach, stop + reach + 1]))
        bins = self._cuts[cuts]
        corner = cuts[np.abs(bins[:, None] - [start, start + side, stop - side, stop]).argmin(axis=0)]
        # The cuts nearest to the lead's ends come first, and those on which no call ends last.
        costs = np.minimum(np.abs(bins - start), np.abs(bins - stop)) + reach * ~self._called[cuts]
        return np.union1d(cuts[np.argsort(costs, kind="stable")[:_MOST_ENDS]], corner), corner

    def _name(self, lead: Lead) -> Event | None:
        cuts, corner = self._nearby_cuts(*lead.span)
        near = _Neighbourhood(cuts, self._pooled, self._coverage)
        bins = self._cuts[cuts]
        residuals = self._residuals[near.in_tables]
        scores = near.scores(lead.direction @ residuals)
        corner_ends = np.searchsorted(cuts, corner)[None]
        # The lead's own change is in its whole triangle, or in its corner.
        own_change = near.fit(_CORNER, corner_ends, scores) if lead.in_corner else None
        own_change = own_change or near.fit(_WHOLE, corner_ends[:, ::3], scores)
        if own_change is None:  # it is shorter than a segment
            return Event(lead.row, *lead.span, _WHOLE.rising if lead.rises else _WHOLE.falling, [])
        original = near.scores(lead.direction @ self._original[near.in_tables])[own_change.triangles] @ own_change.signs
        if own_change.score * original < _MOST * original**2:
            return None
        choices = [(template, _choices(len(cuts), template.ends)) for template in (_WHOLE, _BETWEEN, _SHIFT)]
        fits = [
            near.fit(template, self._allowed(ends, bins, lead.span), scores, own_change)
            for template, ends in [*choices, (_CORNER, corner_ends)]
        ]
        cost = _END_COST * lead.dispersion * float(self._shares @ lead.direction**2)
        # Where neighbours change alike, one template of two TADs would explain more than that of either.
        plausible = [fit for fit in fits if fit and near.gain_as_two_tads(fit, scores) < fit.gain + cost]
        best = max(plausible, key=lambda fit: fit.gain - cost * fit.template.inner_ends, default=None)
        if best is None:
            return None
        shape = near.shape(best.triangles, best.signs)
        fitted = np.outer(residuals @ shape / best.information, shape * self._pooled[near.in_table])
        self._residuals[near.in_tables] = residuals - fitted
        template = best.template
        places = bins[best.ends].tolist()
        rises = best.score > 0
        boundaries = places[1:-1][:: 1 if rises else -1] if template in (_BETWEEN, _SHIFT) else []
        return Event(lead.row, places[0], places[-1], template.rising if rises else template.falling, boundaries)

    def _allowed(self, ends: Ints, bins: Ints, lead: Span) -> Ints:
        """The rows of ends that lie apart, overlap the lead, and keep clear of earlier events."""
        low, high = bins[ends[:, 0]], bins[ends[:, -1]]
        overlapping = jaccard_indexes(np.column_stack([low, high]), np.array(lead)) > _LEAST_JACCARD
        taken = np.append(0, np.cumsum(self._taken[bins[0] : bins[-1]]))
        free = taken[high - bins[0]] - taken[low - bins[0]] <= 1
        return np.asarray(ends[overlapping & free & (np.diff(bins[ends]).min(axis=1) >= 2)])
