"""A chromosome's bins, and the tables of bins that files store."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Ints

VARIABLE = 0  # the resolution of bins that are of no one size


@dataclass(frozen=True)
class BinGrid:
    """A chromosome's bins. They need not start at 0, and the last may be short."""

    start: int
    end: int
    resolution: int

    @property
    def bins(self) -> int:
        return -((self.start - self.end) // self.resolution)

    def position(self, edge: int) -> int:
        return min(self.start + edge * self.resolution, self.end)

    def edges(self, start: int, stop: int) -> Ints:
        """Of some bins, in base pairs."""
        return np.minimum(self.start + np.arange(start, stop + 1) * self.resolution, self.end)

    def inside(self, start: int, end: int) -> tuple[int, int]:
        """The bins that lie wholly inside an interval."""
        first = min(max(-((self.start - start) // self.resolution), 0), self.bins)
        return first, self.bins if end >= self.end else max((end - self.start) // self.resolution, first)

    def nearest_bins(self, start: int, end: int) -> tuple[int, int]:
        """The bins between the bin edges nearest to an interval's ends."""
        return self._nearest_edge(start), self._nearest_edge(end)

    def _nearest_edge(self, position: int) -> int:
        below = min(max((position - self.start) // self.resolution, 0), self.bins - 1)
        return below + (position - self.position(below) > self.position(below + 1) - position)


class BinTable:
    """A file's bins, numbered through the genome. Raises ValueError if they make no sense."""

    def __init__(
        self, names: Sequence[str], offsets: Ints, starts: Ints, ends: Ints, lengths: Ints | None = None
    ) -> None:
        """Chromosome `k` has the bins from `offsets[k]` to `offsets[k + 1]`."""
        if len(offsets) != len(names) + 1 or not offsets[-1] == len(starts) == len(ends) > 0 or offsets[0] != 0:
            raise ValueError("its chromosomes do not match its bins")
        if (np.diff(offsets) < 0).any() or len(set(names)) < len(names):
            raise ValueError("its chromosomes are out of order")
        filled = np.diff(offsets) > 0
        firsts = offsets[:-1][filled]
        lasts = offsets[1:][filled] - 1
        inner = np.ones(len(starts), bool)
        inner[lasts] = False
        widths = ends - starts
        if (widths < 0).any() or starts.min() < 0 or (np.diff(starts)[inner[:-1]] < 0).any():
            raise ValueError("its bins are out of order")
        self.total = len(starts)
        self._middles = (starts + ends) // 2
        self.width = int(widths[inner].max() if inner.any() else widths.max())
        # Some writers let the last bin of a chromosome swallow the remainder.
        self.even = bool((widths[inner] == self.width).all() and (widths[lasts] < 2 * self.width).all())
        self.resolution = self.width if self.even and (ends == np.roll(starts, -1))[inner].all() else VARIABLE
        begins = starts[firsts]
        stops = ends[lasts]
        if self.resolution:
            stops = np.minimum(stops, starts[lasts] + self.resolution)
        else:
            begins = begins % self.width if self.even and self.width else begins * 0
        if lengths is not None:
            stops = np.where(lengths[filled] > starts[lasts], np.minimum(stops, lengths[filled]), stops)
        kept = [name for name, has_bins in zip(names, filled, strict=True) if has_bins]
        self.spans = dict(zip(kept, zip(firsts.tolist(), (lasts + 1).tolist(), strict=True), strict=True))
        self.grids = {
            name: BinGrid(start, stop, self.resolution or 1)
            for name, start, stop in zip(kept, begins.tolist(), stops.tolist(), strict=True)
        }

    @classmethod
    def from_rows(cls, chroms: Sequence[str], starts: Sequence[int] | Ints, ends: Sequence[int] | Ints) -> "BinTable":
        """From a chromosome's name for each bin."""
        offsets = [index for index, name in enumerate(chroms) if not index or name != chroms[index - 1]]
        names = [chroms[index] for index in offsets]
        return cls(names, np.array([*offsets, len(chroms)]), np.array(starts, np.int64), np.array(ends, np.int64))

    def middles(self, chrom: str) -> Ints:
        return self._middles[slice(*self.spans[chrom])]
