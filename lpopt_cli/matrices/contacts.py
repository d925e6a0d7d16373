"""One chromosome's balanced band, read in tiles as it is needed, so that memory does not grow with its length."""

from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.model.band import far_ends, valid_pairs
from lpopt_cli.model.profile import Profile, measure_profile, sample_strips

TILE_BINS = 512
_KEPT_BINS = 5120  # and the margins that windows and flanks need around that many


class TiledContacts:
    def __init__(self, matrix: Matrix, chrom: str, weights: Floats, window: int) -> None:
        self._matrix, self._chrom = matrix, chrom
        self.valid: Flags = weights > 0
        # A power of two changes no ratio, and keeps products of weights inside the range of float32.
        scale = 2.0 ** -np.round(np.log2(np.median(weights[self.valid]))) if self.valid.any() else 1
        self.weights: Floats = (weights * scale).astype(np.float32)
        self._window = self._depth = window
        self._tiles: dict[int, Floats] = {}  # the least recently used comes first

    @cached_property
    def profile(self) -> Profile:
        depth = self._window
        strips = (
            (self._read(start, stop, depth), valid_pairs(self.valid[start : stop + depth], depth)[:, : stop - start])
            for start, stop in sample_strips(self.valid)
        )
        return measure_profile(strips, depth)

    def band(self, start: int, stop: int, depth: int) -> Floats:
        if depth > self._depth:
            self._depth = max(depth, self._depth * 3 // 2)
            self._tiles.clear()
        parts = []
        for index in range(start // TILE_BINS, (stop - 1) // TILE_BINS + 1):
            first = index * TILE_BINS
            parts.append(self._tile(index)[:depth, max(start - first, 0) : stop - first])
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _tile(self, index: int) -> Floats:
        tile = self._tiles.pop(index, None)
        if tile is None:
            if len(self._tiles) * TILE_BINS > _KEPT_BINS + 5 * self._depth:
                del self._tiles[next(iter(self._tiles))]
            tile = self._read(index * TILE_BINS, min((index + 1) * TILE_BINS, len(self.valid)), self._depth)
        self._tiles[index] = tile
        return tile

    def _read(self, start: int, stop: int, depth: int) -> Floats:
        width = stop - start
        band = np.zeros((depth, width), np.float32)
        if self.valid[start:stop].any():
            cells = band.reshape(-1)
            for rows, distances, counts in self._matrix.pixels(self._chrom, start, stop, depth):
                cells[distances * width + (rows - start)] = counts
            band *= far_ends(self.weights[start : stop + depth], depth)[:, :width] * self.weights[start:stop]
            band[0] = 0
        return band
