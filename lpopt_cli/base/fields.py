"""The fields of one line of a table, and the numbers in them."""

import csv
import math
import re
from collections.abc import Iterable
from decimal import Decimal

from lpopt_cli.base.limits import MAX_COORDINATE

MISSING = frozenset(("", ".", "NA", "N/A", "n/a", "nan", "NaN"))

SEPARATORS = ("\t", None, ";", ",", "|")

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,' \u00a0\u202f\u2019])\d{3}(\1\d{3})*", re.ASCII)
_DOTTED = re.compile(r"[1-9]\d{0,2}(\.\d{3})+", re.ASCII)


def split_fields(line: str, separator: str | None) -> list[str]:
    """Fields without quotes or padding. None splits at any run of blanks."""
    if separator == "\t" and " " not in line and '"' not in line and line.isascii():
        return line.rstrip().split("\t")
    if '"' in line:
        try:
            fields = next(csv.reader([line.strip()], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            fields = line.split(separator)
    else:
        fields = line.split(separator)
    if separator is None and len(fields) > 2 and all(field[-1:] in (",", ";") for field in fields[:-1]):
        return [line.strip()]  # these blanks only follow another separator
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def split_at_any_separator(line: str, fewest: int) -> list[str]:
    """A line's fields, by the first separator that gives enough of them."""
    return next((fields for mark in SEPARATORS if len(fields := split_fields(line, mark)) >= fewest), line.split())


def is_number(text: str) -> bool:
    """Whether a field is meant as a number, even one that is no valid coordinate."""
    return any(pattern.fullmatch(text.replace(",", ".", 1)) for pattern in (_DECIMAL, _DOTTED)) or bool(
        _GROUPED.fullmatch(text.partition(".")[0] if text.rpartition(".")[2].isdecimal() else text)
    )


def parse_coordinate(text: str, what: str) -> int:
    """A position in base pairs. Raises ValueError with the cause."""
    if text.isdecimal() and len(text) < 13:
        if text[0] == "0" and len(text) == 3:
            raise ValueError(f"the {what} {text!r} looks like part of a number split at a thousands separator")
        return int(text)
    if _DOTTED.fullmatch(text):
        raise ValueError(f"the {what} {text!r} may use dots between thousands")
    plain = re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text.replace(",", ".", 1)
    if not _DECIMAL.fullmatch(plain):
        raise ValueError(f"the {what} {text!r} is not a number")
    value = Decimal(plain)
    if value < 0:
        raise ValueError(f"the {what} {text} is negative")
    if value > MAX_COORDINATE:
        raise ValueError(f"the {what} {text} is above the limit of {MAX_COORDINATE:,}")
    if value != int(value):
        raise ValueError(f"the {what} {text!r} is not a whole number")
    return int(value)


def has_decimal_comma(cells: Iterable[str]) -> bool | None:
    """What the commas in some numbers are: decimal marks, or between thousands. None if nothing shows it."""
    verdict = None
    for cell in cells:
        if "," not in cell:
            verdict = False if "." in cell or verdict is False or cell.isdecimal() else None
        elif not _GROUPED.fullmatch(cell.partition(".")[0]):
            return True
    return verdict


def parse_number(text: str, what: str, decimal_comma: bool | None = None) -> float:
    """A finite number, with a decimal point or a decimal comma. Raises ValueError with the cause."""
    whole = re.split(r"[.,](?=\d*$)" if decimal_comma else r"\.", text, maxsplit=1)[0]
    if _GROUPED.fullmatch(whole):
        if decimal_comma is None and whole == text and text.count(",") == 1:
            raise ValueError(f"the {what} {text!r} may hold a decimal comma or a thousands separator")
        text = re.sub(r"\D", "", whole) + text[len(whole) :]
    plain = text.replace(",", ".", 1).replace("\u2212", "-")
    if not _DECIMAL.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError(f"the {what} {text!r} is not a number")
    return float(plain)
