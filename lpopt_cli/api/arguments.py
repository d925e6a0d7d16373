"""The kinds of arguments. The door turns each into paths and sets of TADs, by the name of its kind."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from lpopt_cli.base.errors import require
from lpopt_cli.base.sniff import PathLike, split_pool, split_uri
from lpopt_cli.base.text import InMemory
from lpopt_cli.intervals.tadset import TadSet

Paths = PathLike | Sequence[PathLike]
OneMatrix: TypeAlias = Any  # a path or a Cooler
OneTable: TypeAlias = Any  # a path, a DataFrame, a BedTool or a list of Tad
OneSet: TypeAlias = Any  # the same, read as TADs
Matrices: TypeAlias = OneMatrix | Sequence[OneMatrix]
Tables: TypeAlias = OneTable | Sequence[OneTable]
Pools: TypeAlias = Tables | Sequence[Tables]
Sets: TypeAlias = OneSet | Sequence[OneSet]
Conditions: TypeAlias = Mapping[str, Matrices] | Sequence[OneMatrix]


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | TadSet) else [value]


def check_standard_input(sources: Iterable[object]) -> None:
    dashes = [source for source in sources if isinstance(source, str | os.PathLike) and os.fspath(source) == "-"]
    require(len(dashes) <= 1, "standard input (-) can stand for only one file")


def files(sources: Iterable[object]) -> list[str]:
    """The files behind some inputs, which no output may replace."""
    named = (source for source in sources if isinstance(source, str | os.PathLike) and not isinstance(source, InMemory))
    return [split_uri(part)[0] for name in named for part in split_pool(name)]
