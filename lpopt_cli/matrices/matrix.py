"""What every matrix format offers to the rest of the package."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.limits import MAX_COORDINATE, MAX_COUNT
from lpopt_cli.base.sources import MatrixSource
from lpopt_cli.base.units import format_length, split_region
from lpopt_cli.matrices._pixels import PixelBlock
from lpopt_cli.matrices.counts import are_whole, value_of_one_read
from lpopt_cli.matrices.grid import BinGrid

DIVISIVE_NAMES = ("KR", "VC", "VC_SQRT", "SCALE")  # Juicer's, also behind the prefixes GW_ and INTER_


Pixels = tuple[Ints, Ints, Floats]  # rows, columns and values


class Stretch(NamedTuple):
    """Some bins of a chromosome."""

    chrom: str
    start: int
    stop: int


def within(pixels: Pixels, rows: tuple[int, int], columns: tuple[int, int]) -> Iterator[Pixels]:
    """Those of one triangle's pixels and of their mirror images that lie in a rectangle."""
    first, second, values = pixels
    for i, j, usable in ((first, second, True), (second, first, first != second)):
        inside = (rows[0] <= i) & (i < rows[1]) & (columns[0] <= j) & (j < columns[1]) & usable
        yield i[inside], j[inside], values[inside]


class StoredWeights(NamedTuple):
    values: Floats
    divisive: bool | None  # None where the file gives no hint
    converged: bool = True
    ignored_diagonals: int | None = None  # in the balancing


class Matrix(ABC):
    """One resolution of a contact matrix. The file is opened when needed, and only ever read."""

    path: str  # the file, or for a pool its name
    source: MatrixSource  # what opens it again
    resolution: int
    grids: dict[str, BinGrid]
    weight_names: Sequence[str] = ()
    usual_width = 0  # of bins that are of one size, but with some missing
    open_ended = False  # the file does not say where its chromosome ends

    @cached_property
    def names(self) -> ChromosomeNames:
        return ChromosomeNames(self.grids)

    def chromosome(self, name: str) -> str:
        """The matrix's own spelling of a chromosome that the user asked for."""
        found = self.names.find(name)
        if found is None:
            raise LpoptError(f"{self.path}: has no chromosome {name!r}; choose among {abbreviate_list(self.grids, 8)}")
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

    def middles(self, chrom: str) -> Ints:
        """The midpoint of each stored bin."""
        grid = self.grids[chrom]
        starts = grid.start + np.arange(grid.bins) * grid.resolution
        return (starts + np.minimum(starts + grid.resolution, grid.end)) // 2

    def extend(self, chrom: str, end: int) -> None:
        """Move a chromosome's end, which the file leaves open or has rounded to a whole bin."""
        self.grids[chrom] = BinGrid(self.grids[chrom].start, end, self.resolution)

    def parts(self) -> Sequence["Matrix"]:
        """The matrices that are added up in this one."""
        return [self]

    def may_have_contacts(self, chrom: str) -> bool:
        """A check that unpacks no pixel. False is certain."""
        return True

    def has_contacts(self, chrom: str) -> bool:
        """A check that may unpack some. True may come from contacts with other chromosomes alone."""
        return self.may_have_contacts(chrom)

    def stored_weights(self, name: str, chrom: str) -> StoredWeights:
        """One of `weight_names`."""
        raise KeyError(name)

    @abstractmethod
    def _blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]: ...

    @abstractmethod
    def close(self) -> None:
        """Let go of the file. A worker process must open its own handle."""

    def blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        """Rows `start` to `stop` of a chromosome's upper triangle at distances below `depth`, from first to last."""
        for block in self._blocks(chrom, start, stop, depth):
            if not len(block.counts):
                continue
            if block.counts.min() < 0:
                raise LpoptError(
                    f"{self.path}: {chrom} has negative values, as a matrix of log ratios or z-scores does; "
                    "give raw or balanced contact counts"
                )
            if block.counts.max() > MAX_COUNT:
                raise LpoptError(
                    f"{self.path}: {chrom} has values above the limit of {MAX_COUNT:g}; give contact counts"
                )
            yield block

    def trans_total(self) -> float | None:
        """The sum of the values between chromosomes. None if the format cannot hold any."""
        return None

    def pixels_between(self, rows: Stretch, columns: Stretch) -> Iterator[Pixels]:
        """The pixels of a rectangle, from both triangles, with bins counted in their chromosomes."""
        if rows.chrom != columns.chrom:
            raise LpoptError(f"{self.path}: holds no contacts between chromosomes; give a genome-wide map")
        start = min(rows.start, columns.start)
        depth = max(rows.stop, columns.stop) - min(rows.start, columns.start)
        for block in self.blocks(rows.chrom, start, min(rows.stop, columns.stop), depth):
            firsts = block.rows()
            yield from within((firsts, firsts + block.distances, block.counts), rows[1:], columns[1:])

    def reads_between(self, rows: Stretch, columns: Stretch) -> Floats:
        """A dense rectangle of reads. Bins beyond a chromosome's ends are empty."""
        reads = np.zeros((rows.stop - rows.start, columns.stop - columns.start))
        clipped = [
            Stretch(chrom, max(start, 0), min(stop, self.grids[chrom].bins)) for chrom, start, stop in (rows, columns)
        ]
        for part in self.parts() if all(start < stop for _, start, stop in clipped) else ():
            stretches = [stretch._replace(chrom=part.chromosome(stretch.chrom)) for stretch in clipped]
            for i, j, values in part.pixels_between(*stretches):
                cells = (i - rows.start).astype(np.int64) * reads.shape[1] + (j - columns.start)
                reads += np.bincount(cells, part.as_reads(values), reads.size).reshape(reads.shape) if len(cells) else 0
        return reads

    def as_reads(self, values: Floats) -> Floats:
        if self.read_value is None or (values < 0).any() or not are_whole(values / self.read_value):
            raise LpoptError(f"{self.path}: holds normalized values, but raw counts are needed; give the raw map")
        return np.asarray(np.rint(values / self.read_value))

    @cached_property
    def read_value(self) -> float | None:
        """What one read adds to a value, judged near the diagonal of the shortest chromosomes. None if no counts."""
        chroms = sorted(
            (chrom for chrom in self.grids if self.may_have_contacts(chrom)), key=lambda c: self.grids[c].bins
        )
        return value_of_one_read(
            block for chrom in chroms for block in self.blocks(chrom, 0, self.grids[chrom].bins, 300)
        )

    @cached_property
    def highest_near_value(self) -> float:
        """The highest value on the first diagonals of any chromosome. It reads the whole file."""
        blocks = (block for chrom, grid in self.grids.items() for block in self.blocks(chrom, 0, grid.bins, 3))
        return max((float(block.counts.max()) for block in blocks), default=0.0)

    def damaged(self, error: object) -> LpoptError:
        return damaged(self.path, error)


def damaged(path: str, error: object) -> LpoptError:
    cause = " ".join(str(error).split())[:200]
    return LpoptError(f"{path}: seems to be a damaged or truncated matrix ({cause}); copy or download it again")


def asymmetry_error(path: str) -> LpoptError:
    return LpoptError(
        f"{path}: is an asymmetric matrix, and TADs need a symmetric one; give one triangle, or two that agree "
        "(cooler cload without --no-symmetric-upper)"
    )


def pick_resolution(path: str, stored: Sequence[int], wanted: int | None) -> int:
    """The stored bin size to read: the largest that the wanted one is a multiple of."""
    if wanted is None and len(stored) == 1:
        return stored[0]
    if fitting := [size for size in stored if wanted is not None and (not size or wanted % size == 0)]:
        return max(fitting)
    choices = ", ".join(f"{size} ({format_length(size)})" for size in sorted(stored) if size)
    problem = "holds several resolutions" if wanted is None else f"has no resolution {wanted}"
    raise LpoptError(f"{path}: {problem}; choose with -r among {choices}, or a multiple of one")
