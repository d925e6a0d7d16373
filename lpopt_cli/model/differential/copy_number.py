"""Steps in copy number. Two bins meet only on the copies that hold both, so a step would read as a new boundary."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpopt_cli.base.arrays import Flags, Floats

_SMALLEST_STEP = 0.24  # in log coverage
_LEAST_GAP = 0.03  # between the 20-80% ranges of the two sides
_MARGIN = 2  # bins, as a step's place is not exact
_FEWEST_PLATEAU_BINS = 8


def near_depth(window: int) -> int:
    """The diagonals whose coverage follows copy number and little else: 50 kb, for a window of 3 Mb."""
    return max(window // 60, 2) + 1


def find_steps(near: Floats, whole: Floats, valid: Flags, window: int) -> list[int]:
    """The edges where a log ratio of coverage moves from one plateau to another: 2 Mb long, for a window of 3 Mb.

    `near` is that ratio near the diagonal. `whole` is over the whole window, and must jump too, by half as much.
    """
    near, whole, bins = near[valid], whole[valid], np.flatnonzero(valid)
    plateau = max(2 * window // 3, _FEWEST_PLATEAU_BINS)
    smoothing = max(plateau // 10, 3)
    stride = max(smoothing // 4, 1)
    side = plateau // stride
    if len(near) <= 2 * (plateau + stride):
        return []
    smooth = np.convolve(near, np.ones(smoothing) / smoothing, "same")[::stride]
    low, middle, high = np.quantile(sliding_window_view(smooth, side), [0.2, 0.5, 0.8], axis=1)
    gaps = np.maximum(low[side:] - high[:-side], low[:-side] - high[side:])
    gaps *= np.abs(middle[side:] - middle[:-side]) > _SMALLEST_STEP
    steps = []
    while gaps[best := int(gaps.argmax())] > _LEAST_GAP:
        gaps[max(best - side, 0) : best + side] = 0
        before, after, first = middle[best], middle[best + side], best * stride + plateau // 4
        around = near[first : first + 3 * plateau // 2].clip(min(before, after), max(before, after))
        edge = first + 1 + int(np.cumsum((around[:-1] - (before + after) / 2) * (after - before)).argmin())
        jump = whole[edge : edge + smoothing].mean() - whole[max(edge - smoothing, 0) : edge].mean()
        if jump / (after - before) > 0.5:
            steps.append(int(bins[edge]))
    return sorted(steps)


def leave_out_steps(band: Floats, steps: list[int]) -> None:
    """Clear the pixels that cross one of these edges, or have a bin beside it."""
    for step in steps:
        if -_MARGIN < step < band.shape[1] + _MARGIN:
            for distance, diagonal in enumerate(band):
                diagonal[max(step - _MARGIN - distance, 0) : step + _MARGIN] = 0
