"""TADs in genomic coordinates, and their nesting."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Tad:
    """One domain, 0-based and half-open. `pvalue` and `fold` are None where no test was run."""

    chrom: str
    start: int
    end: int
    level: int = 1
    parent: str | None = None
    pvalue: float | None = None
    fold: float | None = None
    score: int = 0
    extra: Mapping[str, str] = field(default_factory=dict, hash=False)  # further columns, as they are written

    @property
    def name(self) -> str:
        return f"{self.chrom}:{self.start}-{self.end}"


UNKNOWN_LEVEL = 0


def sort_and_nest(tads: Iterable[Tad], order: Iterable[str] = ()) -> list[Tad]:
    """Sort TADs, drop repeats, and give each a parent that is in the list, or none.

    A stated parent stands if it is present. Otherwise the parent is the innermost TAD of a lower level around
    it. An unknown level becomes the depth of nesting. Chromosomes missing from `order` follow as they come.
    """
    chromosomes: dict[str, dict[tuple[int, int], Tad]] = {chrom: {} for chrom in order}
    for tad in tads:
        chromosomes.setdefault(tad.chrom, {}).setdefault((tad.start, -tad.end), tad)
    arranged: list[Tad] = []
    for distinct in chromosomes.values():
        placed: dict[str | None, Tad] = {}
        around: list[Tad] = []
        for _, tad in sorted(distinct.items()):
            while around and around[-1].end < tad.end:
                around.pop()
            level = tad.level or (around[-1].level + 1 if around else 1)
            parent = placed.get(tad.parent)
            if parent is None or parent.level >= level or parent.end < tad.end:
                parent = next((outer for outer in reversed(around) if outer.level < level), None) if level > 1 else None
            parent_name = parent.name if parent else None
            if (level, parent_name) != (tad.level, tad.parent):
                tad = Tad(tad.chrom, tad.start, tad.end, level, parent_name, tad.pvalue, tad.fold, tad.score, tad.extra)
            placed[tad.name] = tad
            around.append(tad)
            arranged.append(tad)
    return arranged
