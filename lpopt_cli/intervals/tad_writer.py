"""TADs as BED, BED9 and BEDPE, and their boundaries as BED."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.limits import MAX_COORDINATE
from lpopt_cli.base.output import check_extension, file_extension
from lpopt_cli.base.report import ChromosomeReport, RunReport
from lpopt_cli.base.tables import Table
from lpopt_cli.intervals.columns import BED_COLUMNS, OWN_COLUMNS, PADDING, format_value, is_newest
from lpopt_cli.intervals.tads import Tad

FORMATS = ("bed", "bed9", "bedpe")
_BED12_COLUMNS = 12
BEDPE_COLUMNS = ("chr1", "x1", "x2", "chr2", "y1", "y2", "name", "score", "strand1", "strand2", "color", *OWN_COLUMNS)


# Colours after Okabe and Ito's, which stay apart for colour-blind readers.
# Among diff's classes, the oranges rise and the blues fall, as in a map of log ratios.
CLASS_COLOURS = {
    "gained": "#c84b00",
    "stronger": "#f0b000",
    "lost": "#0045d0",
    "weaker": "#56b4e9",
    "specific": "#000000",
    "variable": "#009e73",
    "merge": "#009e73",
    "split": "#cc79a7",
    "shift": "#000000",
    "unchanged": "#6e6e6e",
    "untested": "#b0b0b0",
}
_LEVEL_COLOURS = ((0, 114, 178), (0, 158, 115), (0, 0, 0), (204, 121, 167), (86, 180, 233))


def level_colour(level: int) -> tuple[int, int, int]:
    return _LEVEL_COLOURS[min(level, len(_LEVEL_COLOURS)) - 1]


def _rgb(colour: str) -> str:
    return ",".join(map(str, bytes.fromhex(colour[1:])))


def _bed6(tad: Tad) -> list[str]:
    return [tad.chrom, str(tad.start), str(tad.end), tad.name, str(tad.score), "."]


def _level_rgb(tad: Tad) -> str:
    return ",".join(map(str, level_colour(tad.level)))


def _colour(tad: Tad) -> str:
    if kind := CLASS_COLOURS.get(tad.extra.get("class", tad.extra.get("type", ""))):
        return _rgb(kind)
    return _level_rgb(tad)


def _bed9_row(tad: Tad) -> list[str]:
    return [*_bed6(tad), str(tad.start), str(tad.end), _colour(tad)]


def _lines(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """bedtools takes any twelve columns for BED12, and aborts. So those get an empty thirteenth.

    It keeps its place where later columns follow those twelve.
    """
    if len(header) >= _BED12_COLUMNS and all(map(is_newest, header[_BED12_COLUMNS:])):
        header = [*header[:_BED12_COLUMNS], PADDING, *header[_BED12_COLUMNS:]]
        rows = ([*row[:_BED12_COLUMNS], ".", *row[_BED12_COLUMNS:]] for row in rows)
    return ("#" + "\t".join(header) + "\n" if header else "") + "".join("\t".join(row) + "\n" for row in rows)


def choose_format(format: str | None, path: PathLike) -> str:
    """Without a format, the ending of the file's name decides."""
    if format is None:
        format = file_extension(path) if file_extension(path) in FORMATS else "bed"
    require(format in FORMATS, f"--format must be one of {', '.join(FORMATS)}, not {format!r}")
    check_extension(path, format.removesuffix("9"))
    return format


def _further_cells(tad: Tad, columns: Sequence[str]) -> list[str]:
    """The cells of the columns that follow the strand."""
    own = {
        "level": str(tad.level),
        "parent": tad.parent or ".",
        "pvalue": format_value("pvalue", tad.pvalue),
        "fold": format_value("fold", tad.fold),
    }
    return [own.get(column) or tad.extra.get(column, ".") for column in columns]


def format_tads(tads: Iterable[Tad], columns: Sequence[str], format: str) -> str:
    """`columns` are those that follow the strand."""
    if format == "bed9":
        return _lines(map(_bed9_row, tads))
    if format == "bed":
        return _lines((_bed6(tad) + _further_cells(tad, columns) for tad in tads), (*BED_COLUMNS[:6], *columns))
    rows = ([*_bed6(tad)[:3], *_bed6(tad), ".", _level_rgb(tad), *_further_cells(tad, columns)] for tad in tads)
    return _lines(rows, (*BEDPE_COLUMNS[: -len(OWN_COLUMNS)], *columns))


def format_boundary_rows(rows: Iterable[Tad], extra_columns: Sequence[str]) -> str:
    """Boundaries have no level, so their own columns follow the place."""
    cells = ([row.chrom, str(row.start), str(row.end), *(row.extra.get(c, ".") for c in extra_columns)] for row in rows)
    return _lines(cells, (*BED_COLUMNS[:3], *extra_columns))


def format_bed_table(table: Table) -> str:
    """Write a table whose first columns are those of BED or BEDPE."""
    return _lines((list(map(format_value, table.columns, row)) for row in table.rows), table.columns)


def format_boundaries(tads: Iterable[Tad], report: RunReport) -> str:
    """The first and last bin of every TAD of a run, each once, with the levels that it bounds and its strength."""
    resolution = report["resolution"]
    rows = []
    ends: dict[str, dict[int, list[tuple[int, str]]]] = {}
    for tad in tads:
        origin = report["chromosomes"].get(tad.chrom, ChromosomeReport()).get("start", 0)
        for position, column in ((tad.start, "strength_start"), (tad.end - 1, "strength_end")):
            start = position - (position - origin) % resolution
            ends.setdefault(tad.chrom, {}).setdefault(start, []).append((tad.level, tad.extra.get(column, ".")))
    for chrom, bins in ends.items():
        end = report["chromosomes"].get(chrom, ChromosomeReport()).get("end", MAX_COORDINATE)
        for start, bounded in sorted(bins.items()):
            levels = ",".join(map(str, sorted({level for level, _ in bounded})))
            strength = max((cell for _, cell in bounded if cell != "."), key=float, default=".")
            rows.append([chrom, str(start), str(min(start + resolution, end)), levels, strength])
    return _lines(rows, ("chrom", "start", "end", "levels", "strength"))
