"""The sample sheet: a table with the columns sample and matrix, and if wanted ctcf, condition and any others."""

import difflib
import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import split_fields
from lpopt_cli.base.text import read_lines

SAMPLE_NAME = r"\w[\w.+-]*"
_FILE_COLUMNS = ("sample", "matrix", "ctcf")
_SEPARATORS = ("\t", ";", ",", "|", None)
_MISSING = ("", ".", "NA")


class Sample(NamedTuple):
    matrices: list[str]  # its lanes; each may end in ::GROUP
    peaks: list[str]
    cells: dict[str, list[str]]  # each other column's distinct values over its rows, by the lower-case name

    @property
    def matrix(self) -> str:
        return ",".join(self.matrices)

    @property
    def ctcf(self) -> str:
        return ",".join(self.peaks)

    @property
    def condition(self) -> str:
        return self.cells.get("condition", [""])[0]

    @property
    def files(self) -> list[str]:
        return [*(uri.split("::")[0] for uri in self.matrices), *self.peaks]


def _find_header(path: Path, lines: list[tuple[int, str]]) -> tuple[int, str | None, list[str]]:
    """The header's place among the lines, its separator and its names. Titles may come before it."""
    for place, (_, line) in enumerate(lines):
        for separator in _SEPARATORS:
            names = [name.lstrip("# ").lower() for name in split_fields(line, separator)]
            if names.count("sample") == names.count("matrix") == 1 and place + 1 < len(lines):
                return place, separator, names
    raise LpoptError(f"{path}: needs a header with the columns sample and matrix, then a row a sample")


def _check_spelling(path: Path, header: list[str]) -> None:
    """Any other column is allowed, so one that was meant to be ours must not pass for such."""
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise LpoptError(f"{path}: needs a header with one column named {repeated[0]}; rename the other")
    for column, aliases in (("ctcf", ("peaks", "peak", "ctcf_peaks", "ctcf peaks")), ("condition", ())):
        near = difflib.get_close_matches(column, header, 1, 0.75) or [name for name in header if name in aliases]
        if near and column not in header:
            raise LpoptError(f"{path}: needs a header with one column named {column}; rename {near[0]!r}")


def _paths(folder: Path, cell: str) -> list[str]:
    parts = [cell] if (folder / cell.split("::")[0]).is_file() else filter(None, map(str.strip, cell.split(",")))
    return [os.path.join(folder.absolute(), part) for part in parts]


def _with_lane(sample: Sample, lane: Sample, place: str) -> Sample:
    lanes = "rows with one sample name are lanes, which are pooled"
    if set(lane.matrices) & set(sample.matrices):
        raise LpoptError(f"{place} has this matrix twice, and {lanes}; remove the row")
    if lane.condition != sample.condition:
        raise LpoptError(f"{place} is in two conditions, but {lanes}; give each library a name of its own")
    cells = {column: list(dict.fromkeys(values + lane.cells[column])) for column, values in sample.cells.items()}
    return Sample(sample.matrices + lane.matrices, list(dict.fromkeys(sample.peaks + lane.peaks)), cells)


def check_levels(path: Path, column: str, levels: set[str]) -> None:
    if len({unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in levels}) < len(levels):
        raise LpoptError(f"{path}: one of {', '.join(sorted(levels))} in {column} is spelled in two ways; mend it")


def read_sheet(path: Path) -> dict[str, Sample]:
    """Samples by name. Rows with one name are its lanes. A relative path counts from the sheet's folder."""
    lines = [(number, line) for number, line in read_lines(path) if line.strip(' \t\n,;|"\x1a')]
    first, separator, header = _find_header(path, lines)
    _check_spelling(path, header)
    samples: dict[str, Sample] = {}
    for number, line in lines[first + 1 :]:
        row, place = split_fields(line, separator), f"{path}, line {number}"
        if row[0].startswith("#") or [cell.lower() for cell in row] == header:
            continue
        if len(row) == len(header) + 1 and row[0].isdecimal():  # R's row names
            row = row[1:]
        cells = dict(zip(header, row, strict=False))
        name, matrix, ctcf = (cells.get(column, "") for column in _FILE_COLUMNS)
        if row[len(header) :] or not matrix:
            raise LpoptError(f"{place}: the cells do not match the header; separate them as it does")
        if not re.fullmatch(SAMPLE_NAME, name) or name == "joint":
            raise LpoptError(f"{place}: {name!r} cannot name a file; use another name of letters, digits and _.+-")
        others = {column: cells.get(column, "") for column in header if column not in _FILE_COLUMNS}
        lane = Sample(
            _paths(path.parent, matrix),
            [] if ctcf in _MISSING else _paths(path.parent, ctcf),
            {column: ["" if cell in _MISSING else cell] for column, cell in others.items()},
        )
        if "=" in lane.condition or "," in lane.condition:
            raise LpoptError(f"{place}: the condition {lane.condition!r} holds = or a comma; rename it")
        if missing := [file for file in lane.files if not os.path.isfile(file)]:
            raise LpoptError(f"{place}: {missing[0]} does not exist; paths count from the sheet's folder")
        samples[name] = _with_lane(samples[name], lane, f"{place}: {name}") if name in samples else lane
    if not samples:
        raise LpoptError(f"{path}: has no samples; add a row for each")
    check_levels(path, "condition", {sample.condition for sample in samples.values()})
    if len({bool(sample.ctcf) for sample in samples.values()}) > 1:
        raise LpoptError(f"{path}: only some samples have ctcf, and a joint call needs it for all or for none")
    return samples
