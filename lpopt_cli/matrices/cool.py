"""Coolers, read through h5py: it starts in a tenth of cooler's time, and reads rows without a table library."""

import re
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.errors import LpoptError, listing
from lpopt_cli.matrices.columns import Column
from lpopt_cli.matrices.matrix import DIVISIVE_NAMES, Grid, Matrix, Pixels, StoredWeights, damaged, pick_resolution

BLOCK_PIXELS = 250_000
_TABLES = ("bins", "chroms", "pixels", "indexes")
_READ_ERRORS = (OSError, KeyError, ValueError, IndexError, RuntimeError, TypeError)


def _open(path: str) -> Any:
    try:
        return h5py.File(path, "r", locking=False)  # network file systems often cannot lock
    except OSError as error:
        if "flag" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has the file open already, and HDF5 wants the same flags


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _is_cooler(node: Any) -> bool:
    return isinstance(node, h5py.Group) and all(table in node for table in _TABLES)


def _find_coolers(node: Any, depth: int = 3) -> list[Any]:
    if _is_cooler(node):
        return [node]
    children = [child for child in node.values() if isinstance(child, h5py.Group)] if depth else []
    return [cooler for child in children for cooler in _find_coolers(child, depth - 1)]


def _bin_size(group: Any) -> int:
    size = group.attrs.get("bin-size")
    if isinstance(size, np.integer | int) and size > 0:
        return int(size)
    return int((group["bins/end"][:] - group["bins/start"][:]).max())


def _coolers(file: Any, path: str, inner: str) -> dict[int, Any]:
    """The coolers at or under a group, by bin size."""
    if inner not in file:
        known = listing(group.name for group in _find_coolers(file))
        raise LpoptError(f"{path}: has no group {inner!r}; after :: give one of {known}")
    node = file[inner]
    if isinstance(node, h5py.Group) and not _is_cooler(node) and "cells" in node:
        raise LpoptError(
            f"{path}: is a single-cell file; name a cell as FILE::/cells/NAME, or pool cells with cooler merge "
            f"(its cells are {listing(node['cells'], 3)})"
        )
    groups = _find_coolers(node) if isinstance(node, h5py.Group) else []
    if not groups:
        kind, fix = "an HDF5 file with no cooler in it", "give a .cool, .mcool or .hic file"
        if "edges" in file and "regions" in file:
            kind, fix = "a FAN-C matrix", "convert it with fanc to-cooler"
        elif "matrix" in file and "intervals" in file:
            kind, fix = "a HiCExplorer .h5 matrix", "convert it with hicConvertFormat --outputFormat cool"
        raise LpoptError(f"{path}: seems to be {kind}; {fix}")
    by_size = {_bin_size(group): group for group in groups}
    if len(by_size) < len(groups):
        known = listing(group.name for group in groups)
        raise LpoptError(f"{path}: holds several matrices of one bin size; give FILE::GROUP with one of {known}")
    return by_size


def cool_resolutions(path: str, inner: str) -> list[int]:
    try:
        with _open(path) as file:
            return sorted(_coolers(file, path, inner))
    except _READ_ERRORS as error:
        raise damaged(path, error) from None


class CoolMatrix(Matrix):
    def __init__(self, path: str, inner: str, resolution: int | None) -> None:
        self.path = path
        self._nodes: dict[str, Any] = {}
        try:
            with _open(path) as file:
                coolers = _coolers(file, path, inner)
                self.resolution = pick_resolution(path, list(coolers), resolution)
                group = coolers[self.resolution]
                self._inner = group.name
                self._producer = _text(group.attrs.get("generated-by", file.attrs.get("generated-by", "")))
                self._read_tables(group)
                if _text(group.attrs.get("storage-mode")) == "square":
                    self._check_symmetry(group)
        except _READ_ERRORS as error:
            raise self.damaged(error) from None

    def _read_tables(self, group: Any) -> None:
        starts, ends = group["bins/start"][:], group["bins/end"][:]
        offsets = group["indexes/chrom_offset"][:]
        firsts, lasts = offsets[:-1][np.diff(offsets) > 0], offsets[1:][np.diff(offsets) > 0] - 1
        regular = (ends - starts == self.resolution) & (ends == np.roll(starts, -1))
        # Some writers let the last bin of a chromosome swallow the remainder.
        regular[lasts] = ends[lasts] - starts[lasts] < 2 * self.resolution
        if not regular.all() or _text(group.attrs.get("bin-type")) == "variable":
            raise LpoptError(
                f"{self.path}: has bins of variable size, or bins missing, and lpopt needs one fixed size; "
                "bin the reads again with cooler cload pairs CHROMSIZES:10000"
            )
        names = [_text(name) for name in group["chroms/name"][:][np.diff(offsets) > 0]]
        lengths = group["chroms/length"][:][np.diff(offsets) > 0]
        stops = np.minimum(ends[lasts], starts[lasts].astype(np.int64) + self.resolution)
        stops = np.where(lengths > starts[lasts], np.minimum(stops, lengths), stops)
        spans = zip(names, starts[firsts].tolist(), stops.tolist(), strict=True)
        self.grids = {name: Grid(start, stop, self.resolution) for name, start, stop in spans}
        self._first_bin = dict(zip(names, firsts.tolist(), strict=True))
        self._row_offsets: Ints = group["indexes/bin1_offset"][:].astype(np.int64)
        stored = min(len(group["pixels/bin2_id"]), len(group["pixels/count"]))
        if len(self._row_offsets) != len(starts) + 1 or self._row_offsets[-1] != stored:
            raise ValueError("its index does not match its pixels")
        columns = group["bins"].items()
        self.weight_names = [
            name for name, column in columns if column.dtype.kind == "f" and name not in ("start", "end")
        ]

    def _check_symmetry(self, group: Any) -> None:
        """Both triangles are stored. They agree if sums with the same random factor for (i, j) and (j, i) do."""
        factors = np.random.default_rng(0).uniform(1, 2, len(self._row_offsets))
        upper = lower = 0.0
        for first in range(0, self._row_offsets[-1], BLOCK_PIXELS):
            rows, columns, counts = (
                group["pixels"][name][first : first + BLOCK_PIXELS] for name in ("bin1_id", "bin2_id", "count")
            )
            marked = np.nan_to_num(counts) * factors[rows] * factors[columns]
            upper, lower = upper + marked[rows < columns].sum(), lower + marked[rows > columns].sum()
        if lower and not np.isclose(upper, lower, rtol=1e-9, atol=0):
            raise LpoptError(
                f"{self.path}: is an asymmetric matrix, and TADs need a symmetric one; "
                "load the reads again without --no-symmetric-upper"
            )

    def _node(self, name: str) -> Any:
        if not self._nodes:
            self._nodes[""] = _open(self.path)
        if name not in self._nodes:
            dataset = self._nodes[""][self._inner][name]
            self._nodes[name] = Column(dataset) if name.startswith("pixels/") else dataset
        return self._nodes[name]

    def close(self) -> None:
        if self._nodes:
            self._nodes[""].close()
        self._nodes = {}

    def has_contacts(self, chrom: str) -> bool:
        first = self._first_bin[chrom]
        return bool(self._row_offsets[first + self.grids[chrom].bins] > self._row_offsets[first])

    def stored_weights(self, name: str, chrom: str) -> StoredWeights:
        first = self._first_bin[chrom]
        try:
            column = self._node(f"bins/{name}")
            values, attributes = (column[first : first + self.grids[chrom].bins].astype(float), dict(column.attrs))
        except _READ_ERRORS as error:
            raise self.damaged(error) from None
        converged = np.ravel(attributes.get("converged", True))
        if len(converged) == len(self.grids):
            converged = converged[[list(self.grids).index(chrom)]]
        return StoredWeights(values, self._divisive(name, attributes), all(map(_truth, converged)))

    def _divisive(self, name: str, attributes: dict[str, Any]) -> bool | None:
        """Decide by the attribute, then by the producer, then by the name."""
        if "divisive_weights" in attributes:
            return _truth(attributes["divisive_weights"])
        if name.upper().removeprefix("GW_").removeprefix("INTER_") in DIVISIVE_NAMES:
            old = re.match(r"hic2cool-(\d+)\.(\d+)", self._producer)
            return not (old and (int(old[1]), int(old[2])) < (0, 5))
        return False if name == "weight" else None

    def _pixels(self, chrom: str, start: int, stop: int, depth: int) -> Iterator[Pixels]:
        first, bins = self._first_bin[chrom], self.grids[chrom].bins
        offsets = self._row_offsets[first : first + stop + 1]
        while start < stop:
            end = max(int(np.searchsorted(offsets, offsets[start] + BLOCK_PIXELS, side="right")) - 1, start + 1)
            try:
                stored = int(offsets[start]), int(offsets[end])
                columns, counts = self._node("pixels/bin2_id").read(*stored), self._node("pixels/count").read(*stored)
                rows = np.repeat(np.arange(start, end, dtype=np.int32), np.diff(offsets[start : end + 1]))
                distances = columns.astype(np.int32, copy=False) - rows
            except _READ_ERRORS as error:
                raise self.damaged(error) from None
            distances -= first
            kept = distances.view(np.uint32) < depth  # unsigned, so that the lower triangle is far away too
            if end + depth > bins:
                kept &= columns < first + bins
            yield Pixels(rows[kept], distances[kept], counts[kept])
            start = end


def _truth(value: object) -> bool:
    return _text(value).lower() not in ("false", "0")
