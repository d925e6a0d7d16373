"""Whether stored values are counts of reads, perhaps multiplied by a constant."""

from collections.abc import Iterable

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.matrices._pixels import PixelBlock

_SAMPLE_PIXELS = 20_000
_FEWEST_DISTINCT = 8  # fewer whole values can share a factor by chance
_LARGEST_LEAST_COUNT = 50  # values that start higher above their step are rounded, not counted
_ROUNDING = 0.02  # of one read, as text with few digits leaves it


def value_of_one_read(blocks: Iterable[PixelBlock]) -> float | None:
    """What one read adds to a pixel, judged by the first blocks. None if the values are no multiples of one step."""
    sample: list[Floats] = []
    for block in blocks:
        sample.append(block.counts)
        if sum(map(len, sample)) >= _SAMPLE_PIXELS:
            break
    if not sample:
        return 1.0
    return common_step(np.concatenate(sample) if len(sample) > 1 else sample[0])


def common_step(values: Floats) -> float | None:
    """The step of which some positive values are all multiples, if there is one."""
    if values.min() <= 1 and (np.rint(values) == values).all():
        return 1.0
    distinct = np.unique(values).astype(float)
    if (np.rint(distinct) == distinct).all() and distinct[-1] < 2**24:
        return float(np.gcd.reduce(distinct.astype(np.int64))) if len(distinct) >= _FEWEST_DISTINCT else 1.0
    gaps = np.diff(distinct[:200], prepend=0)
    step = gaps[gaps > 1e-5 * distinct[:200]].min()
    if distinct[0] > _LARGEST_LEAST_COUNT * step:
        return None
    for most in (10, 100, 1000):  # each round makes the step exact enough for larger counts
        if len(low := distinct[distinct <= most * step]):
            step = low.sum() / max(np.rint(low / step).sum(), 1)
    return float(step) if are_whole(distinct[distinct <= 10_000 * step] / step) else None


def are_whole(counts: Floats) -> bool:
    return bool((np.abs(counts - np.rint(counts)) <= _ROUNDING + 1e-4 * counts).all())


def as_reads(block: PixelBlock, value: float) -> PixelBlock:
    """A block of scaled counts, brought back to reads."""
    if value == 1:
        return block
    return PixelBlock(block.first, block.offsets, block.distances, np.rint(block.counts / value).astype(np.float32))
