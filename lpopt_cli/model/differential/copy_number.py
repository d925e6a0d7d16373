"""Steps in copy number. Two bins meet only on the copies that hold both, so a step would read as a new boundary."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.model.differential.design import Design

_SMALLEST_STEP = 0.24  # in log coverage
_LEAST_GAP = 0.03  # between the 20-80% ranges of the two sides
_MARGIN = 2  # bins, as a step's place is not exact
_FEWEST_PLATEAU_BINS = 8


def near_depth(window: int) -> int:
    """The diagonals whose coverage follows copy number and little else: 50 kb, for a window of 3 Mb."""
    return max(window // 60, 2) + 1


def find_steps(coverages: Floats, design: Design, valid: Flags, window: int) -> list[int]:
    """The steps along any tested column. Each sample has rows of near, whole and far coverage."""
    ratios = np.tensordot(design.estimators(), np.log1p(coverages), 1)
    return sorted({step for rows in ratios for step in _steps_in(rows, valid, window)})


def _steps_in(ratios: Floats, valid: Flags, window: int) -> list[int]:
    """The edges where the log ratio of near coverage moves between two plateaus: 2 Mb long, for a window of 3 Mb.

    That of the whole coverage must jump too. A TAD that changes does both, but it ends within a window, and leaves
    the coverage beyond the window as it was.
    """
    (near, whole, far), bins = ratios[:, valid], np.flatnonzero(valid)
    plateau = max(2 * window // 3, _FEWEST_PLATEAU_BINS)
    smoothing = max(plateau // 10, 3)
    stride = max(smoothing // 4, 1)
    side = plateau // stride
    if len(near) <= 2 * (plateau + stride):
        return []
    smooth = np.convolve(near, np.ones(smoothing) / smoothing, "same")[::stride]
    low, middle, high = np.quantile(sliding_window_view(smooth, side), [0.2, 0.5, 0.8], axis=1)
    gaps = np.maximum(low[side:] - high[:-side], low[:-side] - high[side:])
    # Between cell types the ratio wanders with replication timing, and a step must stand out from that.
    gaps *= np.abs(middle[side:] - middle[:-side]) > max(_SMALLEST_STEP, 2 * np.median(high - low))
    steps = []
    while gaps[best := int(gaps.argmax())] > _LEAST_GAP:
        gaps[max(best - side, 0) : best + side] = 0
        before, after, first = middle[best], middle[best + side], best * stride + plateau // 4
        around = near[first : first + 3 * plateau // 2].clip(min(before, after), max(before, after))
        edge = first + 1 + int(np.cumsum((around[:-1] - (before + after) / 2) * (after - before)).argmin())
        jump = _rise(whole, edge, 0, smoothing) / (after - before)
        lasting = _rise(near, edge, min(plateau, edge - 1, len(near) - edge - 1), 3 * plateau // 2) / (after - before)
        if jump > 0.5 and (lasting > 0.7 or _rise(far, edge, 0, plateau) / (after - before) > 0.3):
            steps.append(int(bins[edge]))
    return sorted(steps)


def _rise(values: Floats, edge: int, nearest: int, farthest: int) -> float:
    """From before an edge to after it, between these distances from it."""
    before, after = values[max(edge - farthest, 0) : edge - nearest], values[edge + nearest : edge + farthest]
    return float(np.median(after) - np.median(before))


def leave_out_steps(band: Floats, steps: list[int]) -> None:
    """Clear the pixels that cross one of these edges, or have a bin beside it."""
    for step in steps:
        if -_MARGIN < step < band.shape[1] + _MARGIN:
            for distance, diagonal in enumerate(band):
                diagonal[max(step - _MARGIN - distance, 0) : step + _MARGIN] = 0
