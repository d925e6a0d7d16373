"""The sample sheet: a table with the columns sample and matrix, and if wanted ctcf, condition and any others."""

import difflib
import logging
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.fields import MISSING, split_fields
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.sources import MatrixSource, TextSource, display_name
from lpopt_cli.base.text import read_lines
from lpopt_cli.intervals.text_rows import Row, RowShape, TableType, column_key, read_rows

SAMPLE_NAME = r"\w[\w.+-]*"
_REPLICATE_COLUMN = re.compile(r"(bio(logical)?)?rep(licate)?(id|number|no)?|donor|patient|individual")
_MISSING = ("", ".", "NA")
log = logging.getLogger("lpopt")


class Sample(NamedTuple):
    matrices: list[str]  # its lanes; each may end in ::GROUP
    peaks: list[str]
    cells: dict[str, list[str]]  # each other column's distinct values over its rows, by the lower-case name

    def source(self, name: str) -> MatrixSource:
        return MatrixSource(tuple(self.matrices), name)

    @property
    def condition(self) -> str:
        return self.cells.get("condition", [""])[0]

    @property
    def files(self) -> list[str]:
        return [*(uri.split("::")[0] for uri in self.matrices), *self.peaks]


@dataclass(frozen=True)
class Sheet:
    source: TextSource
    samples: dict[str, Sample]

    def __str__(self) -> str:
        return display_name(self.source)

    @property
    def files(self) -> list[str]:
        return [*self.source.files, *(file for sample in self.samples.values() for file in sample.files)]

    def check(self) -> None:
        for name, sample in self.samples.items():
            sample.source(name).check()

    def column(self, name: str, option: str) -> dict[str, str]:
        """Each sample's value in a column that this option names. It is empty where the sheet has none, or NA."""
        key = name.lower()
        if key == "sample":
            return {sample: sample for sample in self.samples}
        known = next(iter(self.samples.values())).cells
        if key not in known:
            others = f"its other columns are {abbreviate_list(known, 8)}" if known else "it has no other columns"
            raise LpoptError(f"{self}: has no column {name}, which {option} needs; {others}")
        for label, sample in self.samples.items():
            if len(sample.cells[key]) > 1:
                raise LpoptError(f"{self}: the lanes of {label} differ in {name}; give each library a name of its own")
        cells = {label: sample.cells[key][0] for label, sample in self.samples.items()}
        return {label: "" if cell in MISSING else cell for label, cell in cells.items()}

    def pooled(self, column: str) -> dict[str, Sample]:
        """Add up the samples that share a value of a column, and name each sum by that value."""
        values = self.column(column, "--pool")
        check_levels(self, column, set(values.values()))
        if not any(values.values()):
            raise LpoptError(f"{self}: no sample has a {column}, which --pool needs; fill it in")
        if left_out := [name for name, value in values.items() if not value]:
            log.warning("%s: %s are left out, for having no %s", self, abbreviate_list(left_out), column)
        pools: dict[str, Sample] = {}
        for name, value in values.items():
            if value:
                earlier = pools.get(value, Sample([], [], {}))
                sample = self.samples[name]
                pools[value] = Sample(
                    earlier.matrices + sample.matrices, list(dict.fromkeys(earlier.peaks + sample.peaks)), {}
                )
        return pools


def _header_shape(line: str, header: RowShape | None) -> RowShape | None:
    """A sheet has no layout by position, so every line after its header is a row, but for a repeat of the header."""
    if header is None or _SHEET.header(line):
        return None
    fields = split_fields(line, header.separator)
    has_row_name = len(fields) == len(header.header) + 1 and fields[0].isdecimal()
    return header.after_row_names() if has_row_name else header


_NEEDS = "needs a header with the columns sample and matrix, then a row a sample"
_SHEET: TableType = TableType(
    {"sheet": [["sample", "samplename", "sampleid"], ["matrix"]]},
    _header_shape,
    could_be_title=lambda _: True,
    diagnose=lambda *_: "no header is found",
    fix=f"a sheet {_NEEDS}",
    number_at=None,
)


def _check_spelling(path: object, header: list[str]) -> None:
    """Any other column is allowed, so one that was meant to be ours must not pass for such."""
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise LpoptError(f"{path}: needs a header with one column named {repeated[0]}; rename the other")
    for column, aliases in (("ctcf", ("peaks", "peak", "ctcf_peaks", "ctcf peaks")), ("condition", ())):
        near = difflib.get_close_matches(column, header, 1, 0.75) or [name for name in header if name in aliases]
        if near and column not in header:
            raise LpoptError(f"{path}: needs a header with one column named {column}; rename {near[0]!r}")


def _paths(folder: Path, cell: str) -> list[str]:
    pieces = [cell] if (folder / cell.split("::")[0]).is_file() else filter(None, map(str.strip, cell.split(",")))
    return [os.path.join(folder.absolute(), piece) for piece in pieces]


def _with_lane(sample: Sample, lane: Sample, place: str) -> Sample:
    lanes = "rows with one sample name are lanes, which are pooled"
    if set(lane.matrices) & set(sample.matrices):
        raise LpoptError(f"{place} has this matrix twice, and {lanes}; remove the row")
    if lane.condition != sample.condition:
        raise LpoptError(f"{place} is in two conditions, but {lanes}; give each library a name of its own")
    cells = {
        column: list(dict.fromkeys(values + lane.cells.get(column, [""]))) for column, values in sample.cells.items()
    }
    return Sample(sample.matrices + lane.matrices, list(dict.fromkeys(sample.peaks + lane.peaks)), cells)


def check_levels(path: object, column: str, levels: set[str]) -> None:
    if len({unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in levels}) < len(levels):
        raise LpoptError(f"{path}: one of {', '.join(sorted(levels))} in {column} is spelled in two ways; mend it")


def _read_lane(row: Row, folder: Path) -> tuple[str, Sample]:
    place = f"{row.source}, line {row.line}"
    header = [name.lower() for name in row.shape.header]
    name, matrix = map(row.cell, row.shape.positions)
    if row.fields[len(header) :] or not matrix:
        raise LpoptError(f"{place}: the cells do not match the header; separate them as it does")
    if not re.fullmatch(SAMPLE_NAME, name) or name == "joint":
        raise LpoptError(f"{place}: {name!r} cannot name a file; use another name of letters, digits and _.+-")
    cells = {
        column: "" if row.cell(at) in _MISSING else row.cell(at)
        for at, column in enumerate(header)
        if column and at not in row.shape.positions
    }
    peaks = cells.pop("ctcf", "")
    lane = Sample(
        _paths(folder, matrix),
        _paths(folder, peaks) if peaks else [],
        {column: [cell] for column, cell in cells.items()},
    )
    if "=" in lane.condition or "," in lane.condition:
        raise LpoptError(f"{place}: the condition {lane.condition!r} holds = or a comma; rename it")
    if missing := [file for file in lane.files if not os.path.isfile(file)]:
        raise LpoptError(f"{place}: {missing[0]} does not exist; paths count from the sheet's folder")
    return name, lane


def read_sheet(path: PathLike) -> Sheet:
    """Rows with one name are a sample's lanes. A relative path counts from the sheet's folder, if it has one."""
    source = path if isinstance(path, TextSource) else TextSource(path)
    shown = display_name(source)
    in_folder = source.files and os.path.isfile(source) and not source.name.startswith("/dev/")
    folder = Path(source).parent if in_folder else Path()
    samples: dict[str, Sample] = {}

    def check_header(header: RowShape) -> None:
        _check_spelling(shown, [name.lower() for name in header.header])

    for row in read_rows(read_lines(source), shown, _SHEET, check_header):
        name, lane = _read_lane(row, folder)
        samples[name] = (
            _with_lane(samples[name], lane, f"{shown}, line {row.line}: {name}") if name in samples else lane
        )
    if not samples:
        raise LpoptError(f"{shown}: has no samples; it {_NEEDS}")
    check_levels(shown, "condition", {sample.condition for sample in samples.values()})
    if len({bool(sample.peaks) for sample in samples.values()}) > 1:
        raise LpoptError(f"{shown}: only some samples have ctcf, and a joint call needs it for all or for none")
    _warn_of_pooled_replicates(shown, samples)
    return Sheet(source, samples)


def _warn_of_pooled_replicates(sheet: str, samples: dict[str, Sample]) -> None:
    for column in next(iter(samples.values())).cells:
        differing = [name for name, sample in samples.items() if len(sample.cells[column]) > 1]
        if differing and _REPLICATE_COLUMN.fullmatch(column_key(column)):
            log.warning(
                "%s: the rows of %s differ in %s, but rows with one sample name are pooled as lanes; give each "
                "replicate a name of its own",
                *(sheet, abbreviate_list(differing), column),
            )
