"""A text file of numbers, as rows of floats, however it was saved."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import MISSING, has_decimal_comma, is_number, parse_number, split_fields
from lpopt_cli.base.limits import MAX_DENSE_BINS
from lpopt_cli.base.text import read_lines

_SEPARATORS = ("\t", ";", None, ",", "|")
_NOT_DATA = re.compile(r"\s*(\"?#(?!N/A|REF!|VALUE!|DIV/0!|NUM!|NAME\?)|sep=.$|[\s,;\"|]*$|\x1a)")
_DOTTED = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")
_NO_VALUE = MISSING | {"inf", "Inf", "NAN", "#N/A", "NULL", "-"}
_MOST_TITLES = 6
_MOST_LABELS = 4
_CELLS_AT_ONCE = 600_000


class NumberTable:
    """`width` is 0 if the file is no such table. The first `labels` columns hold text."""

    def __init__(self, path: str) -> None:
        self.path = path
        lines = (line for line in read_lines(path, 30 * MAX_DENSE_BINS) if not _NOT_DATA.match(line[1]))
        self.titles: list[str] = []
        self.separator: str | None = None
        self.width = self.labels = 0
        self._lines: Iterator[tuple[int, str]] = iter(())
        head = list(islice(lines, _MOST_TITLES + 2))
        for index, (_, line) in enumerate(head[:-1] or head):
            if self._take_shape(line):
                rows = [*head[index:], *islice(lines, min(_CELLS_AT_ONCE // self.width // 100, 100))]
                self._check_dots([cell for _, row in rows for cell in self._split(row, self.separator)[self.labels :]])
                while index and self._is_damaged_row(head[index - 1][1]):
                    index -= 1
                    rows.insert(0, head[index])
                self._lines = chain(rows, lines)
                break
            self.titles.append(line)

    def _is_damaged_row(self, title: str) -> bool:
        """Whether a line before the first row is one of three cells too. Parsing it then says what is wrong."""
        cells = self._split(title, self.separator)
        return len(cells) == self.width == 3 and sum(map(is_number, cells)) == 2

    def _check_dots(self, cells: list[str]) -> None:
        """Whole numbers below 1000 beside ones like 1.234, and nothing else, are counts from a spreadsheet."""
        dotted = [cell for cell in cells if _DOTTED.fullmatch(cell)]
        small = sum(cell.isdecimal() and len(cell) <= 3 and cell != "0" for cell in cells)
        if len(dotted) >= 3 and small and len(dotted) + small + cells.count("0") == len(cells):
            raise LpoptError(f"{self.path}: {dotted[0]!r} seems to have a dot between thousands; save it without them")

    def _take_shape(self, line: str) -> bool:
        for separator in _SEPARATORS:
            fields = self._split(line, separator)
            text = [index for index, cell in enumerate(fields) if cell not in _NO_VALUE and not is_number(cell)]
            labels = max(text, default=-1) + 1
            numbers = [cell for cell in fields[labels:] if cell]
            if labels <= _MOST_LABELS and len(numbers) >= 3 and not _counts_up(numbers):
                self.separator, self.labels = separator, labels
                self.width = len(fields)
                return True
        return False

    @staticmethod
    def _split(line: str, separator: str | None) -> list[str]:
        return split_fields(line.lstrip(" "), separator)

    def chunks(self) -> Iterator[tuple[list[list[str]], Floats]]:
        """The text cells and the numbers of some rows at a time. A missing value is NaN."""
        while lines := list(islice(self._lines, max(_CELLS_AT_ONCE // self.width, 1))):
            texts = [line for _, line in lines]
            labels = [self._split(line, self.separator)[: self.labels] for line in texts] if self.labels else []
            try:
                converters: Any = dict.fromkeys(range(self.labels), len)
                values: Floats = np.loadtxt(
                    texts,
                    delimiter=self.separator,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                    converters=converters or None,
                )
                if values.shape[1] != self.width:
                    raise ValueError
                values = values[:, self.labels :]
            except ValueError:
                values = self._parse_slowly(lines)
            yield labels, values

    def _parse_slowly(self, lines: list[tuple[int, str]]) -> Floats:
        rows = [self._split(line, self.separator) for _, line in lines]
        cells = [cell for row in rows for cell in row[self.labels :]]
        comma = has_decimal_comma(cells)
        values = np.full((len(rows), self.width - self.labels), np.nan)
        for index, ((number, line), row) in enumerate(zip(lines, rows, strict=True)):
            try:
                padded = self.separator is not None and line.count(self.separator) >= self.width - 1
                if len(row) > self.width or (len(row) < self.width and not padded):
                    raise ValueError(f"there are {len(row)} columns, where the first row has {self.width}")
                values[index, : len(row) - self.labels] = [
                    np.nan if cell in _NO_VALUE else parse_number(cell, "value", comma) for cell in row[self.labels :]
                ]
            except ValueError as problem:
                text = " ".join(line.split())[:80]
                raise LpoptError(f"{self.path}, line {number}: {problem} in {text!r}; correct the row") from None
        return values


def _counts_up(cells: list[str]) -> bool:
    """Whether a row is a header of positions or of bin numbers."""
    if len(cells) < 10:
        return False
    try:
        steps = np.diff([parse_number(cell, "position", False) for cell in cells[1:]])
    except ValueError:
        return False
    return bool(steps[0] > 0 and (steps == steps[0]).all())
