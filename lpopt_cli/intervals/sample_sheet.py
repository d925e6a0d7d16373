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
_COLUMNS = ("sample", "matrix", "ctcf", "condition")
_SEPARATORS = ("\t", ";", ",", "|", None)
_MISSING = ("", ".", "NA")


class Sample(NamedTuple):
    matrix: str  # may end in ::GROUP, or be several with commas between them
    ctcf: str  # empty, one file, or files with commas between them
    condition: str
    files: list[str]


def _find_header(path: Path, lines: list[tuple[int, str]]) -> tuple[int, str | None, list[str]]:
    """The header's place among the lines, its separator and its names. Titles may come before it."""
    for place, (_, line) in enumerate(lines):
        for separator in _SEPARATORS:
            names = [name.lstrip("# ").lower() for name in split_fields(line, separator)]
            if names.count("sample") == names.count("matrix") == 1 and place + 1 < len(lines):
                return place, separator, names
    raise LpoptError(f"{path}: needs a header with the columns sample and matrix, then a row a sample")


def _check_spelling(path: Path, header: list[str]) -> None:
    """Other columns are ignored, so one that was meant to be ours must not pass for such."""
    for column, aliases in (("ctcf", ("peaks", "peak", "ctcf_peaks", "ctcf peaks")), ("condition", ())):
        near = difflib.get_close_matches(column, header, 1, 0.75) or [name for name in header if name in aliases]
        if header.count(column) > 1 or (near and column not in header):
            raise LpoptError(f"{path}: needs a header with one column named {column}; rename {near[0]!r}")


def _paths(folder: Path, cell: str) -> list[str]:
    parts = [cell] if (folder / cell.split("::")[0]).is_file() else filter(None, map(str.strip, cell.split(",")))
    return [os.path.join(folder.absolute(), part) for part in parts]


def read_sheet(path: Path) -> dict[str, Sample]:
    """Samples by name. A relative path counts from the sheet's folder."""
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
        name, matrix, ctcf, condition = (cells.get(column, "") for column in _COLUMNS)
        if row[len(header) :] or not matrix:
            raise LpoptError(f"{place}: the cells do not match the header; separate them as it does")
        if not re.fullmatch(SAMPLE_NAME, name) or name in (*samples, "joint"):
            raise LpoptError(f"{place}: {name!r} cannot name a file; use a new name of letters, digits and _.+-")
        if "=" in condition or "," in condition:
            raise LpoptError(f"{place}: the condition {condition!r} holds = or a comma; rename it")
        matrices, peaks = _paths(path.parent, matrix), [] if ctcf in _MISSING else _paths(path.parent, ctcf)
        files = [*(uri.split("::")[0] for uri in matrices), *peaks]
        if missing := [file for file in files if not os.path.isfile(file)]:
            raise LpoptError(f"{place}: {missing[0]} does not exist; paths count from the sheet's folder")
        if condition not in _MISSING and len(matrices) > 1:
            raise LpoptError(f"{place}: pools matrices, but a condition needs its replicates apart; give each a row")
        samples[name] = Sample(",".join(matrices), ",".join(peaks), "" if condition in _MISSING else condition, files)
    if not samples:
        raise LpoptError(f"{path}: has no samples; add a row for each")
    conditions = {sample.condition for sample in samples.values()}
    if len({unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in conditions}) < len(conditions):
        raise LpoptError(
            f"{path}: one of the conditions {', '.join(sorted(conditions))} is spelled in two ways; mend it"
        )
    if len({bool(sample.ctcf) for sample in samples.values()}) > 1:
        raise LpoptError(f"{path}: only some samples have ctcf, and a joint call needs it for all or for none")
    return samples
