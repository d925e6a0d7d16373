"""A text file of numbers, read in chunks, and the lists of read pairs that can pass for one."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import MISSING, has_decimal_comma, is_number, parse_number, split_fields
from lpopt_cli.base.limits import MAX_DENSE_BINS
from lpopt_cli.base.text import read_lines

Line = tuple[int, str]  # with its number

MOST_LABELS = 4  # cells before a row's numbers
_SEPARATORS = ("\t", ";", None, ",", "|")
_NOT_DATA = re.compile(r"\s*(\"?#(?!N/A|REF!|VALUE!|DIV/0!|NUM!|NAME\?)|sep=.$|[\s,;\"|]*$|\x1a)")
_DOTTED = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")
_NO_VALUE = MISSING | {"inf", "Inf", "NAN", "#N/A", "NULL", "-"}
_MOST_TITLES = 6
_JOINED_COLUMNS = 7
_CELLS_AT_ONCE = 600_000
_FEWEST_RISING = 10  # so many numbers that all rise are positions, and no contacts


class NumberTable:
    """`width` is 0 if the file is no such table. `titles` holds the lines before the first row."""

    def __init__(self, path: str) -> None:
        self.path = path
        lines = (line for line in read_lines(path, 30 * MAX_DENSE_BINS) if not _NOT_DATA.match(line[1]))
        self.titles: list[Line] = []
        self.separator: str | None = None
        self.first_row: list[str] = []
        self.width = 0
        self._lines: Iterator[Line] = iter(())
        head = list(islice(lines, _MOST_TITLES + 2))
        for index, (_, line) in enumerate(head[:-1] or head):
            if self._take_shape(line):
                rows = [*head[index:], *islice(lines, min(_CELLS_AT_ONCE // self.width // 100, 100))]
                self._check_dots([cell for _, row in rows for cell in self.split(row) if is_number(cell)])
                while index and self._is_damaged_row(head[index - 1][1]):
                    index -= 1
                    rows.insert(0, head[index])
                self.titles = head[:index]
                self._lines = chain(rows, lines)
                break

    def split(self, line: str) -> list[str]:
        return split_fields(line.lstrip(" "), self.separator)

    def _take_shape(self, line: str) -> bool:
        for self.separator in _SEPARATORS:
            cells = self.split(line)
            labels = max((k + 1 for k, cell in enumerate(cells) if not is_value(cell)), default=0)
            numbers = [cell for cell in cells[labels:] if cell]
            if labels <= MOST_LABELS and len(numbers) >= 3 and not _are_rising(numbers):
                # The last cell of cooler dump --join --balanced is empty at a masked bin.
                if len(cells) == _JOINED_COLUMNS and self.separator and line.count(self.separator) == _JOINED_COLUMNS:
                    cells.append("")
                self.first_row = cells
                self.width = len(cells)
                return True
        return False

    def _is_damaged_row(self, title: str) -> bool:
        """Whether a line before the first row is mostly numbers too. Parsing it then names the cell at fault."""
        cells = self.split(title)
        numbers = [cell for cell in cells if is_number(cell)]
        return len(cells) == self.width and 2 * len(numbers) > len(cells) and not _are_rising(numbers)

    def _check_dots(self, cells: list[str]) -> None:
        """Whole numbers below 1000 beside ones like 1.234, and nothing else, are counts from a spreadsheet."""
        dotted = [cell for cell in cells if _DOTTED.fullmatch(cell)]
        small = sum(cell.isdecimal() and len(cell) <= 3 and cell != "0" for cell in cells)
        if len(dotted) >= 3 and small and len(dotted) + small + cells.count("0") == len(cells):
            raise LpoptError(f"{self.path}: {dotted[0]!r} seems to have a dot between thousands; save it without them")

    def chunks(self) -> Iterator[list[Line]]:
        while lines := list(islice(self._lines, max(_CELLS_AT_ONCE // self.width, 1))):
            yield lines

    def leading_cells(self, line: Line, count: int) -> list[str]:
        text = line[1].lstrip(" ")
        cells = self.split(text) if '"' in text else text.split(self.separator, count)
        return [cell.strip() for cell in [*cells, *[""] * count][:count]]

    def numbers(self, lines: Sequence[Line], skipped: int = 0) -> Floats:
        """The rows' values after their first `skipped` cells. A missing value is NaN."""
        try:
            values: Floats = np.loadtxt(
                [self._missing_as_nan(text) for _, text in lines],
                delimiter=self.separator,
                comments=None,
                quotechar='"',
                ndmin=2,
                converters=dict.fromkeys(range(skipped), len) or None,
            )
            if values.shape[1] == self.width:
                return values[:, skipped:]
        except ValueError:
            pass
        rows = [self.split(text) for _, text in lines]
        for line, row in zip(lines, rows, strict=True):
            padded = self.separator is not None and line[1].count(self.separator) >= self.width - 1
            if len(row) > self.width or (len(row) < self.width and not padded):
                raise self.error(line, f"there are {len(row)} columns, where the first row has {self.width}")
        return self.parse_cells(lines, [row[skipped:] for row in rows], self.width - skipped)

    def _missing_as_nan(self, text: str) -> str:
        """NumPy reads nan quickly. R and cworld write NA, and pandas leaves the cell empty."""
        if self.separator and 2 * self.separator in text:
            filled = f"{self.separator}nan{self.separator}"
            text = text.replace(2 * self.separator, filled).replace(2 * self.separator, filled)
        return text.replace("NA", "nan")

    def parse_cells(self, lines: Sequence[Line], rows: Sequence[list[str]], width: int) -> Floats:
        comma = has_decimal_comma(cell for row in rows for cell in row)
        values = np.full((len(rows), width), np.nan)
        for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
            try:
                values[index, : len(row)] = [np.nan if c in _NO_VALUE else parse_number(c, "value", comma) for c in row]
            except ValueError as problem:
                raise self.error(line, problem) from None
        return values

    def error(self, line: Line, problem: object) -> LpoptError:
        text = " ".join(line[1].split())[:80]
        return LpoptError(f"{self.path}, line {line[0]}: {problem} in {text!r}; correct the row")


def is_value(cell: str) -> bool:
    return cell in _NO_VALUE or is_number(cell)


def _are_rising(cells: list[str]) -> bool:
    """Whether a row is a header of positions or of bin numbers."""
    try:
        numbers = [parse_number(cell, "position", False) for cell in cells[1:]]
    except ValueError:
        return False
    return len(cells) >= _FEWEST_RISING and bool((np.diff(numbers) > 0).all())


_STRANDS = {"+", "-"}


def _columns(fields: list[str]) -> tuple[int, int] | None:
    """The columns of the two chromosomes, counted from 1. Each is followed by its position."""
    layouts = {
        (2, 4): {5, 6},  # 4DN
        (2, 5): {3, 6},  # HiC-Pro's allValidPairs
    }
    for (first, second), strands in layouts.items():
        if (
            len(fields) >= 7
            and all(fields[k] in _STRANDS for k in strands)
            and (fields[first] + fields[second]).isdigit()
        ):
            return first, second
    juicer = len(fields) in (8, 9, 16) and {fields[0], fields[4]} <= {"0", "16"} and fields[1] != "0"
    if juicer and (fields[2] + fields[6]).isdigit():
        return 2, 6
    return None


def refuse_pairs(path: str, resolution: int | None, *, marked: bool) -> None:
    """Raise if a file holds read pairs. `marked` says that it starts with the header of the 4DN format."""
    rows = (
        line
        for _, line in read_lines(path, 30 * MAX_DENSE_BINS, pairs=True)
        if line.strip() and not line.startswith("#")
    )
    line = next(rows, "")
    columns = _columns(line.split()) or ((2, 4) if marked else None)
    if columns is None:
        return
    first, second = columns
    target = os.path.splitext(os.path.basename(path).removesuffix(".gz"))[0] + ".cool"
    bins = f"chrom.sizes:{resolution or 10000}"
    load = f"cooler cload pairs -c1 {first} -p1 {first + 1} -c2 {second} -p2 {second + 1} {bins}"
    source, target = (shlex.quote("./" * name.startswith("-") + name) for name in (path, target))
    command = (
        f"{load} {source} {target}"
        if "\t" in line or not line
        else f"zcat -f {source} | tr ' ' '\\t' | {load} - {target}"
    )
    raise LpoptError(
        f"{path}: holds read pairs, not a matrix; with the assembly's chromosome lengths in chrom.sizes, "
        f"bin them with: {command}"
    )
