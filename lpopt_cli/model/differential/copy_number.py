"""Steps in copy number. Two bins meet only on the copies that hold both, so a step would read as a new boundary."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.model.band import NEAREST
from lpopt_cli.model.differential.compartments import tile_bins
from lpopt_cli.model.differential.design import Design

_SMALLEST_STEP = 0.24  # in log coverage: a little under one more copy among three
_PLATEAU = 2 / 3  # of the window, on each side of a step: longer than nearly any TAD
_SMOOTHING = 0.1  # of a plateau, over which the ratio is averaged
_RANGE = 0.2  # the two sides must lie apart, without this share of their lowest and of their highest values
_LEAST_JUMP = 0.5  # the share of a step that the whole coverage must show at once
_LEAST_LASTING = 0.7  # the share that must remain one plateau away, where a changed TAD would have ended
_LEAST_FAR = 0.3  # or else the share that the coverage beyond the window must show, which no TAD reaches
_MARGIN = 2  # bins, as a step's place is not exact


def near_depth(window: int) -> int:
    """The diagonals whose coverage follows copy number and little else: 50 kb, for a window of 3 Mb."""
    return max(tile_bins(window), NEAREST) + 1


def find_steps(coverages: Floats, design: Design, valid: Flags, window: int) -> list[int]:
    """The steps along any tested column. Each sample has rows of near, whole and far coverage."""
    ratios = np.tensordot(design.estimators(), np.log1p(coverages), 1)
    return sorted({step for rows in ratios for step in _steps_in(rows, valid, window)})


def _steps_in(ratios: Floats, valid: Flags, window: int) -> list[int]:
    """The edges where the log ratio of near coverage moves between two plateaus: 2 Mb long, for a window of 3 Mb.

    That of the whole coverage must jump too. A TAD that changes does both, but it ends within a window, and leaves
    the coverage beyond the window as it was.
    """
    near, whole, far = ratios[:, valid]
    bins = np.flatnonzero(valid)
    plateau = int(_PLATEAU * window)
    smoothing = max(int(_SMOOTHING * plateau), 2 * _MARGIN - 1)
    stride = max(smoothing // 2, 1)
    side = plateau // stride
    if len(near) <= 2 * (plateau + stride):
        return []
    smooth = np.convolve(near, np.ones(smoothing) / smoothing, "same")[::stride]
    low, middle, high = np.quantile(sliding_window_view(smooth, side), [_RANGE, 0.5, 1 - _RANGE], axis=1)
    gaps = np.maximum(low[side:] - high[:-side], low[:-side] - high[side:])
    # Between cell types the ratio wanders with replication timing, and a step must stand out from that.
    gaps *= np.abs(middle[side:] - middle[:-side]) > max(_SMALLEST_STEP, 2 * np.median(high - low))
    steps = []
    while gaps[best := int(gaps.argmax())] > 0:
        gaps[max(best - side, 0) : best + side] = 0
        before = middle[best]
        after = middle[best + side]
        first = best * stride + plateau // 2
        around = near[first : first + plateau].clip(min(before, after), max(before, after))
        edge = first + 1 + int(np.cumsum((around[:-1] - (before + after) / 2) * (after - before)).argmin())
        jump = _rise(whole, edge, 0, smoothing) / (after - before)
        lasting = _rise(near, edge, min(plateau, edge - 1, len(near) - edge - 1), plateau + plateau // 2) / (
            after - before
        )
        beyond = _rise(far, edge, 0, plateau) / (after - before)
        if jump > _LEAST_JUMP and (lasting > _LEAST_LASTING or beyond > _LEAST_FAR):
            steps.append(int(bins[edge]))
    return sorted(steps)


def _rise(values: Floats, edge: int, nearest: int, farthest: int) -> float:
    """From before an edge to after it, between these distances from it."""
    before = values[max(edge - farthest, 0) : edge - nearest]
    after = values[edge + nearest : edge + farthest]
    return float(np.median(after) - np.median(before))


def leave_out_steps(band: Floats, steps: list[int]) -> None:
    """Clear the pixels that cross one of these edges, or have a bin beside it."""
    for step in steps:
        if -_MARGIN < step < band.shape[1] + _MARGIN:
            for distance, diagonal in enumerate(band):
                diagonal[max(step - _MARGIN - distance, 0) : step + _MARGIN] = 0
