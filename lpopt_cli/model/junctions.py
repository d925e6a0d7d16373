"""The map across the junction of a structural variant: where the junction lies, its share, and the stitched map.

Both sides count their bins away from the junction: 0 is the first whole bin that the derivative keeps.
docs/variants.md has the method.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpopt_cli.base.arrays import Floats, Ints

MOST_SHIFT = 2  # whole bins by which a breakpoint may move, beyond the one that it splits
CORNER = 4  # bins
RADIUS = MOST_SHIFT + CORNER + 4  # the bins from -RADIUS to RADIUS are read
LEAST_FRACTION = 0.1
_LEAST_FRACTION_IF_MOVED = 0.2  # a breakpoint moves to the best place nearby, which may be the edge of a TAD
_LEAST_FOLD = 2
_LEAST_Z = 4


class Corners(NamedTuple):
    """The reads around a junction: between its two sides, and within each."""

    across: Floats
    within: Sequence[Floats]


def snap(corners: Corners, split: Sequence[bool]) -> list[int | None]:
    """For each side, the first whole bin if the map puts it elsewhere than the given breakpoint does.

    A bin's share of contacts with the far side jumps at the breakpoint. `split` says whether the given one lies
    inside a bin.
    """
    firsts: list[int | None] = []
    for across, within, is_split in zip((corners.across, corners.across.T), corners.within, split, strict=True):
        far = across[:, RADIUS + 1 :].sum(axis=1)
        near = within.sum(axis=1) - np.triu(np.tril(within, 1), -1).sum(axis=1)
        shares = far / (far + near + 1)
        bins = np.arange(-MOST_SHIFT - 1, MOST_SHIFT + 1)
        as_given = (bins == 0) | (bins == -is_split)
        best = int(((shares[RADIUS + bins] - shares[RADIUS + bins - 1]) * (1 + as_given)).argmax())
        firsts.append(None if as_given[best] else int(bins[best]) + 1)
    return firsts


def derivative_fraction(corners: Corners, firsts: Sequence[int], blanks: int, control: Corners | None) -> float | None:
    """The share of the chromosomes that have the junction. None if the map does not support it.

    `blanks` is the number of bins that the two split bins' kept parts make up.
    """
    kept = [slice(RADIUS + first + 1, RADIUS + first + 1 + CORNER) for first in firsts]
    lost = [slice(RADIUS + first - 1 - blanks - CORNER, RADIUS + first - 1 - blanks) for first in firsts]
    new = corners.across[kept[0], kept[1]].sum()
    background = (corners.across[kept[0], lost[1]].sum() + corners.across[lost[0], kept[1]].sum()) / 2
    old = np.array([within[a, b].sum() for within, a, b in zip(corners.within, kept, lost, strict=True)])
    excess = new - background
    old = np.maximum(old - background, 0)
    if control is not None:
        ours, theirs = (sum(w[k, k].sum() for w, k in zip(c.within, kept, strict=True)) for c in (corners, control))
        background = max(background, control.across[kept[0], kept[1]].sum() * ours / max(theirs, 1))
    if new <= _LEAST_FOLD * background or excess <= _LEAST_Z * np.sqrt(new + background / 2):
        return None
    fraction = float(np.sqrt(np.prod(excess / (excess + old))))
    return fraction if fraction >= (_LEAST_FRACTION_IF_MOVED if any(firsts) else LEAST_FRACTION) else None


_BARE_SHARE = 0.1  # of the median coverage
_STEPS_IN_E_FOLD = 6
_DECAY_ROUNDS = 3
_BIAS_ROUNDS = 8


class StitchedReads(NamedTuple):
    """In the derivative's order. The first side has the bins before `junction`."""

    reads: Floats  # symmetric
    junction: int
    reference_distances: Ints | None  # of the crossing pixels, in bins; None between chromosomes

    @property
    def crossing(self) -> tuple[slice, slice]:
        return slice(self.junction), slice(self.junction, None)

    def within_sides(self) -> float:
        return float(self.reads.sum() - 2 * self.reads[self.crossing].sum())


def _decay(sides: list[tuple[Floats, Floats]]) -> Callable[[Ints], Floats]:
    """The reads of a pixel with no bias, by distance, from each side's sums of reads by distance and its bias."""
    longest = max(len(bias) for _, bias in sides)
    reads, pairs = np.zeros((2, longest))
    for sums, bias in sides:
        reads[: len(bias)] += sums
        pairs[: len(bias)] += np.correlate(bias, bias, "full")[len(bias) - 1 :]
    distances = np.arange(1, longest)
    groups = (_STEPS_IN_E_FOLD * np.log(distances)).astype(int)
    totals, sizes, moments = (np.bincount(groups, row) for row in (reads[1:], pairs[1:], pairs[1:] * distances))
    if not (seen := totals > 0).any():
        return lambda apart: 1 / np.maximum(apart, 1)
    places = np.log(moments[seen] / sizes[seen])
    levels = np.log(totals[seen] / sizes[seen])
    places, levels = np.append(places, places[-1] + 20), np.append(levels, levels[-1] - 20)  # then as 1 / distance
    return lambda apart: np.exp(np.interp(np.log(np.maximum(apart, 1)), places, levels))


def fit_bias(stitched: StitchedReads, fraction: float) -> tuple[Floats, Floats]:
    """Each bin's bias, zero where it is masked, and the reference allele's expected reads in the crossing pixels.

    Reads are fitted as bias x bias x decay. Unlike equal row sums, that does not lift the bins at the window's edges.
    """
    reads = stitched.reads
    junction = stitched.junction
    bins = len(stitched.reads)
    apart = np.abs(np.arange(bins)[:, None] - np.arange(bins))
    used = reads * (apart > 1)
    if not fraction:  # nothing is assumed of the crossing pixels
        used[stitched.crossing] = used[stitched.crossing[::-1]] = 0
    coverage = used.sum(axis=1)
    valid = coverage > _BARE_SHARE * np.median(coverage[coverage > 0]) if coverage.any() else coverage > 0
    coverage = used @ valid * valid
    bias = valid.astype(float)
    sides = (slice(junction), slice(junction, None))
    masked = reads * np.outer(valid, valid)
    sums = [np.bincount(apart[side, side].ravel(), masked[side, side].ravel()) / 2 for side in sides]
    reference = np.zeros((junction, bins - junction))
    for _ in range(_DECAY_ROUNDS):
        decay = _decay([(by_distance, bias[side]) for by_distance, side in zip(sums, sides, strict=True)])
        model = (decay(np.arange(bins)) * (np.arange(bins) > 1))[apart]
        if fraction and stitched.reference_distances is not None:
            nearest = stitched.reference_distances.min()
            farthest = stitched.reference_distances.max()
            reference = (1 - fraction) * decay(np.arange(nearest, farthest + 1))[stitched.reference_distances - nearest]
        model[stitched.crossing] = fraction * model[stitched.crossing] + reference * (apart[stitched.crossing] > 1)
        model[stitched.crossing[::-1]] = model[stitched.crossing].T
        for _ in range(_BIAS_ROUNDS):
            bias = np.sqrt(bias * coverage / np.maximum(model @ bias, 1e-9))
    return bias, reference * np.outer(bias[:junction], bias[junction:])


def derivative_map(stitched: StitchedReads, fraction: float, control: StitchedReads | None) -> tuple[Floats, Floats]:
    """The reads and the weights. The crossing pixels lose the reference allele, and are raised to a fraction of 1."""
    bias, reference = fit_bias(stitched, fraction)
    if control is not None:
        smooth = sliding_window_view(np.pad(control.reads[control.crossing], 1, "edge"), (3, 3)).mean(axis=(2, 3))
        reference = (1 - fraction) * smooth * stitched.within_sides() / max(control.within_sides(), 1)
    reads = stitched.reads.copy()
    reads[stitched.crossing] = np.maximum(reads[stitched.crossing] - reference, 0) / fraction
    reads[stitched.crossing[::-1]] = reads[stitched.crossing].T
    return reads, np.divide(1, bias, out=np.zeros(len(bias)), where=bias > 0)
