"""The types of the API's arguments. Each carries the function that converts a value to paths and sets of TADs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeAlias

from lpopt_cli.api.shared.conversion import Converter, to_matrix, to_path, to_table, to_tads
from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike, split_pool, split_uri
from lpopt_cli.base.text import InMemoryTable
from lpopt_cli.intervals.tadset import TadSet

# Any stands for the classes of untyped libraries: cooler.Cooler, pybedtools.BedTool and pandas.DataFrame.
OnePath: TypeAlias = Annotated[PathLike, Converter(to_path)]
Paths: TypeAlias = Annotated[PathLike | Sequence[PathLike], Converter(to_path, nesting=1)]
OneMatrix: TypeAlias = Annotated[Any, Converter(to_matrix)]
Matrices: TypeAlias = Annotated[Any, Converter(to_matrix, nesting=1)]
Conditions: TypeAlias = Annotated[Mapping[str, Any] | Sequence[Any], Converter(to_matrix, nesting=1, named=True)]
OneTable: TypeAlias = Annotated[Any, Converter(to_table)]
Tables: TypeAlias = Annotated[Any, Converter(to_table, nesting=1)]
TablePools: TypeAlias = Annotated[Any, Converter(to_table, nesting=2)]
OneTadSet: TypeAlias = Annotated[Any, Converter(to_tads)]
TadSets: TypeAlias = Annotated[Any, Converter(to_tads, nesting=1)]


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | TadSet) else [value]


def check_standard_input(sources: Iterable[object]) -> None:
    dashes = [source for source in sources if isinstance(source, str | os.PathLike) and os.fspath(source) == "-"]
    require(len(dashes) <= 1, "standard input (-) can stand for only one file")


def files(sources: Iterable[object]) -> list[str]:
    """The files behind some inputs, which no output may replace."""
    named = (
        source for source in sources if isinstance(source, str | os.PathLike) and not isinstance(source, InMemoryTable)
    )
    return [split_uri(part)[0] for name in named for part in split_pool(name)]
