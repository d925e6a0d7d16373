"""The sample sheet: a table with the columns sample, matrix and, if wanted, ctcf."""

import codecs
import csv
import io
import os
import re
from pathlib import Path
from typing import NamedTuple

from snakemake.exceptions import WorkflowError

SAMPLE_NAME = r"\w[\w.+-]*"
SHEET_COLUMNS = ("sample", "matrix", "ctcf")


class Sample(NamedTuple):
    matrix: str  # may end in ::GROUP
    ctcf: str  # empty, one file, or files with commas between them
    files: list[str]


def sheet_rows(path: Path) -> list[tuple[int, list[str]]]:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise WorkflowError(f"{path}: cannot be read ({error}); check the path, and save it as UTF-8") from None
    reader = csv.reader(io.StringIO(text, newline=None), delimiter="\t" if "\t" in text else ",")
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(number, row) for number, row in rows if any(row) and not row[0].startswith("#")]


def read_sheet(path: Path) -> dict[str, Sample]:
    """Samples by name. A relative path counts from the sheet's folder."""
    rows = sheet_rows(path)
    header = [name.lower() for name in rows[0][1]] if rows else []
    if len(rows) < 2 or sorted(filter(None, header)) not in (sorted(SHEET_COLUMNS[:2]), sorted(SHEET_COLUMNS)):
        raise WorkflowError(f"{path}: needs a header of sample, matrix and, if wanted, ctcf, then a row a sample")
    samples: dict[str, Sample] = {}
    for number, row in rows[1:]:
        cells = dict(zip(header, row, strict=False))
        name, matrix, ctcf = (cells.get(column, "") for column in SHEET_COLUMNS)
        place = f"{path}, line {number}"
        if any(row[len(header) :]) or not matrix:
            raise WorkflowError(f"{place}: the cells do not match the header; separate them with tabs")
        if not re.fullmatch(SAMPLE_NAME, name) or name in (*samples, "joint"):
            raise WorkflowError(f"{place}: {name!r} cannot name a file; use a new name of letters, digits and _.+-")
        pool = [ctcf] if (path.parent / ctcf).is_file() else filter(None, ctcf.split(","))
        matrix, *peaks = (os.path.join(path.parent.absolute(), file) for file in (matrix, *pool))
        files = [matrix.split("::")[0], *peaks]
        if missing := [file for file in files if not os.path.isfile(file)]:
            raise WorkflowError(f"{place}: {missing[0]} does not exist; paths count from the sheet's folder")
        samples[name] = Sample(matrix, ",".join(peaks), files)
    if len({bool(sample.ctcf) for sample in samples.values()}) > 1:
        raise WorkflowError(f"{path}: only some samples have ctcf, and a joint call needs it for all or for none")
    return samples
