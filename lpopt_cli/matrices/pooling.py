"""Matrices made of other matrices: one in larger bins, and several added up."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.sources import MatrixSource
from lpopt_cli.base.units import format_length
from lpopt_cli.matrices._pixels import PixelBlock, sum_pixels
from lpopt_cli.matrices.counts import are_whole, as_reads, value_of_one_read
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.matrices.matrix import Matrix, Pixels, Stretch

_BLOCK_BINS = 256


def _merged(first: int, stop: int, depth: int, parts: Sequence[Pixels]) -> PixelBlock:
    """One block from rows, distances and counts that may name a pixel more than once."""
    rows, distances, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    return PixelBlock(first, *sum_pixels(rows - first, distances, counts, stop - first, depth))


class CoarsenedMatrix(Matrix):
    """Each stored bin goes to the larger bin that holds its midpoint. Stored weights no longer apply."""

    def __init__(self, source: Matrix, resolution: int) -> None:
        self._source = source
        self.path = source.path
        self.resolution = resolution
        self.grids = {name: BinGrid(grid.start, grid.end, resolution) for name, grid in source.grids.items()}
        self.open_ended = source.open_ended

    def may_have_contacts(self, chrom: str) -> bool:
        return self._source.may_have_contacts(chrom)

    def has_contacts(self, chrom: str) -> bool:
        return self._source.has_contacts(chrom)

    def close(self) -> None:
        self._source.close()

    def trans_total(self) -> float | None:
        return self._source.trans_total()

    def _coarse_bins(self, chrom: str) -> Ints:
        """For each stored bin."""
        grid = self.grids[chrom]
        return np.minimum((self._source.middles(chrom) - grid.start) // self.resolution, grid.bins - 1).astype(np.int32)

    def pixels_between(self, rows: Stretch, columns: Stretch) -> Iterator[Pixels]:
        across = self._coarse_bins(rows.chrom)
        down = self._coarse_bins(columns.chrom)
        stored = [
            Stretch(s.chrom, *np.searchsorted(bins, s[1:]).tolist()) for s, bins in ((rows, across), (columns, down))
        ]
        for i, j, values in self._source.pixels_between(*stored):
            # Both triangles of the stored pixels would meet on the diagonal of the larger bins.
            once = (i <= j) | (across[i] != down[j]) | (rows.chrom != columns.chrom)
            yield across[i[once]], down[j[once]], values[once]

    def _blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        grid = self.grids[chrom]
        coarse_bins = self._coarse_bins(chrom)
        depth = min(depth, grid.bins)
        reach = int((np.searchsorted(coarse_bins, coarse_bins + depth) - np.arange(len(coarse_bins))).max())
        for first in range(start, min(stop, grid.bins), _BLOCK_BINS):
            last = min(first + _BLOCK_BINS, stop, grid.bins)
            low, high = np.searchsorted(coarse_bins, [first, last]).tolist()
            parts = []
            for block in self._source.blocks(chrom, low, high, reach):
                rows = block.rows()
                parts.append((coarse_bins[rows], coarse_bins[rows + block.distances] - coarse_bins[rows], block.counts))
            if parts:
                yield _merged(first, last, depth, parts)


class PooledMatrix(Matrix):
    """The sum of some samples' raw counts, on the chromosomes that all have, under the first one's names."""

    def __init__(self, source: MatrixSource, parts: Sequence[Matrix]) -> None:
        self.source = source
        self.path = str(source)
        self._parts = parts
        first = parts[0]
        check_compatible(parts)
        self.resolution = first.resolution
        self.grids = {
            chrom: grid for chrom, grid in first.grids.items() if all(part.names.find(chrom) for part in parts)
        }
        self.names = ChromosomeNames(self.grids)
        for chrom in self.grids:
            check_same_grid(parts, chrom)
        self.open_ended = all(part.open_ended for part in parts)

    def parts(self) -> Sequence[Matrix]:
        return self._parts

    def may_have_contacts(self, chrom: str) -> bool:
        return any(part.may_have_contacts(part.chromosome(chrom)) for part in self._parts)

    def has_contacts(self, chrom: str) -> bool:
        return any(part.has_contacts(part.chromosome(chrom)) for part in self._parts)

    def close(self) -> None:
        for part in self._parts:
            part.close()

    def trans_total(self) -> float | None:
        totals = [total / (part.read_value or 1) for part in self._parts if (total := part.trans_total()) is not None]
        return sum(totals) if len(totals) == len(self._parts) else None

    def _blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        bins = self.grids[chrom].bins
        depth = min(depth, bins)
        values = [value_of_one_read(part.blocks(part.chromosome(chrom), 0, bins, depth)) for part in self._parts]
        for first in range(start, min(stop, bins), _BLOCK_BINS):
            last = min(first + _BLOCK_BINS, stop, bins)
            parts = []
            for part, value in zip(self._parts, values, strict=True):
                for block in part.blocks(part.chromosome(chrom), first, last, depth):
                    if value is None or not are_whole(block.counts / value):
                        raise LpoptError(
                            f"{part.path}: holds normalized values, and only raw counts can be pooled; give the "
                            "raw map, or call the samples jointly with call-joint"
                        )
                    parts.append((block.rows(), block.distances, as_reads(block, value).counts))
            if parts:
                yield _merged(first, last, depth, parts)


def check_compatible(matrices: Sequence[Matrix]) -> None:
    """Refuse matrices that differ in bin size or share no chromosome. Open-ended ones take the others' ends."""
    first = matrices[0]
    for matrix in matrices[1:]:
        if matrix.resolution != first.resolution:
            raise LpoptError(
                f"{first.path} has bins of {format_length(first.resolution)} and {matrix.path} of "
                f"{format_length(matrix.resolution)}; bring them to one size with -r"
            )
        if not any(map(matrix.names.find, first.grids)):
            raise LpoptError(
                f"{first.path} ({abbreviate_list(first.grids)}) and {matrix.path} ({abbreviate_list(matrix.grids)}) "
                "share no chromosome; give maps of one assembly"
            )
    for matrix in matrices:
        for chrom, open_grid in list(matrix.grids.items()) if matrix.open_ended else ():
            others = [(other, other.grids[name]) for other in matrices if (name := other.names.find(chrom))]
            known = [grid for other, grid in others if not other.open_ended] or [grid for _, grid in others]
            if (end := max(grid.end for grid in known)) > open_grid.position(open_grid.bins - 1):
                matrix.extend(chrom, end)
    for chrom in first.grids if len(matrices) > 1 else ():
        _settle_last_bin([(matrix, name) for matrix in matrices if (name := matrix.names.find(chrom))])


def _settle_last_bin(chromosomes: Sequence[tuple[Matrix, str]]) -> None:
    """Some tools drop a chromosome's short last bin, and some fill it up. Such a map takes the others' end."""
    ends = {matrix.grids[name].end for matrix, name in chromosomes}
    resolution = chromosomes[0][0].resolution
    exact = {end for end in ends if end % math.gcd(resolution, 1000)}
    if len(ends) > 1 and len(exact) <= 1:
        end = max(exact or ends)
        if all(abs(other - end) < resolution for other in ends):
            for matrix, name in chromosomes:
                if matrix.grids[name].position(matrix.grids[name].bins - 1) < end:
                    matrix.extend(name, end)


def check_same_grid(matrices: Sequence[Matrix], chrom: str) -> None:
    ours = matrices[0].grids[chrom]
    for matrix in matrices[1:]:
        if ours != (theirs := matrix.grids[matrix.chromosome(chrom)]):
            raise LpoptError(
                f"{chrom} runs from {ours.start:,} to {ours.end:,} in {matrices[0].path} but from "
                f"{theirs.start:,} to {theirs.end:,} in {matrix.path}; give maps of one assembly"
            )
