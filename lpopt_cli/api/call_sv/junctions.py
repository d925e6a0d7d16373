"""A junction on a matrix's bins: its two sides, the reads around it, and their stitched map."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.intervals.vcf import Breakend, Junction
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.matrices.matrix import Matrix, Stretch
from lpopt_cli.model.expected import smooth_decay
from lpopt_cli.model.junctions import MOST_SHIFT, RADIUS, Corners, StitchedReads, snap

REACH = 3_500_000
MOST_BINS = 1000  # on each side
_STRIPS = 128
_FEWEST_STRIPS = 16
_STRIP_ROWS = 16


class Side(NamedTuple):
    """What the derivative keeps at one breakend. Its bins count away from the junction, from the first whole one."""

    end: Breakend
    grid: BinGrid

    @property
    def direction(self) -> int:
        return -1 if self.end.strand == "+" else 1

    @property
    def edge(self) -> int:
        """The bin edge at which the whole bins begin."""
        offset = self.end.position - self.grid.start
        size = self.grid.resolution
        return offset // size if self.direction < 0 else -(-offset // size)

    @property
    def split_share(self) -> float:
        """How much is kept of the bin that the breakpoint splits."""
        return abs((self.end.position - self.grid.start) / self.grid.resolution - self.edge)

    def bins(self, start: int, stop: int) -> Ints:
        return self.edge - (self.direction < 0) + self.direction * np.arange(start, stop)

    def position(self, bins: int) -> int:
        """Where so many whole bins end."""
        return self.grid.position(max(self.edge + self.direction * bins, 0))

    def moved(self, first: int) -> "Side":
        """With the breakpoint in the middle of the bin before this one."""
        middle = self.grid.start + (self.edge + self.direction * (first - 0.5)) * self.grid.resolution
        return self._replace(end=self.end._replace(position=min(max(int(middle), self.grid.start), self.grid.end)))

    def room(self, others: Iterable["Side"], reach: int) -> int:
        """Its whole bins, as far as the reach, the chromosome's end or the next breakpoint."""
        gaps = [(other.edge - self.edge) * self.direction for other in others if other.end.chrom == self.end.chrom]
        to_end = self.edge if self.direction < 0 else self.grid.bins - self.edge
        return min(reach // self.grid.resolution, MOST_BINS, to_end, *(gap for gap in gaps if gap > 2 * MOST_SHIFT))


def sides_of(junction: Junction, matrix: Matrix) -> list[Side]:
    """Under the matrix's names of the chromosomes."""
    ends = [end._replace(chrom=matrix.chromosome(end.chrom)) for end in (junction.first, junction.second)]
    return [Side(end, matrix.grids[end.chrom]) for end in ends]


def blank_bins(sides: Sequence[Side]) -> int:
    """Split bins mix both alleles' neighbours, so masked bins stand for the parts that are kept."""
    return round(sum(side.split_share for side in sides))


def _reads(matrix: Matrix, rows: tuple[Side, Ints], columns: tuple[Side, Ints]) -> Floats:
    stretches = [Stretch(matrix.chromosome(s.end.chrom), int(b.min()), int(b.max()) + 1) for s, b in (rows, columns)]
    reads = matrix.reads_between(*stretches)
    return np.asarray(reads[np.ix_(rows[1] - stretches[0].start, columns[1] - stretches[1].start)])


def read_corners(matrix: Matrix, sides: Sequence[Side]) -> Corners:
    first, second = ((side, side.bins(-RADIUS, RADIUS)) for side in sides)
    return Corners(_reads(matrix, first, second), [_reads(matrix, first, first), _reads(matrix, second, second)])


def snapped(sides: Sequence[Side], corners: Corners) -> tuple[list[Side], list[int]]:
    """The sides where the map has them, and by how many bins each has moved."""
    firsts = snap(corners, [side.split_share > 0 for side in sides])
    moved = [side if first is None else side.moved(first) for side, first in zip(sides, firsts, strict=True)]
    return moved, [first or 0 for first in firsts]


class Derivative(NamedTuple):
    """The first side towards the junction, the blank bins, and then the second side away from it."""

    sides: Sequence[Side]
    lengths: Sequence[int]  # in whole bins

    @property
    def blanks(self) -> int:
        return blank_bins(self.sides)

    def side_bins(self) -> list[tuple[Side, Ints]]:
        first, second = self.sides
        return [(first, first.bins(-self.blanks, self.lengths[0])[::-1]), (second, second.bins(0, self.lengths[1]))]

    def stitch(self, matrix: Matrix) -> StitchedReads:
        first, second = self.side_bins()
        across = _reads(matrix, first, second)
        junction = len(first[1])
        reads = np.block([[_reads(matrix, first, first), across], [across.T, _reads(matrix, second, second)]])
        reads[self.lengths[0] : junction] = reads[:, self.lengths[0] : junction] = 0
        in_cis = first[0].end.chrom == second[0].end.chrom
        return StitchedReads(reads, junction, np.abs(first[1][:, None] - second[1]) if in_cis else None)


def sampled_decay(matrix: Matrix, depth: int) -> Floats | None:
    """The mean reads by distance, in strips of rows that are spread evenly over the map. None if few have reads."""
    rows = {
        chrom: grid.bins - depth - _STRIP_ROWS
        for chrom, grid in matrix.grids.items()
        if matrix.may_have_contacts(chrom)
    }
    chroms = [chrom for chrom in rows if rows[chrom] > 0]
    firsts = np.cumsum([0, *(rows[chrom] for chrom in chroms)])
    sums = np.zeros(depth)
    counted = 0
    for place in np.unique(np.linspace(0, firsts[-1], _STRIPS * bool(chroms), endpoint=False).astype(int)).tolist():
        index = int(np.searchsorted(firsts, place, "right")) - 1
        chrom = chroms[index]
        start = place - int(firsts[index])
        reads = matrix.reads_between(
            Stretch(chrom, start, start + _STRIP_ROWS), Stretch(chrom, start, start + _STRIP_ROWS + depth)
        )
        band = np.array([row[k : k + depth] for k, row in enumerate(reads)])
        covered = band[:, 2:].any(axis=1)
        sums = sums + band[covered].sum(axis=0)
        counted = counted + int(covered.sum())
    return smooth_decay(sums, np.full(depth, counted)) if counted >= _FEWEST_STRIPS * _STRIP_ROWS else None
