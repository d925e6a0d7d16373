"""The types of the API's arguments. Each says whether it names an input or an output, and how a value is converted."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from lpopt_cli.base.errors import OptionError, abbreviate_list, require
from lpopt_cli.base.file_types import HDF5, HIC, PathLike, describe_file, split_uri
from lpopt_cli.base.labels import one_line
from lpopt_cli.base.sources import MatrixSource, TextSource
from lpopt_cli.base.tables import Table
from lpopt_cli.base.units import Length
from lpopt_cli.intervals.rows import names_intervals
from lpopt_cli.intervals.sample_sheet import Sheet, read_sheet
from lpopt_cli.intervals.tad_writer import format_bed_table
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import TadSet

if TYPE_CHECKING:
    from cooler import Cooler
    from pandas import DataFrame
    from pybedtools import BedTool
else:  # Placeholders, as each of these libraries takes longer to load than a chromosome takes to call.
    Cooler, DataFrame, BedTool = (type(name, (), {}) for name in ("Cooler", "DataFrame", "BedTool"))

_TABLES = "a path, a DataFrame with chrom, start and end, a BedTool or a list of Tad"


def _is(value: object, module: str, name: str) -> bool:
    """A library that is not loaded has made no value, so none is loaded to find out."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def wrong_type_error(keyword: str, value: object, expected: str) -> OptionError:
    return OptionError(f"{keyword} takes {expected}, not {'None' if value is None else type(value).__name__}")


def _to_name(keyword: str, value: object) -> str:
    if isinstance(value, str | Integral | os.PathLike):
        return str(value)
    raise wrong_type_error(keyword, value, "text, or a list of it")


def _to_path(keyword: str, value: object, expected: str = "a path") -> PathLike:
    if isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str):
        require("\0" not in os.fspath(value), f"{keyword}: a path cannot hold a null character")
        return value
    raise wrong_type_error(keyword, value, expected)


def _to_matrix(keyword: str, value: Any) -> MatrixSource:
    if _is(value, "cooler", "Cooler"):
        return MatrixSource((value.filename if value.root == "/" else f"{value.filename}::{value.root}",))
    if _is_list(value) and (parts := [_to_matrix(keyword, part) for part in value]):
        return MatrixSource.pooled(parts)
    return MatrixSource.of(_to_path(keyword, value, "a path or a cooler.Cooler, or a list of them to pool"))


def _frame_lines(frame: Any, cell_text: Callable[[Any], str] = str) -> list[str]:
    import pandas as pd

    def text(cell: object) -> str:
        plain = "." if pd.isna(cell) is True else one_line(cell_text(cell))
        return '"{}"'.format(plain.replace('"', '""')) if '"' in plain else plain

    rows = [map(str, frame.columns), *frame.to_numpy(object)]
    return ["\t".join(map(text, row)) + "\n" for row in rows]


def _to_table(keyword: str, value: Any) -> TextSource:
    if isinstance(value, TextSource):
        return value
    if _is(value, "pandas", "DataFrame"):
        header, *rows = _frame_lines(value)
        if keyword == "chrom_alias":
            return TextSource("table", rows)
        require(
            names_intervals(header),
            f"{keyword}: the DataFrame needs the columns chrom, start and end, but has "
            f"{abbreviate_list(value.columns)}; rename them",
        )
        return TextSource("table", ["#" + header, *rows])
    if _is(value, "pybedtools", "BedTool"):
        in_a_file = isinstance(value.fn, str)  # which keeps its header
        return TextSource(value.fn) if in_a_file else TextSource("intervals", map(str, value))
    if isinstance(value, Table):
        return TextSource("table", [format_bed_table(value)])
    if isinstance(value, TadSet):
        return TextSource("set", (f"{tad.chrom}\t{tad.start}\t{tad.end}\n" for tad in value))
    return TextSource(_to_path(keyword, value, _TABLES))


def _to_tads(keyword: str, value: object) -> TextSource | TadSet:
    if not isinstance(value, TadSet):
        return _to_table(keyword, value)
    for tad in value:
        typed = isinstance(tad, Tad) and isinstance(tad.chrom, str)
        typed = typed and isinstance(tad.start, Integral) and isinstance(tad.end, Integral)
        require(
            typed and 0 <= tad.start < tad.end, f"{keyword}: {tad!r} needs a chromosome's name and 0 <= start < end"
        )
    return value


def _to_matrix_or_table(keyword: str, value: Any) -> MatrixSource | TextSource:
    if _is(value, "cooler", "Cooler"):
        return _to_matrix(keyword, value)
    path = split_uri(_to_path(keyword, value, "a path or a cooler.Cooler"))[0]
    return (
        _to_matrix(keyword, value) if os.path.isfile(path) and describe_file(path) in (HDF5, HIC) else TextSource(value)
    )


def _to_sheet(keyword: str, value: object) -> Sheet:
    def cell_text(cell: object) -> str:
        return os.fspath(_to_matrix(keyword, cell)) if _is(cell, "cooler", "Cooler") else str(cell)

    if _is(value, "pandas", "DataFrame"):
        return read_sheet(TextSource("the sheet", _frame_lines(value, cell_text)))
    return value if isinstance(value, Sheet) else read_sheet(_to_path(keyword, value, "a path or a DataFrame"))


def _to_files(keyword: str, value: object) -> list[TextSource]:
    """A folder stands for its .npz files."""
    path = _to_path(keyword, value)
    return [TextSource(file) for file in (sorted(Path(path).glob("*.npz")) if os.path.isdir(path) else [path])]


def _is_list(value: object) -> bool:
    single = isinstance(value, str | bytes | os.PathLike | Mapping | TadSet)
    return isinstance(value, Iterable) and not (
        single or _is(value, "pandas", "DataFrame") or _is(value, "pybedtools", "BedTool")
    )


@dataclass(frozen=True)
class Converter:
    """How an argument becomes what the layers below take."""

    convert_one: Callable[[str, object], object]
    nesting: int = 0  # how many lists the result has around one value
    named: bool = False  # a mapping from names to such values will do too
    is_input: bool = False
    writes: str | None = None  # the format of an output, as `Outputs.claim` takes it, or "folder"

    def __call__(self, keyword: str, value: Any) -> object:
        if self.named and isinstance(value, Mapping):
            return {str(name): replace(self, named=False)(keyword, item) for name, item in value.items()}
        if _is_list(value):
            value = list(value)
            empty_set = self.convert_one is _to_tads and not self.nesting
            if all(isinstance(item, Tad) for item in value) and (value or empty_set):
                value = TadSet(value, extra_columns=dict.fromkeys(name for tad in value for name in tad.extra))
        if not self.nesting:
            return self.convert_one(keyword, value)
        inner = Converter(self.convert_one, self.nesting - 1)
        return [inner(keyword, item) for item in (value if _is_list(value) else [value])]


def _input(convert: Callable[[str, object], object], nesting: int = 0, named: bool = False) -> Converter:
    return Converter(convert, nesting, named, is_input=True)


_Matrix: TypeAlias = PathLike | Cooler | Sequence[PathLike | Cooler]
_Table: TypeAlias = PathLike | DataFrame | BedTool | Table | Sequence[Tad]

Names: TypeAlias = Annotated[str | Sequence[str], Converter(_to_name, nesting=1)]

Lengths: TypeAlias = Length | Sequence[Length]
OnePath: TypeAlias = Annotated[PathLike, Converter(_to_path)]
Paths: TypeAlias = Annotated[PathLike | Sequence[PathLike], Converter(_to_path, nesting=1)]

OneMatrix: TypeAlias = Annotated[_Matrix, _input(_to_matrix)]
Matrices: TypeAlias = Annotated[_Matrix | Sequence[_Matrix], _input(_to_matrix, 1)]
Conditions: TypeAlias = Annotated[Mapping[str, _Matrix] | Sequence[_Matrix], _input(_to_matrix, 1, named=True)]
MatrixOrTable: TypeAlias = Annotated[PathLike | Cooler, _input(_to_matrix_or_table)]
OneTable: TypeAlias = Annotated[_Table, _input(_to_table)]
Tables: TypeAlias = Annotated[_Table | Sequence[_Table], _input(_to_table, 1)]
TablePools: TypeAlias = Annotated[_Table | Sequence[_Table | Sequence[_Table]], _input(_to_table, 2)]
OneTadSet: TypeAlias = Annotated[_Table, _input(_to_tads)]
TadSets: TypeAlias = Annotated[_Table | Sequence[_Table], _input(_to_tads, 1)]
SampleSheet: TypeAlias = Annotated[PathLike | DataFrame, _input(_to_sheet)]
FilesOrFolders: TypeAlias = Annotated[PathLike | Sequence[PathLike], _input(_to_files, 1)]

HtmlOutput: TypeAlias = Annotated[PathLike, Converter(_to_path, writes="html")]
TableOutput: TypeAlias = Annotated[PathLike, Converter(_to_path, writes="tsv")]
PictureOutput: TypeAlias = Annotated[PathLike, Converter(_to_path, writes="picture")]
BinaryOutput: TypeAlias = Annotated[PathLike, Converter(_to_path, writes="binary")]
OutputFolder: TypeAlias = Annotated[PathLike, Converter(_to_path, writes="folder")]
