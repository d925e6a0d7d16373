"""HiCExplorer's .h5 files: a compressed sparse row matrix beside a table of bins."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.matrices._pixels import PixelBlock
from lpopt_cli.matrices.counts import are_whole, common_step
from lpopt_cli.matrices.formats.hdf5 import IndexedMatrix, as_positions, as_text, opened
from lpopt_cli.matrices.grid import BinTable
from lpopt_cli.matrices.matrix import StoredWeights

_SAMPLE_PIXELS = 20_000


def is_hicexplorer(path: str) -> bool:
    with opened(path) as file:
        return "matrix" in file and "intervals" in file


class HicExplorerMatrix(IndexedMatrix):
    """hicCorrectMatrix applies its factors to the stored values. Where undoing them gives counts, those are read."""

    def __init__(self, path: str) -> None:
        import_module("hdf5plugin")  # teaches h5py the Blosc filter
        self._undo: Floats | None = None  # a stored value times both its bins' entries is a count
        with opened(path) as file:
            chroms, starts, ends = (file[f"intervals/{name}_list"][:] for name in ("chr", "start", "end"))
            table = BinTable.from_rows([as_text(name) for name in chroms], as_positions(starts), as_positions(ends))
            super().__init__(path, file, table, "matrix/indptr", "matrix/indices", "matrix/data")
            if "correction_factors" in file and file["correction_factors"].size == table.total:
                self._undo = self._find_undoing(file)
        self.weight_names = () if self._undo is None else ("weight",)

    def _find_undoing(self, file: Any) -> Floats | None:
        """ICE divides by the factors, and Knight-Ruiz multiplies by them. Either may scale the result."""
        factors = np.ravel(file["correction_factors"][:]).astype(float)
        factors[~((factors > 0) & np.isfinite(factors))] = np.nan
        columns = file["matrix/indices"][:_SAMPLE_PIXELS]
        values = file["matrix/data"][:_SAMPLE_PIXELS]
        rows = np.searchsorted(self._offsets, np.arange(len(values)), "right") - 1
        if not len(values) or are_whole(values[values > 0]):
            return None
        for undo in (factors, 1 / factors):
            counts = values * undo[rows] * undo[columns]
            counts = counts[counts > 0]
            if len(counts) and (step := common_step(counts)) is not None:
                scaled: Floats = undo / np.sqrt(step)
                return scaled
        return None

    def stored_weights(self, name: str, chrom: str) -> StoredWeights:
        assert self._undo is not None
        return StoredWeights(self._undo[slice(*self.table.spans[chrom])], divisive=True)

    def _pixel_values(self, rows: Ints, columns: Ints, stored: Floats) -> Floats:
        if self._undo is None:
            return stored
        counts: Floats = np.rint(np.nan_to_num(stored * self._undo[rows] * self._undo[columns])).astype(np.float32)
        return counts

    def _blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        for block in super()._blocks(chrom, start, stop, depth):
            rows = block.rows() + self.table.spans[chrom][0]
            counts = self._pixel_values(rows, rows + block.distances, block.counts)
            yield PixelBlock(block.first, block.offsets, block.distances, counts)

    def _node(self, name: str) -> object:
        import_module("hdf5plugin")  # a worker that was spawned has not seen the constructor
        return super()._node(name)
