"""The further columns of a TAD: the type of each, how its values are written, and how they are read back."""

import math
import re
from collections.abc import Mapping

from lpopt_cli.base.fields import MISSING, parse_number
from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.tads import Tad

POSITION_COLUMNS = ("anchor_start", "anchor_end")
_NUMBER_COLUMNS = re.compile(r"(pvalue|fold|ctcf|strength)_.+|confidence|qvalue|se|(corner_)?log2fc")
_THREE_DECIMALS = re.compile(r"strength_.+|confidence")


def holds_numbers(column: str) -> bool:
    return bool(_NUMBER_COLUMNS.fullmatch(column))


def format_number(value: float | None) -> str:
    return "." if value is None or math.isnan(value) else f"{value:.5g}"


def _format_value(column: str, value: Cell) -> str:
    if value is not None and not isinstance(value, float):
        return str(value)
    if value is not None and not math.isnan(value) and _THREE_DECIMALS.fullmatch(column):
        return f"{value:.3f}"
    return format_number(value)


def format_columns(values: Mapping[str, Cell]) -> dict[str, str]:
    """Typed values as the text of `Tad.extra`, which is what a file holds."""
    return {column: _format_value(column, value) for column, value in values.items()}


def column_number(tad: Tad, column: str) -> float:
    """The number in one of a TAD's further columns, or NaN if it has none. Raises ValueError with the cause."""
    cell = tad.extra.get(column, ".")
    return math.nan if cell in MISSING else parse_number(cell, column, "," in cell)
