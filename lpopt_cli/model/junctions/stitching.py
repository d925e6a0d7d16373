"""The derivative chromosome's map around a junction, as if every copy had it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpopt_cli.base.arrays import Floats, Ints

_BARE_SHARE = 0.1  # of the median coverage
_STEPS_IN_E_FOLD = 6
_DECAY_ROUNDS, _BIAS_ROUNDS = 3, 8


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
    places, levels = np.log(moments[seen] / sizes[seen]), np.log(totals[seen] / sizes[seen])
    places, levels = np.append(places, places[-1] + 20), np.append(levels, levels[-1] - 20)  # then as 1 / distance
    return lambda apart: np.exp(np.interp(np.log(np.maximum(apart, 1)), places, levels))


def fit_bias(stitched: StitchedReads, fraction: float) -> tuple[Floats, Floats]:
    """Each bin's bias, zero where it is masked, and the reference allele's expected reads in the crossing pixels.

    Reads are fitted as bias x bias x decay. Unlike equal row sums, that does not lift the bins at the window's edges.
    """
    reads, junction, bins = stitched.reads, stitched.junction, len(stitched.reads)
    apart = np.abs(np.arange(bins)[:, None] - np.arange(bins))
    used = reads * (apart > 1)
    if not fraction:  # nothing is assumed of the crossing pixels
        used[stitched.crossing] = used[stitched.crossing[::-1]] = 0
    coverage = used.sum(axis=1)
    valid = coverage > _BARE_SHARE * np.median(coverage[coverage > 0]) if coverage.any() else coverage > 0
    coverage, bias, sides = used @ valid * valid, valid.astype(float), (slice(junction), slice(junction, None))
    masked = reads * np.outer(valid, valid)
    sums = [np.bincount(apart[side, side].ravel(), masked[side, side].ravel()) / 2 for side in sides]
    reference = np.zeros((junction, bins - junction))
    for _ in range(_DECAY_ROUNDS):
        decay = _decay([(by_distance, bias[side]) for by_distance, side in zip(sums, sides, strict=True)])
        model = (decay(np.arange(bins)) * (np.arange(bins) > 1))[apart]
        if fraction and stitched.reference_distances is not None:
            nearest, farthest = stitched.reference_distances.min(), stitched.reference_distances.max()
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
