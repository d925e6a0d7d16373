"""The band near the diagonal, and sums over it.

A band is an array in which `band[d, i]` belongs to bins `i` and `i + d`. The same layout holds one value
per candidate domain: `values[d, i]` then belongs to the closed interval of bins `[i, i + d]`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpopt_cli.base.arrays import Flags, Floats

NEAREST = 2  # diagonals; nearer pixels hold ligation artefacts, which differ between libraries


def second_bin_values(values: NDArray[Any], depth: int) -> NDArray[Any]:
    """A read-only band whose `[d, i]` is `values[i + d]`, or zero past the end."""
    padded = np.zeros(len(values) + depth, values.dtype)
    padded[: len(values)] = values
    padded.flags.writeable = False
    return np.ndarray((depth, len(values)), padded.dtype, padded, 0, padded.strides * 2)


def valid_pairs(valid: Flags, depth: int) -> Flags:
    """Which pixels join two different valid bins."""
    pairs: Flags = second_bin_values(valid, depth) & valid
    pairs[0] = False
    return pairs


def pair_counts(valid: Flags, depth: int) -> Floats:
    """For every interval, the number of pairs of valid bins inside it. Meaningless past the last bin."""
    through = np.cumsum(valid).astype(float)
    bins: Floats = second_bin_values(through, depth) - (through - valid)
    counts: Floats = bins - 1
    counts *= bins
    counts *= 0.5
    return counts


def quantile_of(pixels: Floats, quantile: float, count: int | None = None) -> float:
    """The order statistic at or below the interpolated quantile; the same pixels lie above both.

    Given a `count`, only so many of the lowest pixels count. They are reordered.
    """
    count = len(pixels) if count is None else count
    if not count:
        return 0.0
    rank = int(quantile * (count - 1) + 1e-9)
    pixels.partition(rank)
    return float(pixels[rank])
