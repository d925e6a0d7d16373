"""TADs from any caller's file."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from lpopt_cli.base.chromosomes import Names
from lpopt_cli.base.fields import MISSING, coordinate, real
from lpopt_cli.base.sniff import PathLike
from lpopt_cli.base.text import display_name
from lpopt_cli.intervals.rows import Interval, Layout, read_intervals
from lpopt_cli.intervals.tad_writer import BED_COLUMNS, BEDPE_COLUMNS, OWN_COLUMNS
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad, arrange
from lpopt_cli.intervals.tadset import TadSet

log = logging.getLogger("lpopt")

TadSource = PathLike | TadSet

_WRITTEN = {*BED_COLUMNS, *BEDPE_COLUMNS}


def source_name(source: TadSource) -> str:
    return "the given TADs" if isinstance(source, TadSet) else display_name(source)


def _header_columns(layout: Layout) -> list[str]:
    """A header's names, with those of our own columns spelled as we write them."""
    names = [name.lower() if name.lower() in _WRITTEN else name for name in layout.header]
    for position, name in zip(layout.positions, BED_COLUMNS, strict=False):
        names[position] = name
    return names


def _columns(row: Interval) -> list[str]:
    """The names of a row's columns. Our own rows are known without their header, which `sort` or `grep` drops."""
    if row.layout.header:
        return _header_columns(row.layout)
    columns = BEDPE_COLUMNS if row.layout.kind == "bedpe" else BED_COLUMNS
    if len(row.fields) >= len(columns) and row.fields[columns.index("name")] == f"{row.chrom}:{row.start}-{row.end}":
        parent = row.fields[columns.index("parent")]
        if parent == "." or parent.startswith(f"{row.chrom}:"):
            return list(columns)
    return list(BED_COLUMNS[:5]) if row.layout.kind == "bed" else []


def _extra_columns(columns: list[str]) -> list[str]:
    """The further columns of a file of ours. Another caller's are dropped."""
    ours = set(OWN_COLUMNS) <= set(columns)
    return [name for name in columns if name and name not in _WRITTEN] if ours else []


def _tad(row: Interval, columns: list[str], extra_columns: list[str]) -> Tad:
    """Raises ValueError with the cause."""
    if row.start == row.end:
        raise ValueError("the TAD is empty")
    if len(row.fields) == 3:
        return Tad(row.chrom, row.start, row.end, UNKNOWN_LEVEL)
    cells = {name: text for name, text in zip(columns, row.fields, strict=False) if text not in MISSING}
    level = coordinate(cells["level"], "level") if "level" in cells and "parent" in columns else UNKNOWN_LEVEL
    pvalue = real(cells["pvalue"], "p-value") if "pvalue" in cells else None
    if pvalue is not None and not 0 <= pvalue <= 1:
        raise ValueError(f"the p-value {pvalue:g} is not between 0 and 1")
    fold = real(cells["fold"], "fold") if "fold" in cells else None
    score = cells.get("score", "").removesuffix(".0")
    return Tad(
        *row[:3],
        level=level,
        parent=cells.get("parent"),
        pvalue=pvalue,
        fold=fold,
        score=min(int(score), 1000) if score.isdecimal() and len(score) < 10 else 0,
        extra={name: cells[name] for name in extra_columns if name in cells},
    )


def _rows(path: PathLike, extra: dict[str, None]) -> Iterator[Tad]:
    """A file's TADs. The names of further columns are added to `extra`, even if no row follows the header."""
    layout = None
    columns: list[str] = []
    extra_columns: list[str] = []
    anchors = False

    def learn(header: Layout) -> None:
        extra.update(dict.fromkeys(_extra_columns(_header_columns(header))))

    for row in read_intervals(path, on_header=learn):
        if row.layout is not layout:
            layout, columns = row.layout, _columns(row)
            extra_columns = _extra_columns(columns)
        anchors |= layout.kind == "bedpe" and row.fields[1:3] != row.fields[4:6]
        try:
            yield _tad(row, columns, extra_columns)
        except ValueError as problem:
            raise row.error(problem) from None
    if anchors:
        log.warning(
            "%s: holds pairs of different intervals, as a list of loops does; each is read as one TAD that spans both",
            display_name(path),
        )


def renamed(tad: Tad, chrom: str) -> Tad:
    """A TAD under another spelling of its chromosome."""
    if chrom == tad.chrom:
        return tad
    return replace(tad, chrom=chrom, parent=tad.parent and chrom + tad.parent.removeprefix(tad.chrom))


def read_tads(sources: Iterable[TadSource], names: Names | None = None) -> TadSet:
    """The TADs of some files as one sorted set. `names` settles the spelling of chromosomes, and learns new ones."""
    names = names or Names()
    extra: dict[str, None] = {}
    tads: list[Tad] = []
    for source in sources:
        if isinstance(source, TadSet):
            extra.update(dict.fromkeys(source.extra_columns))
        rows = source if isinstance(source, TadSet) else _rows(source, extra)
        tads += [renamed(tad, names.adopt(tad.chrom)) for tad in rows]
    return TadSet(arrange(tads), extra_columns=extra)
