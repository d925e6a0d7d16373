"""Stranded motif matches, from BED6 or FIMO's table."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.fields import MISSING, parse_coordinate, parse_number, split_at_any_separator
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.text import display_name, read_lines
from lpopt_cli.intervals.rows import parse_intervals

Motif = tuple[str, int, float, int]  # chromosome, middle, score and strand

_FIX = "give BED6, with + or - in the sixth column, or FIMO's table"
_CUT_OUT = re.compile(r"(?:.*::)?(.+):(\d+)-\d+(?:\([+.]?\))?")  # a sequence's name from bedtools getfasta
_STRANDS = {"+": 1, "-": -1, "\u2212": -1, ".": 0, "*": 0}


def _motif(chrom: str, middle: int, score: str, strand: str) -> Motif:
    if strand not in _STRANDS:
        raise ValueError(f"the strand is {strand!r}")
    return chrom, middle, 0 if score in MISSING else parse_number(score, "score", "," in score), _STRANDS[strand]


def _fimo(lines: Iterator[tuple[int, str]], header: list[str], source: str) -> Iterator[Motif]:
    for number, line in lines:
        if line.strip() and not line.startswith(("#", "motif_id")):
            cells = dict(zip(header, split_at_any_separator(line, len(header) - 2), strict=False))
            try:
                name, start, stop, score, strand = (
                    cells.get(column, "") for column in ("sequence_name", "start", "stop", "score", "strand")
                )
                middle = (parse_coordinate(start, "start") - 1 + parse_coordinate(stop, "stop")) // 2
                if part := _CUT_OUT.fullmatch(name):
                    name, middle = part[1], middle + int(part[2])
                yield _motif(name, middle, score, strand)
            except ValueError as problem:
                raise LpoptError(f"{source}, line {number}: {problem}; {_FIX}") from None


def _bed(lines: Iterator[tuple[int, str]], source: str) -> Iterator[Motif]:
    for row in parse_intervals(lines, source):
        header, first = [name.lower() for name in row.layout.header], row.layout.positions[0]
        usual = (5, 6) if row.layout.kind == "gff" else (first + 4, first + 5)
        places = [
            header.index(name) if name in header else at for name, at in zip(("score", "strand"), usual, strict=True)
        ]
        if header and "score" not in header:
            places[0] = len(row.fields)
        try:
            score, strand = (row.fields[place] if place < len(row.fields) else "" for place in places)
            yield _motif(row.chrom, (row.start + row.end) // 2, score, strand)
        except ValueError as problem:
            raise row.error(problem, _FIX) from None


def read_motifs(path: PathLike, names: ChromosomeNames) -> dict[str, Floats]:
    """Sorted rows of middle, score and strand (1 or -1) for each chromosome that `names` knows."""
    source, lines = display_name(path), iter(read_lines(path))
    first = next(lines, (1, ""))
    header = [name.lstrip("# ").replace(" ", "_") for name in split_at_any_separator(first[1], 6)]
    motifs = _fimo(lines, header, source) if "sequence_name" in header else _bed(chain([first], lines), source)
    groups: dict[str, list[tuple[float, ...]]] = {}
    for motif in motifs:
        if motif[3]:
            groups.setdefault(motif[0], []).append(motif[1:])
    if not groups:
        raise LpoptError(f"{source}: has no motif with a strand; {_FIX}")
    placed = {name: np.array(sorted(rows)) for chrom, rows in groups.items() if (name := names.find(chrom))}
    if not placed:
        raise LpoptError(
            f"{source}: the motifs are on {abbreviate_list(groups)}, which the matrix lacks; check the names"
        )
    return placed
