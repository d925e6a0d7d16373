"""What every matrix format offers to the rest of the package."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.chromosomes import Names
from lpopt_cli.base.errors import LpoptError, listing
from lpopt_cli.base.limits import MAX_COORDINATE, MAX_COUNT
from lpopt_cli.base.units import format_length, split_region

DIVISIVE_NAMES = ("KR", "VC", "VC_SQRT", "SCALE")  # Juicer's, also behind the prefixes GW_ and INTER_


@dataclass(frozen=True)
class Grid:
    """A chromosome's bins. They need not start at 0, and the last may be short."""

    start: int
    end: int
    resolution: int

    @property
    def bins(self) -> int:
        return -((self.start - self.end) // self.resolution)

    def position(self, edge: int) -> int:
        return min(self.start + edge * self.resolution, self.end)

    def inside(self, start: int, end: int) -> tuple[int, int]:
        """The bins that lie wholly inside an interval."""
        first = min(max(-((self.start - start) // self.resolution), 0), self.bins)
        return first, self.bins if end >= self.end else max((end - self.start) // self.resolution, first)

    def nearest(self, start: int, end: int) -> tuple[int, int]:
        """The bins between the bin edges nearest to an interval's ends."""
        return self._nearest_edge(start), self._nearest_edge(end)

    def _nearest_edge(self, position: int) -> int:
        below = min(max((position - self.start) // self.resolution, 0), self.bins - 1)
        return below + (position - self.position(below) > self.position(below + 1) - position)


class Pixels(NamedTuple):
    """Stored counts of the upper triangle, by row within the chromosome and distance from the diagonal."""

    rows: Ints
    distances: Ints
    counts: NDArray[Any]


class StoredWeights(NamedTuple):
    values: Floats
    divisive: bool | None  # None where the file gives no hint
    converged: bool = True


class Matrix(ABC):
    """One resolution of a contact matrix. The file is opened when needed, and only ever read."""

    path: str
    resolution: int
    grids: dict[str, Grid]
    weight_names: list[str]

    @cached_property
    def names(self) -> Names:
        return Names(self.grids)

    def chromosome(self, name: str) -> str:
        """The matrix's own spelling of a chromosome that the user asked for."""
        found = self.names.find(name)
        if found is None:
            raise LpoptError(f"{self.path}: has no chromosome {name!r}; choose among {listing(self.grids, 8)}")
        return found

    def locate(self, region: str) -> tuple[str, int, int]:
        """The part of a chromosome that `chrom` or `chrom:start-end` names, clipped to its ends."""
        whole = ":" not in region or self.names.find(region)
        name, start, end = (region, 0, MAX_COORDINATE) if whole else split_region(region)
        chrom = self.chromosome(name)
        grid = self.grids[chrom]
        if start >= grid.end or end <= grid.start:
            raise LpoptError(
                f"{self.path}: {chrom} runs from {grid.start:,} to {grid.end:,}; give a --region inside that"
            )
        return chrom, max(start, grid.start), min(end, grid.end)

    @abstractmethod
    def has_contacts(self, chrom: str) -> bool:
        """A cheap check. False is certain; true may come from contacts with other chromosomes alone."""

    @abstractmethod
    def stored_weights(self, name: str, chrom: str) -> StoredWeights: ...

    @abstractmethod
    def _pixels(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[Pixels]: ...

    @abstractmethod
    def close(self) -> None:
        """Let go of the file. A worker process must open its own handle."""

    def pixels(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[Pixels]:
        """Rows `start` to `stop` of a chromosome at distances below `depth`, in blocks of whole rows."""
        for block in self._pixels(chrom, start, stop, depth):
            if block.counts.dtype.kind == "f" and not (finite := np.isfinite(block.counts)).all():
                block = Pixels(*(values[finite] for values in block))
            if not len(block.counts):
                continue
            if block.counts.min() < 0:
                raise LpoptError(
                    f"{self.path}: {chrom} has negative values, as a matrix of log ratios or z-scores does; "
                    "give raw or balanced contact counts"
                )
            if block.counts.dtype.kind == "f" and block.counts.max() > MAX_COUNT:
                raise LpoptError(
                    f"{self.path}: {chrom} has values above the limit of {MAX_COUNT:g}; give contact counts"
                )
            yield block

    def damaged(self, error: object) -> LpoptError:
        return damaged(self.path, error)


def damaged(path: str, error: object) -> LpoptError:
    cause = " ".join(str(error).split())[:200]
    return LpoptError(f"{path}: seems to be a damaged or truncated matrix ({cause}); copy or download it again")


def pick_resolution(path: str, available: list[int], wanted: int | None) -> int:
    if wanted in available or (wanted is None and len(available) == 1):
        return wanted or available[0]
    choices = ", ".join(f"{size} ({format_length(size)})" for size in sorted(available))
    problem = "holds several resolutions" if wanted is None else f"has no resolution {wanted}"
    raise LpoptError(f"{path}: {problem}; choose with -r among {choices}")
