"""The tables that the analysis commands return, as text, TSV and JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, overload

from lpopt_cli.base.labels import one_line

if TYPE_CHECKING:
    import pandas as pd

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    """Rows under named columns. None is a value that is not defined."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def records(self) -> list[dict[str, Cell]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def to_dataframe(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))


class LazyRows(Sequence[Sequence[Cell]]):
    """The rows of a large table, which are made when they are first asked for."""

    def __init__(self, make: Callable[[], Sequence[Sequence[Cell]]]) -> None:
        self._make = make

    @cached_property
    def _rows(self) -> Sequence[Sequence[Cell]]:
        return self._make()

    @overload
    def __getitem__(self, index: int) -> Sequence[Cell]: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Sequence[Cell]]: ...
    def __getitem__(self, index: int | slice) -> Sequence[Cell] | Sequence[Sequence[Cell]]:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def ratio(numerator: float, denominator: float) -> float | None:
    return float(numerator / denominator) if denominator and math.isfinite(numerator) else None


def format_cell(cell: Cell, digits: int = 3) -> str:
    if isinstance(cell, float):
        return f"{cell:.{digits}g}" if abs(cell) < 10**digits else f"{cell:.0f}"
    return "NA" if cell is None else one_line(str(cell))


def spreadsheet_text(text: str) -> str:
    """A spreadsheet runs text that starts like a formula, and joins cells after a lone quote."""
    return "'" + text if text.startswith(("=", "+", "-", "@", '"')) else text


def _tsv_cell(cell: Cell) -> str:
    return spreadsheet_text(format_cell(cell)) if isinstance(cell, str) else format_cell(cell, 6)


def as_tsv(table: Table) -> str:
    return "".join("\t".join(map(_tsv_cell, row)) + "\n" for row in (table.columns, *table.rows))


def _text_lines(table: Table) -> Iterator[str]:
    cells = [list(table.columns), *([format_cell(cell) for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    left = [any(isinstance(row[index], str) for row in table.rows) for index in range(len(widths))]
    yield table.title
    for row in cells:
        padded = (text.ljust(w) if flush else text.rjust(w) for text, w, flush in zip(row, widths, left, strict=True))
        yield "  ".join(padded).rstrip()


def as_text(tables: Sequence[Table]) -> str:
    return "\n\n".join("\n".join(_text_lines(table)) for table in tables) + "\n"


def as_json(tables: Mapping[str, Table]) -> str:
    return json.dumps({name: table.records() for name, table in tables.items()}, indent=1, allow_nan=False) + "\n"
