"""The band near the diagonal, and sums over it.

A band is an array in which `band[d, i]` belongs to bins `i` and `i + d`. The same layout holds one value
per candidate domain: `values[d, i]` then belongs to the closed interval of bins `[i, i + d]`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpopt_cli.base.arrays import Flags, Floats


def far_ends(values: NDArray[Any], depth: int) -> NDArray[Any]:
    """A read-only band whose `[d, i]` is `values[i + d]`, or zero past the end."""
    padded = np.zeros(len(values) + depth, values.dtype)
    padded[: len(values)] = values
    padded.flags.writeable = False
    return np.ndarray((depth, len(values)), padded.dtype, padded, 0, padded.strides * 2)


def valid_pairs(valid: Flags, depth: int) -> Flags:
    """Which pixels join two different valid bins."""
    pairs: Flags = far_ends(valid, depth) & valid
    pairs[0] = False
    return pairs


def triangle_sums(band: Floats) -> Floats:
    """For every interval, the sum of the pixels inside it, without the diagonal.

    Each sum is built from its own pixels in a fixed order, so it does not depend on where the band starts.
    """
    depth, width = band.shape
    sums = np.zeros_like(band)
    column = np.zeros(width, band.dtype)
    for distance in range(1, min(depth, width)):
        reach = width - distance
        last = column[distance:]
        last += band[distance, :reach]
        np.add(sums[distance - 1, :reach], last, out=sums[distance, :reach])
    return sums


def pair_counts(valid: Flags, depth: int, dtype: type[np.floating[Any]]) -> Floats:
    """For every interval, the number of pairs of valid bins inside it. Meaningless past the last bin."""
    through = np.cumsum(valid).astype(dtype)
    bins: Floats = far_ends(through, depth) - (through - valid)
    counts: Floats = bins - 1
    counts *= bins
    counts *= 0.5
    return counts


def corner_sums(band: Floats, side: int) -> Floats:
    """For every interval, the sum over the square of `side` pixels that fills its far corner."""
    return _run_sums(_run_sums(band, side, 0), side, 1)


def _run_sums(band: Floats, count: int, slant: int) -> Floats:
    """At each `[d, i]`, the sum of `band[d - k, i + slant * k]` for `k` below `count`, by doubling."""
    if count == 1:
        return band
    half = _run_sums(band, count // 2, slant)
    sums = half.copy()
    for part, shift in [(half, count // 2)] + [(band, count - 1)] * (count % 2):
        sums[shift:, : max(band.shape[1] - slant * shift, 0)] += part[:-shift, slant * shift :]
    return sums
