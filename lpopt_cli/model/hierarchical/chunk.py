"""A few thousand bins of every sample, and the log odds of an interval in them from its contrasts, length and sites."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.hierarchical._scores import IntervalContrasts, OutwardScores
from lpopt_cli.model.parameters import HierarchicalMethod
from lpopt_cli.model.problem import Problem, Span
from lpopt_cli.model.scores._band_sums import triangle_sums

_STRIPS_IN_WINDOW = 50


def strip_bins(window: int) -> int:
    """The width of the strips along a domain's edges. Those outside it reach this far past the window."""
    return max(round(window / _STRIPS_IN_WINDOW), 1)


class Chunk:
    """Its arrays count bins from `first`."""

    def __init__(self, problem: Problem, span: Span, region: Span) -> None:
        self.problem = problem
        self.first, self.last = span
        self.bins = slice(*span)
        self.depth = min(problem.window + strip_bins(problem.window), self.last - self.first)
        self.bands = [
            sample.expected_contacts.fill_missing_diagonals(sample.band(*span, self.depth), sample.valid[self.bins])
            for sample in problem.samples
        ]
        self.valid = [sample.valid[self.bins].view(np.uint8) for sample in problem.samples]
        self.expected = [sample.expected_contacts.expected(self.depth) for sample in problem.samples]
        positions = np.arange(*span)
        room = np.minimum(problem.next_gap[self.bins], region[1]) - positions
        self.room = np.where(positions >= region[0], room, 0).astype(np.int32)  # for a domain that starts in each bin

    def ratios(self, sample: int) -> Floats:
        """A sample's sums of observed over expected, for every interval. Only the first sample's are kept."""
        return triangle_sums(self.bands[sample], 1 / self.expected[sample]) if sample else self._first_ratios

    @cached_property
    def _first_ratios(self) -> Floats:
        return triangle_sums(self.bands[0], 1 / self.expected[0])


LENGTH_PENALTY = 2  # at most, so that a clear domain of any length is called
LONG = 3  # typical lengths, from which a clear corner makes up for that penalty
_FEWEST_LONG_BINS = 8  # so that a corner has 2 by 2 pixels
LEAST_GRID_ODDS = -1.5  # log odds from which a place on a grid is followed up
RADIUS = 0.25  # lengths; a candidate from the contrasts is the best of all whose ends are this near
END_FOLD_POWER = 0.4  # each end alone must insulate by this power of the least fold


def long_bins(problem: Problem, method: HierarchicalMethod) -> int:
    """From how many bins an interval is long."""
    return max(math.ceil(LONG * method.typical / problem.resolution), _FEWEST_LONG_BINS)


def _end_odds(chunk: Chunk, site_weight: float) -> Floats:
    """What each bin adds to the log odds of an interval that ends in it. Minus infinity where none may end."""
    problem = chunk.problem
    odds = np.where(problem.ends[chunk.bins], 0.0, -np.inf)
    if problem.sites is not None:
        odds += site_weight * (problem.sites[chunk.bins] - 0.5)
    return odds


def _mean_ratios(chunk: Chunk) -> Floats:
    if len(chunk.bands) == 1:
        return chunk.ratios(0)
    total = np.zeros_like(chunk.bands[0])
    for band, expected in zip(chunk.bands, chunk.expected, strict=True):
        total += band * (1 / expected[:, None])
    total *= valid_pairs(chunk.problem.valid[chunk.bins], chunk.depth)
    return triangle_sums(total, np.full(chunk.depth, 1 / len(chunk.bands), np.float32))


def contrasts(chunk: Chunk, method: HierarchicalMethod, typical: float) -> IntervalContrasts:
    """Several samples count as one, with the mean of their maps and of their noise. `typical` is in bins."""
    problem = chunk.problem
    score = method.score
    noise = np.mean(
        [s.expected_contacts.unit / expected for s, expected in zip(problem.samples, chunk.expected, strict=True)],
        axis=0,
    )
    noise[0] = 0
    variances = np.cumsum(np.cumsum(noise, dtype=float)).astype(np.float32)
    sizes = np.maximum(np.arange(min(problem.window, chunk.depth) + 1), 1)
    lengths = score.base - np.minimum(score.length * np.log(sizes / typical) ** 2, LENGTH_PENALTY)
    ends = _end_odds(chunk, score.site)
    weights = np.array([score.ends, score.corner, score.edges, score.filled, LENGTH_PENALTY], np.float32)
    return IntervalContrasts(
        ratios=_mean_ratios(chunk),
        variances=variances,
        valid=problem.valid[chunk.bins].view(np.uint8),
        lengths=lengths.astype(np.float32),
        ends=ends.astype(np.float32),
        room=chunk.room,
        weights=weights,
        shortest=method.shortest,
        strip=strip_bins(problem.window),
        floor=method.least_contrast,
        long_length=max(math.ceil(LONG * typical), _FEWEST_LONG_BINS),
        end_fold=problem.parameters.min_fold**END_FOLD_POWER,
    )


_OUTWARD_WEIGHT = 0.6  # of each contrast in a long interval's second score


def long_intervals(chunk: Chunk, scores: IntervalContrasts, method: HierarchicalMethod) -> dict[Span, float]:
    """The log odds of long intervals from what lies just outside them.

    In inactive chromatin, observed over expected rises with distance, so the contrasts of an interval's body veto it.
    Each one returned is the best of all whose ends are within `RADIUS` lengths of its own.
    """
    problem = chunk.problem
    weights = method.score
    shortest = long_bins(problem, method)
    ends = _end_odds(chunk, site_weight=1)
    least = (LEAST_GRID_ODDS - weights.outward_base) / _OUTWARD_WEIGHT
    # Rounded down: on coarse bins, a wider strip gives long TADs that a second library does not.
    strip = problem.window // _STRIPS_IN_WINDOW
    found = OutwardScores(ends, weights.outward_base, _OUTWARD_WEIGHT, least)
    scores.search_outward(chunk.first, round(shortest * (1 - RADIUS)), strip, found)
    rows = found.rows()
    return {
        span: weights.outward * value
        for span, value in _best_nearby(rows[:, :2].astype(int), rows[:, 2])
        if span[1] - span[0] >= shortest
    }


def _best_nearby(spans: Ints, odds: Floats) -> Iterator[tuple[Span, float]]:
    """The spans that no other outscores, among those whose ends are within `RADIUS` lengths of theirs."""
    order = np.argsort(spans[:, 0], kind="stable")
    starts, stops = spans[order].T
    odds = odds[order]
    reach = (RADIUS * (stops - starts) + 0.5).astype(int)
    lows = np.searchsorted(starts, starts - reach)
    highs = np.searchsorted(starts, starts + reach, "right")
    beaten = np.zeros(len(odds), bool)
    while not beaten.all():
        best = int(np.where(beaten, -np.inf, odds).argmax())
        near = slice(lows[best], highs[best])
        if odds[best] == odds[near][np.abs(stops[near] - stops[best]) <= reach[best]].max():
            yield (int(starts[best]), int(stops[best])), float(odds[best])
        beaten[near] |= (
            np.maximum(np.abs(starts[near] - starts[best]), np.abs(stops[near] - stops[best])) <= reach[near]
        )
