"""Juicer's .hic files, versions 8 and 9, read through hictkpy.

A query unpacks every stored block that it touches, and a block can span thousands of bins. So a chromosome is
fetched in one query, and kept until another is asked for.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.matrices._pixels import PixelBlock, select_band
from lpopt_cli.matrices.formats.hic_library import hictkpy
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.matrices.matrix import Matrix, Pixels, StoredWeights, Stretch, damaged, pick_resolution, within

_BLOCK_BINS = 512
_PROBE_DEPTH = 300
_READ_ERRORS = (RuntimeError, OSError, ValueError, IndexError, MemoryError)


def hic_resolutions(path: str) -> list[int]:
    try:
        return sorted(int(size) for size in hictkpy.MultiResFile(path).resolutions())
    except _READ_ERRORS as error:
        raise damaged(path, error) from None


class HicMatrix(Matrix):
    def __init__(self, path: str, resolution: int | None) -> None:
        self.path = path
        self.resolution = pick_resolution(path, hic_resolutions(path), resolution)
        self._handle: Any = None
        self._weights: dict[str, Floats] = {}
        self._fetched: tuple[str, int, Any] = ("", 0, None)  # chromosome, depth and pixels
        try:
            self.grids = {name: BinGrid(0, size, self.resolution) for name, size in self._file.chromosomes().items()}
            self.weight_names = list(self._file.avail_normalizations())
        except _READ_ERRORS as error:
            raise self.damaged(error) from None
        self._stored_grids = dict(self.grids)  # `extend` may lengthen the others
        sizes = [grid.bins for grid in self.grids.values()]
        self._first_bin = dict(zip(self.grids, (np.cumsum(sizes) - sizes).tolist(), strict=True))

    @property
    def _file(self) -> Any:
        if self._handle is None:
            self._handle = hictkpy.File(self.path, self.resolution)
        return self._handle

    def close(self) -> None:
        self._handle = None
        self._fetched = ("", 0, None)

    def _fetch(self, chrom: str, depth: int) -> Any:
        grid = self._stored_grids[chrom]
        band = {"diagonal_band_width": depth} if depth < grid.bins else {}
        # float32 is what the format stores; the default count type truncates it.
        return self._file.fetch(f"{chrom}\t0\t{grid.end}", count_type="float32", query_type="BED", **band)

    def has_contacts(self, chrom: str) -> bool:
        try:
            return next(iter(self._fetch(chrom, _PROBE_DEPTH)), None) is not None
        except _READ_ERRORS as error:
            raise self.damaged(error) from None

    def stored_weights(self, name: str, chrom: str) -> StoredWeights:
        if name not in self._weights:
            try:
                self._weights[name] = np.array(self._file.weights(name, divisive=True))
            except _READ_ERRORS as error:
                raise self.damaged(error) from None
        first = self._first_bin[chrom]
        return StoredWeights(self._weights[name][first : first + self._stored_grids[chrom].bins], divisive=True)

    def trans_total(self) -> float | None:
        """From the coarsest bins, which hold the same reads in the fewest pixels."""
        try:
            file = hictkpy.File(self.path, hic_resolutions(self.path)[-1])
            queries = [f"{chrom}\t0\t{grid.end}" for chrom, grid in self._stored_grids.items()]
            sums = (file.fetch(*pair, count_type="float", query_type="BED").sum() for pair in combinations(queries, 2))
            return float(sum(sums)) if len(queries) > 1 else None
        except _READ_ERRORS as error:
            raise self.damaged(error) from None

    def pixels_between(self, rows: Stretch, columns: Stretch) -> Iterator[Pixels]:
        def numbered(stretch: Stretch) -> tuple[int, int]:
            return self._first_bin[stretch.chrom] + stretch.start, self._first_bin[stretch.chrom] + stretch.stop

        first, second = sorted((rows, columns), key=numbered)
        if first.chrom == second.chrom and second.start < first.stop:  # the format has only the upper triangle
            first = second = first._replace(stop=max(first.stop, second.stop))
        ranges = [(chrom, *map(self._stored_grids[chrom].position, bins)) for chrom, *bins in (first, second)]
        if any(start == end for _, start, end in ranges):
            return
        try:
            queries = ("\t".join(map(str, words)) for words in ranges)
            found = self._file.fetch(*queries, count_type="float32", query_type="BED").to_coo()
        except _READ_ERRORS as error:
            raise self.damaged(error) from None
        pixels = found.row + numbered(first)[0], found.col + numbered(second)[0], found.data
        for i, j, values in within(pixels, numbered(rows), numbered(columns)):
            yield i - self._first_bin[rows.chrom], j - self._first_bin[columns.chrom], values

    def _blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        bins = self._stored_grids[chrom].bins
        try:
            if chrom != self._fetched[0] or min(depth, bins) > self._fetched[1]:
                self._fetched = ("", 0, None)
                self._fetched = chrom, depth, self._fetch(chrom, depth).to_csr()
            pixels = self._fetched[2]
            for first in range(start, min(stop, bins), _BLOCK_BINS):
                offsets = pixels.indptr[first : min(first + _BLOCK_BINS, stop) + 1].astype(np.int64)
                stored = slice(offsets[0], offsets[-1])
                columns = pixels.indices[stored].astype(np.int32, copy=False)
                counts = pixels.data[stored]
                yield PixelBlock(first, *select_band(offsets - offsets[0], columns, counts, first, bins, depth, bins))
        except _READ_ERRORS as error:
            raise self.damaged(error) from None
