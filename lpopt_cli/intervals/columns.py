"""The further columns of a TAD: the type of each, how its values are written, and how they are read back."""

import math
import re
from collections.abc import Mapping

from lpopt_cli.base.fields import MISSING, is_number, parse_coordinate, parse_number
from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.tads import Tad

POSITION_COLUMNS = ("anchor_start", "anchor_end")
FIXED_COLUMNS = frozenset(
    [
        *POSITION_COLUMNS,
        *("ctcf_start", "ctcf_end", "confidence", "strength_start", "strength_end", "orientation"),
        *("qvalue", "class", "log2fc", "se", "corner_log2fc", "high", "low"),
        *("effect", "effect_low", "effect_high", "event", "feature", "n_genes", "genes"),
    ]
)
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]\d{1,2})?", re.ASCII)
_NUMBER_COLUMNS = re.compile(
    r"(pvalue|fold|ctcf|strength)_.+|confidence|qvalue|se|(corner_)?log2fc|effect(_low|_high)?|n_genes|sets|strength"
)
_THREE_DECIMALS = re.compile(r"strength(_.+)?|confidence")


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


def normalized_cell(column: str, cell: str, decimal_comma: bool | None) -> str:
    """A cell of a file, with a number as we write it. Raises ValueError if one of our numeric columns holds none."""
    if column in POSITION_COLUMNS:
        return str(parse_coordinate(cell, column))
    if not holds_numbers(column) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    if column not in FIXED_COLUMNS and not is_number(cell):  # the user's own column, such as ctcf_motif
        return cell
    return _format_value(column, parse_number(cell, column, decimal_comma))


def column_number(tad: Tad, column: str) -> float:
    """The number in one of a TAD's further columns, or NaN if it has none. Raises ValueError with the cause."""
    cell = tad.extra.get(column, ".")
    return math.nan if cell in MISSING else parse_number(cell, column, "," in cell)
