"""Whether a matrix holds counts of reads, perhaps scaled, and whether it is balanced. Its values decide."""

from collections.abc import Iterable

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.matrices._loops import Block
from lpopt_cli.matrices.store import PixelStore

_SAMPLE_PIXELS = 20_000
_FEWEST_DISTINCT = 8  # fewer whole values can share a factor by chance
_LARGEST_LEAST_COUNT = 50  # values that start higher above their step are rounded, not counted
_ROUNDING = 0.02  # of one read, as text with few digits leaves it
_FLAT_SPREAD = 0.08  # of log row sums: genome-wide balancing leaves cis sums this uneven, raw maps twice that and more


def read_value(blocks: Iterable[Block]) -> float | None:
    """What one read adds to a pixel, judged by the first blocks. None if the values are no multiples of one step."""
    sample: list[Floats] = []
    for block in blocks:
        sample.append(block.counts)
        if sum(map(len, sample)) >= _SAMPLE_PIXELS:
            break
    if not sample:
        return 1.0
    values = np.concatenate(sample) if len(sample) > 1 else sample[0]
    if values.min() == 1 and (np.rint(values) == values).all():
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


def as_reads(block: Block, value: float) -> Block:
    """A block of scaled counts, brought back to reads."""
    if value == 1:
        return block
    return Block(block.first, block.offsets, block.distances, np.rint(block.counts / value).astype(np.float32))


def spread(sums: Floats, bins: Flags) -> float:
    """A robust standard deviation of the log row sums of some bins."""
    logs = np.log(sums[bins & (sums > 0)])
    return float(1.4826 * np.median(np.abs(logs - np.median(logs)))) if len(logs) else 0.0


def is_balanced(store: PixelStore, counted: bool, bins: Flags) -> bool:
    """Whether the row sums are even. Those of `counted` values must be more even than counting noise allows."""
    beyond = store.row_sums(2)
    if counted:
        covered = beyond[bins & (beyond > 0)]
        limit = 0.4 / np.sqrt(np.median(covered)) if len(covered) >= 50 else -1
        if spread(beyond, bins) > _FLAT_SPREAD * 3:
            return False
    else:
        limit = _FLAT_SPREAD
    # Tools differ in the diagonals that they leave out, and in whether the main one counts once or twice.
    main, first = store.row_sums(0, 1), store.row_sums(1, 2)
    choices = (beyond, beyond + first, beyond + first + main / 2, beyond + first + main)
    if not beyond.any():
        return False
    return any(spread(sums, bins) <= limit or (not counted and _is_cut_out(sums, bins)) for sums in choices)


def _is_cut_out(sums: Floats, bins: Flags) -> bool:
    """Part of a balanced map has sums that drift, as far contacts are missing, but that do not jump from bin to bin."""
    steps = np.abs(np.diff(np.log(sums[bins & (sums > 0)])))
    return len(steps) > 0 and bool(np.median(steps) <= _FLAT_SPREAD / 2) and spread(sums, bins) <= 2 * _FLAT_SPREAD
