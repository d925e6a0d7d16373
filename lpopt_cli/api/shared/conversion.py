"""What may stand where a path goes: a Cooler, a DataFrame, a BedTool or a list of Tad."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from lpopt_cli.base.errors import OptionError, abbreviate_list, require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.labels import one_line
from lpopt_cli.base.tables import Table
from lpopt_cli.base.text import InMemoryTable
from lpopt_cli.intervals.tad_writer import format_bed_table
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import TadSet

_TABLES = "a path, a DataFrame with chrom, start and end, a BedTool or a list of Tad"


def _is(value: object, module: str, name: str) -> bool:
    """A library that is not loaded has made no value, so none is loaded to find out."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _refuse(keyword: str, value: object, expected: str) -> OptionError:
    return OptionError(f"{keyword} takes {expected}, not {'None' if value is None else type(value).__name__}")


def to_path(keyword: str, value: object, expected: str = "a path") -> PathLike:
    if isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str):
        require("\0" not in os.fspath(value), f"{keyword}: a path cannot hold a null character")
        return value
    raise _refuse(keyword, value, expected)


def to_matrix(keyword: str, value: Any) -> PathLike:
    if _is(value, "cooler", "Cooler"):
        return value.filename if value.root == "/" else f"{value.filename}::{value.root}"
    return to_path(keyword, value, "a path or a cooler.Cooler")


def _frame_lines(keyword: str, frame: Any) -> list[str]:
    import pandas as pd

    names = [one_line(str(name)) for name in frame.columns]
    paired = {"chrom1", "start1", "end1", "chrom2", "start2", "end2"} <= set(names)
    require(
        paired or {"chrom", "start", "end"} <= set(names),
        f"{keyword}: the DataFrame needs the columns chrom, start and end, but has {abbreviate_list(names)}; "
        "rename them",
    )
    rows = ([("." if pd.isna(cell) is True else one_line(str(cell))) for cell in row] for row in frame.to_numpy(object))
    return ["#" + "\t".join(names) + "\n", *("\t".join(row) + "\n" for row in rows)]


def to_table(keyword: str, value: Any) -> PathLike:
    if _is(value, "pandas", "DataFrame"):
        return InMemoryTable("table", _frame_lines(keyword, value))
    if _is(value, "pybedtools", "BedTool"):
        if isinstance(value.fn, str):  # a file, with its header
            return value.fn
        return InMemoryTable("intervals", [str(interval) for interval in value])
    if isinstance(value, Table):
        return InMemoryTable("table", format_bed_table(value).splitlines(keepends=True))
    if isinstance(value, TadSet):
        return InMemoryTable("set", [f"{tad.chrom}\t{tad.start}\t{tad.end}\n" for tad in value])
    return to_path(keyword, value, _TABLES)


def to_tads(keyword: str, value: object) -> PathLike | TadSet:
    if not isinstance(value, TadSet):
        return to_table(keyword, value)
    for tad in value:
        fine = (
            isinstance(tad, Tad)
            and isinstance(tad.chrom, str)
            and all(hasattr(end, "__index__") for end in (tad.start, tad.end))
        )
        require(fine and 0 <= tad.start < tad.end, f"{keyword}: {tad!r} needs a chromosome's name and 0 <= start < end")
    return value


def _is_list(value: object) -> bool:
    single = isinstance(value, str | bytes | os.PathLike | Mapping | TadSet)
    return isinstance(value, Iterable) and not (
        single or _is(value, "pandas", "DataFrame") or _is(value, "pybedtools", "BedTool")
    )


@dataclass(frozen=True)
class Converter:
    """How an argument becomes what the layers below take."""

    convert_one: Callable[[str, object], object]
    nesting: int = 0  # how many lists may be around one value
    named: bool = False  # a mapping from names to such values will do too

    def __call__(self, keyword: str, value: object) -> object:
        if self.named and isinstance(value, Mapping):
            return {str(name): replace(self, named=False)(keyword, item) for name, item in value.items()}
        if isinstance(value, Iterable) and _is_list(value):
            items = list(value)
            empty_set = self.convert_one is to_tads and not self.nesting
            if all(isinstance(item, Tad) for item in items) and (items or empty_set):
                value = TadSet(items, extra_columns=dict.fromkeys(name for tad in items for name in tad.extra))
            elif self.nesting:
                return [Converter(self.convert_one, self.nesting - 1)(keyword, item) for item in items]
        return self.convert_one(keyword, value)
