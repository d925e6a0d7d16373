"""What a picture shows: a stretch of the reference, or the two that a junction joins."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.genes import Gene
from lpopt_cli.intervals.tads import Tad, column_number, with_values

_OPPOSITE = {"+": "-", "-": "+"}


class Piece(NamedTuple):
    """A stretch of the reference, and where it lies on the picture's axis."""

    chrom: str
    start: int
    end: int
    left: int
    reverse: bool = False

    def place(self, position: int) -> int:
        return self.left + (self.end - position if self.reverse else position - self.start)

    def span(self, start: int, end: int) -> tuple[int, int]:
        return min(self.place(start), self.place(end)), max(self.place(start), self.place(end))

    def overlaps(self, chrom: str, start: int, end: int) -> bool:
        return chrom == self.chrom and start < self.end and end > self.start


class Locus:
    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        self.chroms = list(dict.fromkeys(piece.chrom for piece in pieces))
        self.start = pieces[0].left
        self.end = pieces[-1].left + pieces[-1].end - pieces[-1].start
        self.is_rearranged = len(pieces) > 1

    @classmethod
    def of_region(cls, chrom: str, start: int, end: int) -> "Locus":
        return cls([Piece(chrom, start, end, start)])

    def places(self, chrom: str, positions: Iterable[int]) -> list[int]:
        """Of those positions that are shown."""
        return [p.place(at) for at in positions for p in self.pieces if p.overlaps(chrom, at, at + 1)]

    def tads(self, tads: Iterable[Tad]) -> Iterator[Tad]:
        """On the picture's axis. One that a breakpoint cuts is no longer there."""
        for tad in tads:
            for piece in self.pieces:
                if not self.is_rearranged and piece.overlaps(tad.chrom, tad.start, tad.end):
                    yield tad
                elif tad.chrom == piece.chrom and piece.start <= tad.start and tad.end <= piece.end:
                    yield _placed_tad(tad, piece)

    def genes(self, chrom: str, genes: Iterable[Gene]) -> Iterator[Gene]:
        """On the picture's axis, cut at the breakpoints."""
        for gene in genes:
            for piece in (piece for piece in self.pieces if piece.overlaps(chrom, gene.start, gene.end)):
                low, high = (piece.start, piece.end) if self.is_rearranged else (gene.start, gene.end)
                exons = {piece.span(max(a, low), min(b, high)) for a, b in gene.exons if a < high and b > low}
                strand = _OPPOSITE.get(gene.strand, ".") if piece.reverse else gene.strand
                yield Gene(gene.name, *piece.span(max(gene.start, low), min(gene.end, high)), strand, exons)


def _placed_tad(tad: Tad, piece: Piece) -> Tad:
    values: dict[str, Cell] = {}
    for side, other in (("start", "end"), ("end", "start")):
        source = other if piece.reverse else side
        values[f"strength_{side}"] = tad.value(f"strength_{source}")
        for pattern in ("anchor_{}", "{}_low", "{}_high"):
            position = column_number(tad, pattern.format(source))
            values[pattern.format(side)] = piece.place(int(position)) if math.isfinite(position) else None
    start, end = piece.span(tad.start, tad.end)
    return with_values(tad, values, start=start, end=end)
