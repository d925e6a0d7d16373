"""The test of a domain's contacts against those of its flanks, diagonal by diagonal."""

from collections.abc import Iterator, Sequence

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.problem import Contacts, Span
from lpopt_cli.model.statistics import normal_tail, rank_sum_pvalue

MAX_FOLD = 1000.0  # stands for flanks with no contacts at all
_GROUP_BINS = 4096


def assess(sample: Contacts, domains: Sequence[Span], bounds: Sequence[Span], *, paired: bool) -> tuple[Floats, Floats]:
    """Each domain's p-value and fold. Its flanks are half its length on each side, cut at its bounds.

    A domain that cannot be compared with anything gets the p-value 1 and the fold NaN.
    """
    pvalues, folds = np.ones(len(domains)), np.full(len(domains), np.nan)
    if not domains:
        return pvalues, folds
    (starts, stops), (floors, ceilings) = np.array(domains).T, np.array(bounds).T
    flank = (stops - starts) // 2
    lows, highs = np.clip(starts - flank, floors, starts), np.clip(stops + flank, stops, ceilings)
    for group in _groups(starts, stops):
        owner, sums = _diagonal_sums(sample, lows[group], starts[group], stops[group], highs[group], paired)
        if paired:
            sums[1] *= _edge_inflation(sample, starts[group], stops[group])[owner]
        excess, variance, folds[group] = _pair_by_distance(owner, sums, len(group))
        if paired:
            tested = variance > 0
            scores = excess[tested] / np.sqrt(variance[tested] * sample.profile.unit)
            pvalues[group[tested]] = [normal_tail(z) for z in scores.tolist()]
        else:
            pvalues[group] = _rank_sums(owner, sums, len(group))
    return pvalues, folds


def _groups(starts: Ints, stops: Ints) -> Iterator[Ints]:
    """Indexes of testable domains that lie near enough to share one band, sorted by start."""
    order = np.argsort(starts, kind="stable")
    order = order[(stops - starts)[order] > 1]
    while len(order):
        count = np.searchsorted(starts[order], starts[order[0]] + _GROUP_BINS)
        yield order[:count]
        order = order[count:]


def _diagonal_sums(
    sample: Contacts, lows: Ints, starts: Ints, stops: Ints, highs: Ints, crossing_only: bool
) -> tuple[Ints, Floats]:
    """For each diagonal of each domain: which domain, then contacts and valid pixels, inside and in the flanks."""
    first, last, depth = int(lows.min()), int(highs.max()), int((stops - starts).max())
    distance, owner = (index[::-1] for index in np.nonzero(np.arange(1, depth)[:, None] < stops - starts))
    distance = distance + 1
    low, start, stop, high = lows[owner], starts[owner], stops[owner], highs[owner] - distance
    if crossing_only:
        low, high = np.maximum(low, start - distance), np.minimum(high, stop)
    # A diagonal runs through left flank, inside and right flank. The diagonals go from the band's end to its
    # start, so the fourth sum, from one diagonal's end to the next one's start, is over nothing.
    cuts = np.column_stack([low, start, stop - distance, high]) + (distance * (last - first) - first)[:, None]
    filled = np.diff(cuts, axis=1) > 0
    band = sample.band(first, last, depth)
    dtype = np.float32 if crossing_only else np.float64  # ranks need equal means to come out equal
    parts = [
        np.add.reduceat(values.astype(dtype, copy=False).ravel(), cuts.ravel()).reshape(-1, 4)[:, :3] * filled
        for values in (band, valid_pairs(sample.valid[first:last], depth))
    ]
    return owner, np.array([side for part in parts for side in (part[:, 1], part[:, 0] + part[:, 2])], float)


def _edge_inflation(sample: Contacts, starts: Ints, stops: Ints) -> Floats:
    """How far balancing lifts a domain over its flank, if it has a flank on one side alone; else 1.

    Bins beside a chromosome's end or a gap lack half their partners, so balancing raises their weights, and
    plain decay looks like a domain there. With two flanks such a slope cancels.
    """
    flank = (stops - starts) // 2
    cuts = np.clip([starts - flank, starts, stops, stops + flank], 0, len(sample.valid))
    first, last = cuts.min(), cuts.max()
    left, _, right = np.diff(np.cumsum(np.append(0, sample.valid[first:last]))[cuts - first], axis=0)
    inflation = np.ones(len(starts))
    for index in np.flatnonzero(2 * np.minimum(left, right) < np.maximum(left, right)):
        before, inside, after, _ = np.split(sample.weights[cuts[0, index] :], cuts[1:, index] - cuts[0, index])
        outside = np.concatenate([before, after])
        if inside.any():
            inflation[index] = max(1, inside[inside > 0].mean() / outside[outside > 0].mean())
    return inflation


def _pair_by_distance(owner: Ints, sums: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Mantel-Haenszel pooling over diagonals, each scaled to a mean of 1.

    Returns the inside's excess, its variance for Poisson counts, and the pooled ratio of inside to flank.
    """
    usable = (sums[2] > 0) & (sums[3] > 0) & (sums[0] + sums[1] > 0)
    owner, (inside, flank, inside_pixels, flank_pixels) = owner[usable], sums[:, usable]
    total = inside + flank
    above = np.bincount(owner, inside * flank_pixels / total, count).astype(float)
    below = np.bincount(owner, flank * inside_pixels / total, count).astype(float)
    variance = np.bincount(owner, inside_pixels * flank_pixels / total, count).astype(float)
    folds = np.divide(above, below, out=np.where(above > 0, MAX_FOLD, np.nan), where=below > 0)
    return above - below, variance, np.minimum(folds, MAX_FOLD)


def _rank_sums(owner: Ints, sums: Floats, count: int) -> list[float]:
    order = np.argsort(owner, kind="stable")
    means = np.divide(sums[:2], sums[2:], out=np.full_like(sums[:2], np.nan), where=sums[2:] > 0)[:, order]
    return [
        rank_sum_pvalue(inside[~np.isnan(inside)], flank[~np.isnan(flank)])
        for inside, flank in np.split(means, np.searchsorted(owner[order], np.arange(1, count)), axis=1)
    ]
