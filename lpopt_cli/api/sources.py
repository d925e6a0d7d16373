"""What may stand where a path goes: a Cooler, a DataFrame, a BedTool or a list of Tad."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from lpopt_cli.base.errors import OptionError, listing, require
from lpopt_cli.base.labels import one_line
from lpopt_cli.base.text import InMemory
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import TadSet

_TABLES = "a path, a DataFrame with chrom, start and end, a BedTool or a list of Tad"


def _is(value: object, module: str, name: str) -> bool:
    """A library that is not loaded has made no value, so none is loaded to find out."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _refuse(keyword: str, value: object, expected: str) -> OptionError:
    return OptionError(f"{keyword} takes {expected}, not {'None' if value is None else type(value).__name__}")


def _path(keyword: str, value: Any, expected: str = "a path") -> Any:
    if isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str):
        require("\0" not in os.fspath(value), f"{keyword}: a path cannot hold a null character")
        return value
    raise _refuse(keyword, value, expected)


def _matrix(keyword: str, value: Any) -> Any:
    if _is(value, "cooler", "Cooler"):
        return value.filename if value.root == "/" else f"{value.filename}::{value.root}"
    return _path(keyword, value, "a path or a cooler.Cooler")


def _frame_lines(keyword: str, frame: Any) -> list[str]:
    import pandas as pd

    names = [one_line(str(name)) for name in frame.columns]
    paired = {"chrom1", "start1", "end1", "chrom2", "start2", "end2"} <= set(names)
    require(
        paired or {"chrom", "start", "end"} <= set(names),
        f"{keyword}: the DataFrame needs the columns chrom, start and end, but has {listing(names)}; rename them",
    )
    rows = ([("." if pd.isna(cell) is True else one_line(str(cell))) for cell in row] for row in frame.to_numpy(object))
    return ["#" + "\t".join(names) + "\n", *("\t".join(row) + "\n" for row in rows)]


def _table(keyword: str, value: Any) -> Any:
    if _is(value, "pandas", "DataFrame"):
        return InMemory("table", _frame_lines(keyword, value))
    if _is(value, "pybedtools", "BedTool"):
        if isinstance(value.fn, str):  # a file, with its header
            return value.fn
        return InMemory("intervals", [str(interval) for interval in value])
    if isinstance(value, TadSet):
        return InMemory("set", [f"{tad.chrom}\t{tad.start}\t{tad.end}\n" for tad in value])
    return _path(keyword, value, _TABLES)


def _tads(keyword: str, value: Any) -> Any:
    if not isinstance(value, TadSet):
        return _table(keyword, value)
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


def _convert(keyword: str, value: Any, one: Callable[[str, Any], Any], depth: int) -> Any:
    """`depth` is how many lists may be around one source."""
    if _is_list(value):
        items = list(value)
        if all(isinstance(item, Tad) for item in items) and (items or (one is _tads and not depth)):
            value = TadSet(items, extra_columns=dict.fromkeys(name for tad in items for name in tad.extra))
        elif depth:
            return [_convert(keyword, item, one, depth - 1) for item in items]
    return one(keyword, value)


# By the name of a request's type.
_KINDS: dict[str, tuple[Callable[[str, Any], Any], int]] = {
    "PathLike": (_path, 0),
    "Paths": (_path, 1),
    "OneMatrix": (_matrix, 0),
    "Matrices": (_matrix, 1),
    "OneTable": (_table, 0),
    "Tables": (_table, 1),
    "Pools": (_table, 2),
    "OneSet": (_tads, 0),
    "Sets": (_tads, 1),
}


def admit(keyword: str, kind: str, value: Any) -> Any:
    """A keyword's value as the layers below take it. `kind` is its annotation."""
    if value is None and kind.endswith("| None"):
        return None
    kind = kind.removesuffix(" | None")
    if kind == "Conditions":
        if isinstance(value, Mapping):
            return {str(name): _convert(keyword, own, _matrix, 1) for name, own in value.items()}
        kind = "Matrices"
    return _convert(keyword, value, *_KINDS[kind]) if kind in _KINDS else value
