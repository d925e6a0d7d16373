"""TADs from any caller's file."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.layout_log import record_layout
from lpopt_cli.base.text import display_name, read_lines
from lpopt_cli.intervals.rows import Interval, RowShape, parse_intervals
from lpopt_cli.intervals.tad_layouts import bins, boundaries, closed, insulation, lpopt, plain, topdom
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tad_writer import DIFF_COLUMNS
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import TadSet

log = logging.getLogger("lpopt")

TadSource = PathLike | TadSet
Reader = Callable[[Sequence[Interval], TadFileOptions], Iterator[Tad]]

_TOLD = {"domains": plain.read, "boundaries": boundaries.read, "bins": bins.read, "bins1": bins.read}


class TadLayout(NamedTuple):
    name: str
    recognizes: Callable[[Sequence[Interval]], bool]  # given all rows
    read: Reader


TAD_LAYOUTS = (
    TadLayout("lpopt TADs", lpopt.recognizes, lpopt.read),
    TadLayout("cooltools insulation table", insulation.recognizes, insulation.read),
    TadLayout("TopDom domains", topdom.recognizes, topdom.read),
    TadLayout("TADs that end on their last base, as from Armatus", closed.ends_on_last_base, closed.read_from_zero),
    TadLayout("TADs that count from 1", closed.counts_from_one, closed.read_from_one),
)
_DOUBTS = [
    (
        boundaries.seem_boundaries,
        "seems to be a list of boundaries, but each row is read as a TAD; lpopt filter --as boundaries gives the "
        "domains between them, and --as domains takes the rows as they are",
    ),
    (
        bins.seem_bins,
        "seems to hold bin numbers, but they are read as base pairs; lpopt filter -r SIZE converts them with --as bins "
        "(counted from 0) or --as bins1 (from 1), and --as domains takes them as they are",
    ),
]


def source_name(source: TadSource | Sequence[TadSource]) -> str:
    if isinstance(source, list | tuple):
        return " and ".join(map(source_name, source))
    assert isinstance(source, TadSet | str | os.PathLike)
    return "the given TADs" if isinstance(source, TadSet) else display_name(source)


def _record_once(source: str, layout: str, said: set[str]) -> None:
    if layout not in said:
        said.add(layout)
        record_layout(source, layout)


def _read_rows(rows: Sequence[Interval], options: TadFileOptions, said: set[str]) -> Iterator[Tad]:
    """Rows of one layout, by the layout that the user names, or else the first that recognizes them."""
    if options.kind == "auto" or (options.kind == "domains" and lpopt.recognizes(rows)):
        for layout in TAD_LAYOUTS:
            if layout.recognizes(rows):
                _record_once(rows[0].source, layout.name, said)
                return layout.read(rows, options)
        if (doubt := next((doubt for seems, doubt in _DOUBTS if seems(rows)), None)) and doubt not in said:
            log.warning("%s: %s", rows[0].source, doubt)
            said.add(doubt)
    plainly = f"{rows[0].shape.kind.upper()} domains"
    _record_once(rows[0].source, plainly if options.kind == "auto" else f"{options.kind}, as --as says", said)
    return _TOLD.get(options.kind, plain.read)(rows, options)


def _read_file(path: PathLike, options: TadFileOptions, extra: dict[str, None]) -> list[Tad]:
    """A file's TADs. The names of further columns are added to `extra`, even if no row follows the header."""

    def learn(header: RowShape) -> None:
        extra.update(dict.fromkeys(lpopt.extra_columns(header) if options.kind in ("auto", "domains") else ()))

    source, lines = display_name(path), list(read_lines(path))
    if (tads := bins.read_bare(lines, source, options)) is not None:
        return tads
    rows = parse_intervals(boundaries.widen_points(lines) if options.kind == "boundaries" else lines, source, learn)
    # `cat` may have joined files of several layouts. A blank last cell alone does not start another.
    parts = groupby(rows, lambda row: (row.shape, 0 if row.shape.header else min(len(row.fields), 9)))
    said: set[str] = set()
    tads = [tad for _, part in parts for tad in _read_rows(list(part), options, said)]
    if not extra and any("class" in tad.extra for tad in tads):  # diff's rows, with their header lost
        extra.update(dict.fromkeys(DIFF_COLUMNS))
    return tads


def renamed(tad: Tad, chrom: str) -> Tad:
    """A TAD under another spelling of its chromosome."""
    if chrom == tad.chrom:
        return tad
    return replace(tad, chrom=chrom, parent=tad.parent and chrom + tad.parent.removeprefix(tad.chrom))


def read_tads(
    sources: Iterable[TadSource], names: ChromosomeNames | None = None, options: TadFileOptions | None = None
) -> TadSet:
    """The TADs of some files as one sorted set. `names` settles the spelling of chromosomes, and learns new ones."""
    names = names or ChromosomeNames()
    extra: dict[str, None] = {}
    tads: list[Tad] = []
    for source in sources:
        if isinstance(source, TadSet):
            extra.update(dict.fromkeys(source.extra_columns))
        rows = source if isinstance(source, TadSet) else _read_file(source, options or TadFileOptions(), extra)
        tads += [renamed(tad, names.adopt(tad.chrom)) for tad in rows]
    return TadSet(sort_and_nest(tads), extra_columns=extra)
