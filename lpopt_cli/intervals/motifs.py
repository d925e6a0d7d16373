"""Stranded motif matches, and the layouts of their files."""

import re
from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.fields import MISSING, parse_number
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.sources import display_name
from lpopt_cli.intervals.layouts import Layout, rows_by_layout
from lpopt_cli.intervals.rows import Interval, is_homer, read_intervals

_FIX = "give BED6, with + or - in the sixth column, or FIMO's table"
_EXTRACTED = re.compile(r"(?:.*::)?(.+):(\d+)-(\d+)(?:\(([-+.]?)\))?")  # a sequence's name from bedtools getfasta
_STRANDS = {"+": 1, "-": -1, "\u2212": -1, ".": 0, "*": 0}


@dataclass(frozen=True)
class MotifLayout(Layout):
    """Columns count from the chromosome's. A header overrides them."""

    score: int = 4
    strand: int = 5
    first_base: int = 0
    numbered_strands: bool = False  # 0 stands for + and 1 for -


MOTIF_LAYOUTS = (
    MotifLayout("FIMO table", lambda row: "sequencename" in row.shape.keys, first_base=1),
    MotifLayout("GFF motifs", lambda row: row.shape.kind == "gff", score=5, strand=6),
    MotifLayout(
        "HOMER motifs", lambda row: not row.shape.header and is_homer(row.fields), 4, 3, 1, numbered_strands=True
    ),
    MotifLayout("BED6 motifs", lambda _: True),
)


def _motif(layout: MotifLayout, row: Interval) -> tuple[str, int, float, int]:
    """Chromosome, middle, score and strand."""
    shape = row.shape
    first = row.shape.positions[0]
    score = row.cell(shape.column("score") if shape.header else first + layout.score)
    sign = row.cell(shape.column("strand") if "strand" in shape.keys else first + layout.strand)
    sign = {"0": "+", "1": "-"}.get(sign, sign) if layout.numbered_strands else sign
    if sign not in _STRANDS:
        raise ValueError(f"the strand is {sign!r}")
    chrom = row.chrom
    start = row.start - layout.first_base
    end = row.end
    strand = _STRANDS[sign]
    if layout.first_base and (extracted := _EXTRACTED.fullmatch(chrom)):
        chrom = extracted[1]
        low = int(extracted[2])
        high = int(extracted[3])
        if extracted[4] == "-":  # the sequence is the reverse complement
            start, end, strand = high - end, high - start, -strand
        else:
            start, end = low + start, low + end
    return chrom, (start + end) // 2, 0 if score in MISSING else parse_number(score, "score", "," in score), strand


def read_motifs(path: PathLike, names: ChromosomeNames) -> dict[str, Floats]:
    """Sorted rows of middle, score and strand (1 or -1) for each chromosome that `names` knows."""
    groups: dict[str, list[tuple[float, ...]]] = {}
    for layout, rows in rows_by_layout(read_intervals(path), MOTIF_LAYOUTS, _FIX):
        for row in rows:
            try:
                motif = _motif(layout, row)
            except ValueError as problem:
                raise row.error(problem, _FIX) from None
            if motif[3]:
                groups.setdefault(motif[0], []).append(motif[1:])
    source = display_name(path)
    if not groups:
        raise LpoptError(f"{source}: has no motif with a strand; {_FIX}")
    placed = {name: np.array(sorted(motifs)) for chrom, motifs in groups.items() if (name := names.find(chrom))}
    if not placed:
        raise LpoptError(
            f"{source}: the motifs are on {abbreviate_list(groups)}, which the matrix lacks; check the names"
        )
    return placed
