"""Loops, from BEDPE."""

from collections.abc import Iterator
from typing import NamedTuple

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number, parse_coordinate, split_at_any_separator
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.text import display_name, read_lines


class Loop(NamedTuple):
    """The middles of its two anchors."""

    chrom1: str
    position1: int
    chrom2: str
    position2: int


def read_loops(path: PathLike, chroms: ChromosomeNames) -> Iterator[Loop]:
    """Those with both anchors on these chromosomes, under these names."""
    source, rows = display_name(path), 0
    for number, line in read_lines(path):
        if not line.strip(' \t\n,;"\x1a') or line.lstrip('"').startswith(("#", "track ", "browser ")):
            continue
        fields, rows = split_at_any_separator(line, 6), rows + 1
        if rows == 1 and len(fields) >= 6 and not any(map(is_number, fields[:6])):  # a header
            continue
        try:
            if len(fields) < 6:
                raise ValueError("there are too few columns")
            first, second = (sum(parse_coordinate(text, "position") for text in fields[k : k + 2]) // 2 for k in (1, 4))
        except ValueError as problem:
            raise LpoptError(
                f"{source}, line {number}: {problem}; loops are BEDPE, with a chromosome, start and end for each anchor"
            ) from None
        if (chrom1 := chroms.find(fields[0])) and (chrom2 := chroms.find(fields[3])):
            yield Loop(chrom1, first, chrom2, second)
    record_layout(source, "BEDPE loops")
