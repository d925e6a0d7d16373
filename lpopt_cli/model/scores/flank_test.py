"""The test of a domain's contacts against those of its flanks, diagonal by diagonal."""

from collections.abc import Sequence

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.problem import Contacts, Span
from lpopt_cli.model.scores._band_sums import diagonal_sums
from lpopt_cli.model.scores.statistics import normal_tail, rank_sum_pvalue

_USUAL_LIFT = 1.2  # coverage differs this much between neighbouring domains
MAX_FOLD = 1000.0  # stands for flanks with no contacts at all


class FlankTest:
    """One sample's band around some domains, in which they and any domains inside them are tested."""

    def __init__(self, sample: Contacts, outer: Sequence[Span]) -> None:
        self._sample = sample
        self._first = max(min(start - (stop - start) // 2 for start, stop in outer), 0)
        last = min(max(stop + (stop - start) // 2 for start, stop in outer), len(sample.valid))
        self._band = sample.band(self._first, last, max(stop - start for start, stop in outer))
        self._valid = sample.valid[self._first : last].view(np.uint8)
        self._totals = np.cumsum(np.pad([sample.weights[self._first : last], self._valid], ((0, 0), (1, 0))), 1, float)
        self._usual_weight = float(sample.weights.sum(dtype=float) / max(np.count_nonzero(sample.valid), 1))

    def _balancing(self, starts: Ints, stops: Ints) -> tuple[Floats, Floats]:
        """How far high weights lift each domain over its flanks, and its noise over the chromosome's. At least 1.

        Bins beside a gap or a chromosome's end lack half their partners, and those between two strong domains have
        few. Balancing raises their weights, which makes plain decay look like a domain.
        """
        flank = (stops - starts) // 2
        cuts = np.clip(np.array([starts - flank, starts, stops, stops + flank]) - self._first, 0, len(self._valid))
        weights, bins = np.diff(self._totals[:, cuts], axis=1)
        left, inside, right = weights / np.maximum(bins, 1)
        one_sided = 2 * np.minimum(bins[0], bins[2]) < np.maximum(bins[0], bins[2])
        outside = np.where(
            one_sided, (weights[0] + weights[2]) / np.maximum(bins[0] + bins[2], 1), np.maximum(left, right)
        )
        ratios = np.divide(inside, outside, out=np.ones(len(starts)), where=outside > 0)
        lifts = np.where(one_sided, ratios, (ratios / _USUAL_LIFT) ** 2)
        return np.maximum(lifts, 1), np.maximum((inside / (self._usual_weight or 1)) ** 2, 1)

    def assess(self, domains: Sequence[Span], bounds: Sequence[Span], *, paired: bool) -> Floats:
        """Rows of p-values, folds and z-scores. A domain's flanks are half its length, cut at its bounds.

        A domain that cannot be compared with anything gets the p-value 1 and the fold NaN.
        """
        starts, stops = np.array(domains).T
        floors, ceilings = np.array(bounds).T
        flank = (stops - starts) // 2
        lows = np.clip(starts - flank, floors, starts)
        highs = np.clip(stops + flank, stops, ceilings)
        cuts = np.column_stack([lows, starts, stops, highs]) - self._first
        sums = diagonal_sums(self._band, self._valid, cuts, paired)
        owner = np.repeat(np.arange(len(starts)), stops - starts - 1)
        lifts, noises = self._balancing(starts, stops) if paired else np.ones((2, len(starts)))
        sums[1] *= lifts[owner]
        excess, variance, folds = _pair_by_distance(owner, sums, len(starts))
        tested = variance > 0
        scores = np.divide(
            excess, np.sqrt(variance * noises * self._sample.expected_contacts.unit), out=variance * 0, where=tested
        )
        pvalues = (
            np.where(tested, list(map(normal_tail, scores.tolist())), 1) if paired else _rank_sums(starts, stops, sums)
        )
        return np.array([pvalues, folds, scores])


def _pair_by_distance(owner: Ints, sums: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Mantel-Haenszel pooling over diagonals, each scaled to a mean of 1.

    Returns the inside's excess, its variance for Poisson counts, and the pooled ratio of inside to flank.
    """
    usable = (sums[2] > 0) & (sums[3] > 0) & (sums[0] + sums[1] > 0)
    owner = owner[usable]
    inside, flank, inside_pixels, flank_pixels = sums[:, usable]
    total = inside + flank
    above = np.bincount(owner, inside * flank_pixels / total, count).astype(float)
    below = np.bincount(owner, flank * inside_pixels / total, count).astype(float)
    variance = np.bincount(owner, inside_pixels * flank_pixels / total, count).astype(float)
    folds = np.divide(above, below, out=np.where(above > 0, MAX_FOLD, np.nan), where=below > 0)
    return above - below, variance, np.minimum(folds, MAX_FOLD)


def _rank_sums(starts: Ints, stops: Ints, sums: Floats) -> list[float]:
    means = np.divide(sums[:2], sums[2:], out=np.full_like(sums[:2], np.nan), where=sums[2:] > 0)
    return [
        rank_sum_pvalue(inside[~np.isnan(inside)], flank[~np.isnan(flank)])
        for inside, flank in np.split(means, np.cumsum(stops - starts - 1)[:-1], axis=1)
    ]
