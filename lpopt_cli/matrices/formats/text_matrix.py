"""What the text formats share: pixels that come in any order, sorted into chromosomes as they are parsed."""

import logging
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.limits import MAX_COORDINATE, MAX_TEXT_PIXELS
from lpopt_cli.matrices._pixels import PixelBlock, select_band, sum_pixels
from lpopt_cli.matrices.formats.number_table import NumberTable
from lpopt_cli.matrices.grid import BinTable
from lpopt_cli.matrices.matrix import Matrix, Pixels, Stretch, asymmetry_error, within
from lpopt_cli.matrices.pixel_store import ArrayLocations, TemporaryArrays

log = logging.getLogger("lpopt")

_BLOCK_BINS = 512
_TRANS = ""  # stands for a chromosome's name


class TextMatrix(Matrix):
    """The pixels wait in a temporary file, and one chromosome's are in memory at a time."""

    def __init__(
        self,
        path: str,
        table: BinTable,
        pixels: Iterable[Pixels],
        *,
        open_ended: bool = False,
        by_mate: bool = False,
        with_trans: bool = False,
    ) -> None:
        """The pixels' bins are numbered through the genome. Those between chromosomes are kept only `with_trans`.

        With `by_mate`, the two triangles may hold different reads, each listed by the order of its mates.
        """
        self.path = path
        self.table = table
        self.open_ended = open_ended
        self._by_mate = by_mate
        self.resolution = table.resolution
        self.grids = dict(table.grids)
        self.usual_width = table.width * table.even
        self._temporary = TemporaryArrays()
        self._locations: dict[str, list[ArrayLocations]] = {}
        self._loaded: tuple[str, PixelBlock | None] = ("", None)
        names = list(table.spans)
        firsts = np.array([first for first, _ in table.spans.values()])
        sizes = np.zeros(len(names), int)
        self._trans_sums = np.zeros((2, 2))  # plain and with a random factor for each bin, above and below the diagonal
        factors = np.random.default_rng(0).uniform(1, 2, table.total if len(names) > 1 else 0)
        for rows, columns, values in pixels:
            owners = np.searchsorted(firsts, rows, "right") - 1
            filled = np.isfinite(values) & (values != 0)
            kept = (owners == np.searchsorted(firsts, columns, "right") - 1) & filled
            if (trans := filled & ~kept).any():
                i = rows[trans]
                j = columns[trans]
                counts = values[trans]
                self._trans_sums += [np.bincount(i > j, sums, 2) for sums in (counts, counts * factors[i] * factors[j])]
                if with_trans:
                    self._keep(_TRANS, [i.astype(np.int32), j.astype(np.int32), counts.astype(np.float32)])
            sizes += np.bincount(owners[kept], minlength=len(names))
            check_size(path, int(sizes.max()))
            for owner in np.unique(owners[kept]):
                on_chrom = kept & (owners == owner)
                places = [(bins[on_chrom] - firsts[owner]).astype(np.int32) for bins in (rows, columns)]
                self._keep(names[owner], [*places, np.clip(values[on_chrom], -1e30, 1e30).astype(np.float32)])

    def _keep(self, chrom: str, arrays: Sequence[Ints | Floats]) -> None:
        try:
            self._locations.setdefault(chrom, []).append(self._temporary.put(arrays))
        except OSError as error:
            raise LpoptError(
                f"{self.path}: reading it needs a temporary file, which failed ({error.strerror}); "
                "set TMPDIR to a folder with room"
            ) from None

    def middles(self, chrom: str) -> Ints:
        return self.table.middles(chrom)

    def may_have_contacts(self, chrom: str) -> bool:
        return chrom in self._locations

    def close(self) -> None:
        self._loaded = ("", None)

    def _trans_is_mirrored(self) -> bool:
        return bool(np.isclose(self._trans_sums[1, 0], self._trans_sums[1, 1], rtol=1e-9, atol=0))

    def trans_total(self) -> float | None:
        return float(self._trans_sums[0].sum() / (1 + self._trans_is_mirrored())) if len(self.grids) > 1 else None

    def pixels_between(self, rows: Stretch, columns: Stretch) -> Iterator[Pixels]:
        if rows.chrom == columns.chrom:
            yield from super().pixels_between(rows, columns)
            return
        row_first, column_first = (self.table.spans[stretch.chrom][0] for stretch in (rows, columns))
        across, down = (
            (first + start, first + stop) for first, (_, start, stop) in ((row_first, rows), (column_first, columns))
        )
        for i, j, values in map(self._temporary.get, self._locations.get(_TRANS, ())):
            once = (i < j) | (not self._trans_is_mirrored())
            for i_found, j_found, found in within((i[once], j[once], values[once]), across, down):
                yield i_found - row_first, j_found - column_first, found

    def _load(self, chrom: str, bins: int) -> PixelBlock:
        parts = map(self._temporary.get, self._locations[chrom])
        rows, columns, values = (np.concatenate(column) for column in zip(*parts, strict=True))
        low = np.minimum(rows, columns)
        distances = np.abs(columns - rows)
        above = rows < columns
        below = rows > columns
        if above.any() and below.any():
            upper, lower = (sum_pixels(low[side], distances[side], values[side], bins, bins) for side in (above, below))
            merged = sum_pixels(low[above | below], distances[above | below], values[above | below], bins, bins)
            if len(merged[1]) < len(upper[1]) + len(lower[1]):  # else each pixel is listed once, on either side
                factors = np.random.default_rng(0).uniform(1, 2, bins)
                marked = values * factors[rows] * factors[columns]
                if len(upper[1]) == len(lower[1]) and np.isclose(marked[above].sum(), marked[below].sum(), 1e-5, 0):
                    low = low[~below]
                    distances = distances[~below]
                    values = values[~below]
                elif self._by_mate and (values == np.rint(values)).all():
                    log.warning(
                        "%s: its two triangles differ, and are added, as is right for reads listed by the order of "
                        "their mates; if they are two samples, give one triangle",
                        self.path,
                    )
                else:
                    raise asymmetry_error(self.path)
        return PixelBlock(0, *sum_pixels(low, distances, values, bins, bins))

    def _blocks(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        if chrom not in self._locations:
            return
        first, end = self.table.spans[chrom]
        bins = end - first
        if self._loaded[0] != chrom:
            self.close()
            self._loaded = chrom, self._load(chrom, bins)
        whole = self._loaded[1]
        assert whole is not None
        for low in range(start, min(stop, bins), _BLOCK_BINS):
            offsets = whole.offsets[low : min(low + _BLOCK_BINS, stop) + 1]
            stored = slice(offsets[0], offsets[-1])
            rows = np.repeat(np.arange(low, low + len(offsets) - 1, dtype=np.int32), np.diff(offsets))
            columns = rows + whole.distances[stored]
            counts = whole.counts[stored]
            yield PixelBlock(low, *select_band(offsets - offsets[0], columns, counts, low, bins, depth, bins))


def check_positions(path: str, places: Floats) -> None:
    if not ((places >= 0) & (places <= MAX_COORDINATE) & (places == np.rint(places))).all():
        raise LpoptError(
            f"{path}: has a row whose positions are not whole numbers from 0 up; give two positions or bin numbers, "
            "then the count"
        )


def numbered_pixels(table: NumberTable) -> Iterator[Pixels]:
    """The rows of a table of two positions or bin numbers and a value."""
    for lines in table.chunks():
        values = table.numbers(lines)
        check_positions(table.path, values[:, :2])
        yield values[:, 0].astype(np.int64), values[:, 1].astype(np.int64), values[:, 2]


def check_size(path: str, pixels: int) -> None:
    if pixels > MAX_TEXT_PIXELS:
        raise LpoptError(
            f"{path}: has more than the limit of {MAX_TEXT_PIXELS:,} pixels on one chromosome of a text matrix; "
            "convert it with cooler load"
        )


def even_bins(chrom: str, start: int, bins: int, size: int) -> BinTable:
    starts = start + np.arange(bins, dtype=np.int64) * size
    return BinTable([chrom], np.array([0, bins]), starts, starts + size)


def missing_options_error(path: str, kind: str, size: bool, chrom: bool) -> LpoptError:
    """The error for a file that leaves its bin size or its chromosome open."""
    missing = " and ".join(["its bin size"] * size + ["its chromosome"] * chrom)
    options = " and ".join(["-r"] * size + ["a single --chrom"] * chrom)
    return LpoptError(f"{path}: seems to be {kind}, which does not give {missing}; give {options}")
