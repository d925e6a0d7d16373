"""Juicer's .hic files, versions 8 and 9, read through hictkpy.

A query unpacks every stored block that it touches, and a block can span thousands of bins. So rows are fetched
in long stripes, and the stripes of the band are kept for the next reader.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.matrices.hic_library import hictkpy
from lpopt_cli.matrices.matrix import Grid, Matrix, Pixels, StoredWeights, damaged, pick_resolution

STRIPE_BINS = 8192
_STRIPE_PIXELS = 4_000_000  # aimed at, where whole rows are read
_KEPT_PIXELS = 8_000_000
_LEAST_DEPTH = 300  # of a stripe, so that one fetch serves the checks of the weights and the usual windows
_BLOCK_BINS = 256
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
        self._stripes: dict[int, Any] = {}  # by first row; the oldest comes first
        self._striped = ("", 0)  # their chromosome and depth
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
        self._stripes = {}

    def _fetch(self, chrom: str, start: int, stop: int, depth: int) -> Any:
        grid = self.grids[chrom]
        ranges = (f"{chrom}\t{grid.position(start)}\t{grid.position(end)}" for end in (stop, stop + depth - 1))
        # float32 is what the format stores; the default count type truncates it.
        return self._file.fetch(*ranges, count_type="float32", query_type="BED", diagonal_band_width=depth)

    def has_contacts(self, chrom: str) -> bool:
        try:
            return next(iter(self._fetch(chrom, 0, self.grids[chrom].bins, _LEAST_DEPTH)), None) is not None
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

    def _read(self, chrom: str, start: int, stop: int, depth: int) -> Any:
        """A sparse matrix whose rows and columns both count from `start`."""
        try:
            return self._fetch(chrom, start, stop, depth).to_csr()
        except _READ_ERRORS as error:
            raise self.damaged(error) from None

    def _band(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[tuple[int, Any]]:
        if chrom != self._striped[0] or depth > self._striped[1]:
            self._stripes, self._striped = {}, (chrom, max(depth, _LEAST_DEPTH))
        for first in range(start - start % STRIPE_BINS, stop, STRIPE_BINS):
            if first not in self._stripes:
                while len(self._stripes) > 1 and sum(stripe.nnz for stripe in self._stripes.values()) > _KEPT_PIXELS:
                    del self._stripes[next(iter(self._stripes))]
                self._stripes[first] = self._read(chrom, first, first + STRIPE_BINS, self._striped[1])
            yield first, self._stripes[first]

    def _whole_rows(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[tuple[int, Any]]:
        rows = STRIPE_BINS // 8
        while start < stop:
            stripe = self._read(chrom, start, min(start + rows, stop), depth)
            yield start, stripe
            start += rows
            rows = max(1, min(rows * _STRIPE_PIXELS // max(stripe.nnz, 1), rows * 4, STRIPE_BINS))

    def _pixels(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[Pixels]:
        stripes = self._whole_rows if depth > MAX_WINDOW_BINS else self._band
        for first, stripe in stripes(chrom, start, stop, depth):
            end = min(stop - first, stripe.shape[0])
            for low in range(max(start - first, 0), end, _BLOCK_BINS):
                high = min(low + _BLOCK_BINS, end)
                stored = slice(stripe.indptr[low], stripe.indptr[high])
                rows = np.repeat(np.arange(low, high, dtype=np.int32), np.diff(stripe.indptr[low : high + 1]))
                distances = stripe.indices[stored] - rows
                kept = (distances >= 0) & (distances < depth)
                yield Pixels(rows[kept] + first, distances[kept], stripe.data[stored][kept])
