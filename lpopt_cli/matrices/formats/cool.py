"""Coolers, read through h5py: it starts in a tenth of cooler's time, and reads rows without a table library."""

import logging
import posixpath
import re
from typing import Any

import h5py
import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.matrices.formats.hdf5 import READ_ERRORS, IndexedMatrix, as_positions, as_text, opened
from lpopt_cli.matrices.grid import VARIABLE, BinTable
from lpopt_cli.matrices.matrix import DIVISIVE_NAMES, StoredWeights, pick_resolution

log = logging.getLogger("lpopt")

_TABLES = ("bins", "chroms", "pixels", "indexes")
_WRAP = 2**32


def _is_cooler(node: Any) -> bool:
    return isinstance(node, h5py.Group) and all(table in node for table in _TABLES)


def _find_coolers(file: Any, name: str, depth: int = 3) -> list[str]:
    node = file.get(name)
    if _is_cooler(node):
        return [name]
    children = node if depth and isinstance(node, h5py.Group) else ()
    return [found for child in children for found in _find_coolers(file, posixpath.join(name, child), depth - 1)]


def _bin_table(group: Any) -> BinTable:
    offsets = as_positions(group["indexes/chrom_offset"][:])
    starts, ends, lengths = (as_positions(group[name][:]) for name in ("bins/start", "bins/end", "chroms/length"))
    if group["bins/end"].dtype.itemsize == 4 and ends.min() < 0:
        starts, ends, lengths = _unwrap(offsets, starts, ends, lengths)
    return BinTable([as_text(name) for name in group["chroms/name"][:]], offsets, starts, ends, lengths)


def _unwrap(offsets: Ints, starts: Ints, ends: Ints, lengths: Ints) -> tuple[Ints, Ints, Ints]:
    """`cooler cload` writes 32-bit coordinates, which wrap on a giant chromosome. The steps between them survive."""
    widths = (ends - starts) % _WRAP
    parts = [part for part in np.split(starts, offsets[1:-1]) if len(part)]
    starts = np.concatenate([np.cumsum(np.diff(part, prepend=0) % _WRAP) for part in parts])
    ends = starts + widths
    last_ends = ends[offsets[1:] - 1]
    return starts, ends, lengths + np.round((last_ends - lengths) / _WRAP).astype(np.int64) * _WRAP


def _bin_size(group: Any) -> int:
    size = group.attrs.get("bin-size")
    if isinstance(size, np.integer | int) and size > 0:
        return int(size)
    table = _bin_table(group)
    return table.width if table.even else VARIABLE


def _coolers(file: Any, path: str, inner: str) -> dict[int, str]:
    """The names of the coolers at or under a group, by bin size."""
    inner = posixpath.join("/", inner)
    node = file.get(inner)
    if node is None:
        if isinstance(link := file.get(inner, getlink=True), h5py.ExternalLink):
            raise LpoptError(
                f"{path}: {inner} is a link to {link.filename}, which cannot be opened; put that file back"
            )
        raise LpoptError(
            f"{path}: has no group {inner!r}; after :: give one of {abbreviate_list(_find_coolers(file, '/'))}"
        )
    if isinstance(node, h5py.Group) and not _is_cooler(node) and "cells" in node:
        raise LpoptError(
            f"{path}: is a single-cell file; name a cell as FILE::/cells/NAME, or pool cells with cooler "
            f"merge, as the section Single cells of the guide shows "
            f"(its cells are {abbreviate_list(node['cells'], 3)})"
        )
    names = _find_coolers(file, inner)
    if not names:
        kind = "an HDF5 file with no cooler in it"
        fix = "give a .cool, .mcool or .hic file"
        if "edges" in file and "regions" in file:
            kind = "a FAN-C matrix"
            fix = "convert it with fanc to-cooler"
        raise LpoptError(f"{path}: seems to be {kind}; {fix}")
    by_size = {_bin_size(file[name]): name for name in names}
    if len(by_size) < len(names):
        raise LpoptError(
            f"{path}: holds several matrices of one bin size; give FILE::GROUP with one of {abbreviate_list(names)}"
        )
    return by_size


def cool_resolutions(path: str, inner: str) -> list[int]:
    with opened(path) as file:
        return sorted(_coolers(file, path, inner))


def _value_column(path: str, pixels: Any) -> str:
    names = [name for name in pixels if name not in ("bin1_id", "bin2_id")]
    if "count" in names:
        return "count"
    if len(names) != 1:
        raise LpoptError(
            f"{path}: has no column named count, and its value columns are {abbreviate_list(names)}; "
            "write the contacts alone to a new file, with cooler dump and cooler load"
        )
    log.info("%s: has no column named count, so its column %s is read", path, names[0])
    return str(names[0])


class CoolMatrix(IndexedMatrix):
    def __init__(self, path: str, inner: str, resolution: int | None) -> None:
        with opened(path) as file:
            coolers = _coolers(file, path, inner)
            size = pick_resolution(path, list(coolers), resolution)
            self._inner = coolers[size]
            group = file[self._inner]
            names = ("indexes/bin1_offset", "pixels/bin2_id", f"pixels/{_value_column(path, group['pixels'])}")
            table = _bin_table(group)
            if len(table.spans) == table.total and table.width < size:  # no chromosome fills a bin
                table.resolution = size
            super().__init__(path, file, table, *(posixpath.join(self._inner, name) for name in names))
            if "bin1_id" in group["pixels"]:
                self._row_name = posixpath.join(self._inner, "pixels/bin1_id")
            self._producer = as_text(group.attrs.get("generated-by", group.file.attrs.get("generated-by", "")))
            columns = group["bins"].items()
            self.weight_names = [
                name for name, column in columns if column.dtype.kind == "f" and name not in ("start", "end")
            ]
            if as_text(group.attrs.get("storage-mode")) == "square":
                self._check_symmetry(file)
        self._weights: dict[str, tuple[StoredWeights, dict[str, bool]]] = {}

    def stored_weights(self, name: str, chrom: str) -> StoredWeights:
        if name not in self._weights:
            try:
                column = self._node(posixpath.join(self._inner, "bins", name))
                values = column[:].astype(float).reshape(self.table.total)
                attributes = dict(column.attrs)
            except READ_ERRORS as error:
                raise self.damaged(error) from None
            marks = [_truth(mark) for mark in np.ravel(attributes.get("converged", True))]
            marks = marks if len(marks) == len(self.grids) else [all(marks)] * len(self.grids)
            ignored = attributes.get("ignore_diags")
            ignored = int(ignored) if isinstance(ignored, np.integer | int) and ignored >= 0 else None
            whole = StoredWeights(values, self._divisive(name, attributes), ignored_diagonals=ignored)
            self._weights[name] = whole, dict(zip(self.grids, marks, strict=True))
        whole, converged = self._weights[name]
        return whole._replace(values=whole.values[slice(*self.table.spans[chrom])], converged=converged[chrom])

    def _divisive(self, name: str, attributes: dict[str, Any]) -> bool | None:
        """Decide by the attribute, then by the producer, then by the name."""
        if "divisive_weights" in attributes:
            return _truth(attributes["divisive_weights"])
        if name.upper().removeprefix("GW_").removeprefix("INTER_") in DIVISIVE_NAMES:
            old = re.match(r"hic2cool-(\d+)\.(\d+)", self._producer)
            return not (old and (int(old[1]), int(old[2])) < (0, 5))
        return False if name == "weight" else None


def _truth(value: object) -> bool:
    return as_text(value).lower() not in ("false", "0")
