"""Lengths and regions as people type them."""

import re
from decimal import Decimal
from numbers import Integral

from lpopt_cli.base.errors import OptionError, require
from lpopt_cli.base.limits import MAX_COORDINATE

Length = int | str

_LENGTH = re.compile(r"((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e\+?\d{1,2})?)\s*([kmg]?)(?:bp?)?", re.ASCII)
_SCALE = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def parse_length(value: Length, what: str = "length") -> int:
    """Base pairs in `10000`, `10kb`, `3Mb` or `3,000,000`."""
    if isinstance(value, Integral):
        amount = Decimal(int(value))
    elif match := _LENGTH.fullmatch(str(value).strip().lower()):
        amount = Decimal(match[1].replace(",", "")) * _SCALE[match[2]]
    else:
        raise OptionError(f"{what}: {value!r} is not a length; write it as 10000, 10kb or 3Mb")
    require(0 <= amount <= MAX_COORDINATE, f"{what}: {value!r} is outside 0 to {MAX_COORDINATE:,} bp")
    require(amount == int(amount), f"{what}: {value!r} is not a whole number of base pairs")
    return int(amount)


def format_length(length: int) -> str:
    """The shortest exact spelling that `parse_length` reads back."""
    for unit, scale in (("Mb", 10**6), ("kb", 10**3)):
        if length >= scale and length % (scale // 10) == 0:
            return f"{length / scale:g}{unit}"
    return f"{length}bp"


def split_region(text: str) -> tuple[str, int, int]:
    """The parts of `chrom:start-end`. The name may hold colons itself."""
    name, _, span = text.rpartition(":")
    first, dash, last = span.partition("-")
    require(bool(name and dash), f"--region: {text!r} is not of the form chr21:15Mb-20Mb")
    end = parse_length(last, "--region")
    typed = [_LENGTH.fullmatch(part.strip().lower()) for part in (first, last)]
    # In 28-34Mb the unit serves both numbers. In 28000000-34Mb it cannot.
    bare = first.strip()[-1:].isdigit()
    if bare and typed[0] and typed[1] and Decimal(typed[0][1].replace(",", "")) * _SCALE[typed[1][2]] < end:
        first += typed[1][2]
    start = parse_length(first, "--region")
    require(start < end, f"--region: {text!r} must start before it ends")
    return name, start, end
