"""TADs or boundaries from any caller's file."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.text import read_lines
from lpopt_cli.intervals.columns import DIFF_COLUMNS, JUNCTION_TAD_COLUMNS
from lpopt_cli.intervals.rows import Interval, parse_intervals
from lpopt_cli.intervals.tad_layouts import bins, boundaries, closed, insulation, lpopt, plain, topdom
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import Boundaries, TadSet
from lpopt_cli.intervals.text_rows import RowShape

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
_SEEM_BOUNDARIES = (
    "seems to be a list of boundaries, but each row is read as a TAD; lpopt filter --as boundaries gives the domains "
    "between them, and --as domains takes the rows as they are"
)
_SEEM_BINS = (
    "seems to hold bin numbers, but they are read as base pairs; lpopt filter -r SIZE converts them with --as bins "
    "(counted from 0) or --as bins1 (from 1), and --as domains takes them as they are"
)
_DOUBTS = [(boundaries.seem_boundaries, _SEEM_BOUNDARIES), (bins.seem_bins, _SEEM_BINS)]
EITHER = TadFileOptions(wanted="either")
AS_BOUNDARIES = TadFileOptions(wanted="boundaries")


def source_name(source: TadSource | Sequence[TadSource]) -> str:
    if isinstance(source, list | tuple):
        return " and ".join(map(source_name, source))
    assert isinstance(source, TadSet | str | os.PathLike)
    return "the given TADs" if isinstance(source, TadSet) else display_name(source)


def _record_once(source: str, layout: str, said: set[str]) -> None:
    if layout not in said:
        said.add(layout)
        record_layout(source, layout)


def _boundary_layout(rows: Sequence[Interval], options: TadFileOptions) -> tuple[str, Reader] | None:
    """The name and the reader of the layout, if the rows are to be read as boundaries."""
    if options.kind != "auto":
        return None
    if boundaries.are_marked(rows):
        return "lpopt boundaries", lpopt.read if lpopt.recognizes(rows) else boundaries.read_as_they_are
    if options.wanted == "boundaries" and insulation.recognizes(rows):
        return "boundaries of a cooltools insulation table", insulation.read_boundaries
    if options.wanted == "domains" or lpopt.recognizes(rows) or insulation.recognizes(rows) or topdom.recognizes(rows):
        return None
    points = all(row.end - row.start <= 1 for row in rows)
    if points or boundaries.seem_boundaries(rows):
        return "boundaries, as the rows are narrow, alike and apart", boundaries.read_as_they_are
    return None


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


def _refuse_other_kinds(rows: Sequence[Interval]) -> None:
    """Refuse our own tables whose rows are neither TADs nor boundaries."""
    first = rows[0]
    header = first.shape.header
    place = re.compile(rf"{re.escape(first.chrom)}:\d+-\d+")
    # Without its header, a gene's row has its TAD's name where a TAD has its level.
    headless = not header and len(first.fields) >= 9 and not place.fullmatch(first.cell(3))
    if "tad" in header and "boundary_distance" in header:
        kind = "regions, as annotate --regions writes them"
    elif "same_tad" in header:
        kind = "pairs, as annotate --pairs writes them"
    elif ("tad" in header and "strand" in header) or (headless and any(place.fullmatch(row.cell(6)) for row in rows)):
        kind = "genes, as annotate --by-gene writes them"
    elif set(JUNCTION_TAD_COLUMNS) <= set(header):
        kind = "TADs across junctions, which only annotate and plot --variants take"
    else:
        return
    raise LpoptError(f"{first.source}: holds {kind}; give TADs or boundaries here, and filter them before you annotate")


def _read_file(path: PathLike, options: TadFileOptions) -> list[TadSet]:
    """A set for each part of the file. One with no rows still has the further columns that a header names."""
    parts: list[TadSet] = []

    def learn(header: RowShape) -> None:
        if options.kind == "auto" and boundaries.names_boundaries(header):
            parts.append(
                Boundaries(extra_columns=filter(None, boundaries.own_columns(Interval("", 0, 0, [], header, "", 0))))
            )
        elif options.kind in ("auto", "domains"):
            parts.append(TadSet(extra_columns=lpopt.extra_columns(header)))

    source = display_name(path)
    lines = boundaries.place_cworld_rows(list(read_lines(path)))
    said: set[str] = set()
    if (tads := bins.read_bare(lines, source, options)) is not None:
        return [TadSet(tads)]
    takes_points = "boundaries" in (options.kind, options.wanted)
    intervals = parse_intervals(boundaries.widen_points(lines) if takes_points else lines, source, learn)
    # `cat` may have joined files of several layouts. A blank last cell alone does not start another.
    for _, part in groupby(intervals, lambda row: (row.shape, 0 if row.shape.header else min(len(row.fields), 9))):
        rows = list(part)
        _refuse_other_kinds(rows)
        if layout := _boundary_layout(rows, options):
            _record_once(source, layout[0], said)
        tads = list(layout[1](rows, options) if layout else _read_rows(rows, options, said))
        columns = tads[0].extra if tads and layout and layout[1] is not lpopt.read else ()
        # diff's rows may have lost their header.
        headless = not rows[0].shape.header and any("class" in tad.extra for tad in tads)
        parts.append((Boundaries if layout else TadSet)(tads, extra_columns=DIFF_COLUMNS if headless else columns))
    return parts


def renamed(tad: Tad, chrom: str) -> Tad:
    """A TAD under another spelling of its chromosome."""
    if chrom == tad.chrom:
        return tad
    return replace(tad, chrom=chrom, parent=tad.parent and chrom + tad.parent.removeprefix(tad.chrom))


def read_tads(
    sources: Iterable[TadSource], names: ChromosomeNames | None = None, options: TadFileOptions | None = None
) -> TadSet:
    """The rows of some files as one sorted set. `names` settles the spelling of chromosomes, and learns new ones."""
    names = names or ChromosomeNames()
    options = options or TadFileOptions()
    read = [(source, part) for source in sources for part in _parts(source, options)]
    telling = [(source, part) for source, part in read if part] or read
    of_boundaries = [source for source, part in telling if isinstance(part, Boundaries)]
    if of_boundaries and (options.wanted == "domains" or len(of_boundaries) < len(telling)) and any(p for _, p in read):
        raise LpoptError(
            f"{source_name(of_boundaries[0])}: holds boundaries, which "
            + ("are no TADs" if options.wanted == "domains" else "cannot be merged with TADs")
            + "; lpopt filter --as boundaries gives the domains between them"
        )
    tads = sort_and_nest(renamed(tad, names.adopt(tad.chrom)) for _, part in read for tad in part)
    columns = dict.fromkeys(name for _, part in read for name in part.extra_columns)
    return (Boundaries if of_boundaries and options.wanted != "domains" else TadSet)(tads, extra_columns=columns)


def _parts(source: TadSource, options: TadFileOptions) -> list[TadSet]:
    if not isinstance(source, TadSet):
        return _read_file(source, options)
    if isinstance(source, Boundaries) and options.kind == "boundaries":
        groups = groupby(source, lambda row: row.chrom)
        return [TadSet(boundaries.between(chrom, [(row.start, row.end) for row in rows])) for chrom, rows in groups]
    return [TadSet(source, extra_columns=source.extra_columns) if options.kind == "domains" else source]
