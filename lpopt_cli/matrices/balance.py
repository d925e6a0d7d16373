"""Iterative correction of one chromosome, with the filters and defaults of `cooler balance --cis-only`."""

import contextlib
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from scipy.sparse import csr_array

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.matrices.matrix import Pixels

IGNORED_DIAGONALS = 2
MIN_PIXELS = 10
MAD_MAX = 5
TOLERANCE = 1e-5
MAX_ITERATIONS = 200
_DIVERGED = 1e60
MEMORY_BYTES = 160_000_000  # pixels beyond this wait in a temporary file


class _Blocks:
    """The upper triangle as sparse blocks of rows, to be multiplied many times."""

    def __init__(self, bins: int, spill: IO[bytes]) -> None:
        self._bins, self._spill = bins, spill
        self._held: list[tuple[int, Any]] = []
        self._bytes = self._spilled = 0

    def add(self, pixels: Pixels) -> None:
        first = int(pixels.rows.min())
        places = (pixels.rows - first).astype(np.int32), (pixels.rows + pixels.distances).astype(np.int32)
        block = csr_array((pixels.counts.astype(float), places), shape=(int(places[0].max()) + 1, self._bins))
        self._bytes += block.data.nbytes + block.indices.nbytes
        if self._bytes <= MEMORY_BYTES:
            self._held.append((first, block))
        else:
            pickle.dump((first, block), self._spill, pickle.HIGHEST_PROTOCOL)
            self._spilled += 1

    def _all(self) -> Iterator[tuple[int, Any]]:
        yield from self._held
        self._spill.seek(0)
        for _ in range(self._spilled):
            yield pickle.load(self._spill)

    def times(self, vector: Floats) -> Floats:
        """The whole symmetric matrix times a vector."""
        product = np.zeros(self._bins)
        for first, block in self._all():
            rows = slice(first, first + block.shape[0])
            product[rows] += block @ vector
            product += block.T @ vector[rows]
        return product


@contextlib.contextmanager
def _spill_file() -> Iterator[IO[bytes]]:
    try:
        with tempfile.SpooledTemporaryFile(max_size=1) as file:  # nameless, and created only if written to
            yield file
    except OSError as error:
        raise LpoptError(
            f"balancing needs a temporary file, which failed ({error.strerror}); "
            "set TMPDIR to a folder with room, or store weights with cooler balance"
        ) from None


def balance_chromosome(pixels: Iterable[Pixels], bins: int) -> tuple[Floats, bool]:
    """Multiplicative weights, NaN at bins that are filtered out, and whether they converged."""
    with _spill_file() as spill:
        blocks = _Blocks(bins, spill)
        partners = np.zeros(bins, int)
        for block in pixels:
            kept = (block.distances >= IGNORED_DIAGONALS) & (block.counts > 0)
            if kept.any():
                block = Pixels(*(values[kept] for values in block))
                blocks.add(block)
                partners += np.bincount(block.rows, minlength=bins)
                partners += np.bincount(block.rows + block.distances, minlength=bins)
        weights = ((partners >= MIN_PIXELS) & _well_covered(blocks.times(np.ones(bins)))).astype(float)
        for _ in range(MAX_ITERATIONS):
            sums = weights * blocks.times(weights)
            covered = sums[sums > 0]
            if not len(covered):
                return np.full(bins, np.nan), True
            weights /= np.where(sums > 0, sums / covered.mean(), 1)
            if covered.var() < TOLERANCE or weights.max() > _DIVERGED:
                break
    return np.where(weights > 0, weights / np.sqrt(covered.mean()), np.nan), bool(covered.var() < TOLERANCE)


def _well_covered(coverage: Floats) -> Any:
    if not coverage.any():
        return coverage > 0
    logs = np.log(coverage[coverage > 0])
    centre = np.median(logs)
    return coverage >= np.exp(centre - MAD_MAX * np.median(np.abs(logs - centre))) * (1 - 1e-12)
