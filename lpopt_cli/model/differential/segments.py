"""The stretches between the candidates' ends. Offsets and events are constant on each pair of them.

A table holds a value for each pair, laid out like a band: `table[k, a]` belongs to segments `a` and `a + k`.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.differential._sums import add_to_segment_pairs


class Segments:
    def __init__(self, ends: Iterable[int], bins: int, longest: int, depth: int) -> None:
        """A stretch of more than `longest` bins is cut evenly. Tables reach `depth` bins from the diagonal."""
        given = sorted({0, bins, *(min(max(end, 0), bins) for end in ends)})
        cuts = [np.linspace(a, b, -((a - b) // longest), endpoint=False).astype(int) for a, b in pairwise(given)]
        self.cuts: Ints = np.concatenate([*cuts, [bins]])
        self.count = len(self.cuts) - 1
        self.reach = int((self.containing(self.cuts[1:] + depth - 1) - np.arange(self.count)).max()) + 1

    def containing(self, bins: Ints) -> Ints:
        return np.minimum(np.searchsorted(self.cuts, bins, "right") - 1, self.count - 1).astype(np.int32)

    def of_merged_bins(self, first: int, last: int, factor: int) -> Ints:
        """The segment of each bin of a band that has `factor` bins merged into one."""
        return self.containing(np.arange(first, last) * factor + factor // 2)

    def sums(self, band: Floats, segments: Ints) -> Floats:
        """The table of a band's sums. `segments` holds that of each of its bins."""
        table = np.zeros((self.reach, self.count))
        add_to_segment_pairs(band, segments, table)
        return table
