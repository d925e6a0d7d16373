"""What the formats inside HDF5 share: a table of bins, and pixels stored row after row behind an index."""

import contextlib
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.limits import MAX_COORDINATE
from lpopt_cli.matrices._pixels import PixelBlock, rows_are_sorted, select_band
from lpopt_cli.matrices.formats.hdf5_columns import Column
from lpopt_cli.matrices.grid import BinTable
from lpopt_cli.matrices.matrix import Matrix, Pixels, Stretch, asymmetry_error, damaged, within

BLOCK_PIXELS = 250_000
READ_ERRORS = (OSError, KeyError, ValueError, IndexError, RuntimeError, TypeError, AttributeError, OverflowError)


def _open(path: str) -> Any:
    try:
        return h5py.File(path, "r", locking=False)  # network file systems often cannot lock
    except OSError as error:
        if "flag" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has the file open already, and HDF5 wants the same flags


@contextlib.contextmanager
def opened(path: str) -> Iterator[Any]:
    """An open file, in which whatever cannot be read is reported as damage."""
    try:
        with _open(path) as file:
            yield file
    except READ_ERRORS as error:
        raise damaged(path, error) from None


def as_text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def as_positions(values: Ints | Floats) -> Ints:
    if values.dtype.kind == "f" and not (np.abs(values) <= MAX_COORDINATE).all():
        raise ValueError("a position is not a number, or is above the limit")
    return values.astype(np.int64)


class IndexedMatrix(Matrix):
    _row_name: str | None = None  # the dataset with each pixel's row, if the format has one beside the index

    def __init__(self, path: str, file: Any, table: BinTable, index: str, columns: str, counts: str) -> None:
        """The last three name datasets, from the file's root: a linked group's own name is a path in another file."""
        self.path = path
        self.table = table
        self.resolution = table.resolution
        self.grids = table.grids
        self.usual_width = table.width * table.even
        self._column_names = columns, counts
        self._file: Any = None
        self._columns: list[Column] = []
        self._rows: Column | None = None
        self._nodes: dict[str, Any] = {}
        self._offsets: Ints = as_positions(file[index][:])
        stored = min(len(file[columns]), len(file[counts]))
        if self._offsets.shape != (table.total + 1,) or self._offsets[0] != 0 or self._offsets[-1] != stored:
            raise ValueError("its index does not match its pixels")
        if (np.diff(self._offsets) < 0).any():
            raise ValueError("its index is out of order")

    def _check_symmetry(self, file: Any) -> None:
        """Both triangles may be stored. They agree if sums with the same random factor for (i, j) and (j, i) do."""
        factors = np.random.default_rng(0).uniform(1, 2, len(self._offsets))
        upper = lower = 0.0
        for first in range(0, self._offsets[-1], BLOCK_PIXELS):
            last = min(first + BLOCK_PIXELS, self._offsets[-1])
            columns, counts = (file[name][first:last] for name in self._column_names)
            rows = np.searchsorted(self._offsets, np.arange(first, last), "right") - 1
            marked = np.nan_to_num(counts) * factors[rows] * factors[columns]
            upper = upper + marked[rows < columns].sum()
            lower = lower + marked[rows > columns].sum()
        if lower and not np.isclose(upper, lower, rtol=1e-9, atol=0):
            raise asymmetry_error(self.path)

    def _check_index(self, offsets: Ints, columns: Ints, first_row: int) -> None:
        """Rows that the index has misplaced show in the order of their columns, or else in their last pixel."""
        if self._row_name is None or not len(columns):
            return
        if rows_are_sorted(offsets - offsets[0], columns, first_row):
            self._rows = self._rows or Column(self._node(self._row_name))
            stored = self._rows.read(int(offsets[-1]) - 1, int(offsets[-1]))
            indexed = first_row + offsets.searchsorted(offsets[-1]) - 1
        else:
            stored = self._node(self._row_name)[offsets[0] : offsets[-1]]
            indexed = first_row + np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        if np.any(stored != indexed):
            raise ValueError("its index disagrees with its pixels' rows")

    def _node(self, name: str) -> Any:
        if self._file is None:
            self._file = _open(self.path)
        if name not in self._nodes:
            self._nodes[name] = self._file[name]
        return self._nodes[name]

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file = self._rows = None
        self._columns = []
        self._nodes = {}

    def middles(self, chrom: str) -> Ints:
        return self.table.middles(chrom)

    def may_have_contacts(self, chrom: str) -> bool:
        first, end = self.table.spans[chrom]
        return bool(self._offsets[end] > self._offsets[first])

    def _read(self, start: int, stop: int) -> tuple[Ints, Floats]:
        self._columns = self._columns or [Column(self._node(name)) for name in self._column_names]
        columns, counts = (column.read(start, stop) for column in self._columns)
        if columns.dtype != np.int32:
            columns = np.clip(columns.astype(np.int64), -1, 2**31 - 1).astype(np.int32)
        return columns, counts if counts.dtype in (np.int32, np.float32) else counts.astype(float)

    def _pixel_values(self, rows: Ints, columns: Ints, stored: Floats) -> Floats:
        return stored

    def _upper_pixels(self, first_row: int, last_row: int, first_column: int, last_column: int) -> Iterator[Pixels]:
        """With bins numbered through the genome."""
        for start in range(self._offsets[first_row], self._offsets[last_row], BLOCK_PIXELS):
            try:
                columns, counts = self._read(start, min(start + BLOCK_PIXELS, int(self._offsets[last_row])))
            except READ_ERRORS as error:
                raise self.damaged(error) from None
            kept = np.flatnonzero((first_column <= columns) & (columns < last_column))
            rows = np.searchsorted(self._offsets, start + kept, "right") - 1
            upper = (rows <= columns[kept]) & np.isfinite(counts[kept])
            rows = rows[upper]
            kept = kept[upper]
            yield rows, columns[kept], self._pixel_values(rows, columns[kept], counts[kept])

    def trans_total(self) -> float | None:
        spans = self.table.spans.values()
        total = self.table.total
        sums = (
            values.sum(dtype=float)
            for span in spans
            if span[1] < total
            for *_, values in self._upper_pixels(*span, span[1], total)
        )
        return float(sum(sums)) if len(spans) > 1 else None

    def pixels_between(self, rows: Stretch, columns: Stretch) -> Iterator[Pixels]:
        row_first, row_end = self.table.spans[rows.chrom]
        column_first, column_end = self.table.spans[columns.chrom]
        across = min(row_first + rows.start, row_end), min(row_first + rows.stop, row_end)
        down = min(column_first + columns.start, column_end), min(column_first + columns.stop, column_end)
        lows, highs = zip(across, down, strict=True)
        for pixels in self._upper_pixels(min(lows), min(highs), max(lows), max(highs)):
            for i, j, values in within(pixels, across, down):
                yield i - row_first, j - column_first, values

    def _blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        first, end = self.table.spans[chrom]
        offsets = self._offsets[first : min(first + stop, end) + 1]
        while start < len(offsets) - 1:
            last = max(int(offsets.searchsorted(offsets[start] + BLOCK_PIXELS, "right")) - 1, start + 1)
            try:
                columns, counts = self._read(int(offsets[start]), int(offsets[last]))
                row_offsets = offsets[start : last + 1] - offsets[start]
                self._check_index(offsets[start : last + 1], columns, first + start)
                block = PixelBlock(
                    start, *select_band(row_offsets, columns, counts, first + start, end, depth, self.table.total)
                )
            except READ_ERRORS as error:
                raise self.damaged(error) from None
            yield block
            start = last
