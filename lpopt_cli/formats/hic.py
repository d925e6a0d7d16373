"""Juicer's .hic files, versions 8 and 9, read through hictkpy."""

from collections.abc import Iterator
from typing import Any

import hictkpy
import numpy as np

from lpopt_cli.arrays import Floats
from lpopt_cli.formats.matrix import Grid, Matrix, Pixels, StoredWeights, damaged, pick_resolution

_BLOCK_CELLS = 4_000_000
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
        try:
            self.grids = {name: Grid(0, size, self.resolution) for name, size in self._file.chromosomes().items()}
            self.weight_names = list(self._file.avail_normalizations())
        except _READ_ERRORS as error:
            raise self.damaged(error) from None
        sizes = [grid.bins for grid in self.grids.values()]
        self._first_bin = dict(zip(self.grids, (np.cumsum(sizes) - sizes).tolist(), strict=True))

    @property
    def _file(self) -> Any:
        if self._handle is None:
            self._handle = hictkpy.File(self.path, self.resolution)
        return self._handle

    def close(self) -> None:
        self._handle = None

    def _fetch(self, chrom: str, rows: tuple[int, int], columns: tuple[int, int]) -> Any:
        grid = self.grids[chrom]
        ranges = (f"{chrom}\t{grid.position(first)}\t{grid.position(last)}" for first, last in (rows, columns))
        return self._file.fetch(*ranges, count_type="float64", query_type="BED")  # the default truncates floats

    def has_contacts(self, chrom: str) -> bool:
        whole = 0, self.grids[chrom].bins
        try:
            return next(iter(self._fetch(chrom, whole, whole)), None) is not None
        except _READ_ERRORS as error:
            raise self.damaged(error) from None

    def stored_weights(self, name: str, chrom: str) -> StoredWeights:
        if name not in self._weights:
            try:
                self._weights[name] = np.array(self._file.weights(name, divisive=True))
            except _READ_ERRORS as error:
                raise self.damaged(error) from None
        first = self._first_bin[chrom]
        return StoredWeights(self._weights[name][first : first + self.grids[chrom].bins], divisive=True)

    def _pixels(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[Pixels]:
        bins = self.grids[chrom].bins
        step = max(1, min(1024, _BLOCK_CELLS // depth))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            try:
                block = self._fetch(chrom, (first, last), (first, min(last + depth - 1, bins))).to_coo()
            except _READ_ERRORS as error:
                raise self.damaged(error) from None
            distances = block.col - block.row
            kept = np.flatnonzero((distances >= 0) & (distances < depth))
            yield Pixels(block.row[kept] + first, distances[kept], block.data[kept])
