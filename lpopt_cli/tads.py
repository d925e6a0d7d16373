"""TADs in genomic coordinates, and sets of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

if TYPE_CHECKING:
    import pandas as pd
    import pybedtools

    from lpopt_cli.formats.sniff import PathLike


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


class TadSet(Sequence[Tad]):
    """TADs in output order. `report` says how they were made, and is what `--report` writes."""

    def __init__(
        self, tads: Iterable[Tad] = (), *, extra_columns: Iterable[str] = (), report: dict[str, Any] | None = None
    ) -> None:
        self._tads = tuple(tads)
        self.extra_columns = tuple(extra_columns)
        self.report = report or {}

    @overload
    def __getitem__(self, index: int) -> Tad: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Tad]: ...
    def __getitem__(self, index: int | slice) -> Tad | Sequence[Tad]:
        return self._tads[index]

    def __iter__(self) -> Iterator[Tad]:
        return iter(self._tads)

    def __len__(self) -> int:
        return len(self._tads)

    def __repr__(self) -> str:
        return f"<TadSet of {len(self)} TADs>"

    def to_dataframe(self) -> pd.DataFrame:
        """One row a TAD, with the columns of the BED output. A missing value is NaN."""
        from lpopt_cli.formats.tad_writer import as_dataframe

        return as_dataframe(self)

    def to_bedtool(self) -> pybedtools.BedTool:
        """The rows of the BED output."""
        import pybedtools

        from lpopt_cli.formats.tad_writer import bed_row

        rows = (pybedtools.create_interval_from_list(bed_row(tad, self.extra_columns)) for tad in self)
        return pybedtools.BedTool(rows).saveas()

    def write(self, path: PathLike, *, format: str | None = None) -> None:
        """Write `bed`, `bed9` or `bedpe`, whole or not at all. By default the name decides."""
        from lpopt_cli.formats.output import Outputs
        from lpopt_cli.formats.tad_writer import format_tads

        with Outputs([path]) as outputs:
            outputs.write(path, format_tads(self, format, path))


UNKNOWN_LEVEL = 0


def arrange(tads: Iterable[Tad], order: Iterable[str] = ()) -> list[Tad]:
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
