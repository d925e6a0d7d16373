"""TADs as BED, BED9 and BEDPE, and their boundaries as BED."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.limits import MAX_COORDINATE
from lpopt_cli.base.output import check_extension, file_extension
from lpopt_cli.base.report import ChromosomeReport, RunReport
from lpopt_cli.base.tables import Table
from lpopt_cli.intervals.columns import POSITION_COLUMNS, format_columns, format_number, holds_numbers
from lpopt_cli.intervals.tads import Tad

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("bed", "bed9", "bedpe")
PADDING = "padding"
OWN_COLUMNS = ("level", "parent", "pvalue", "fold")
BED_COLUMNS = ("chrom", "start", "end", "name", "score", "strand", *OWN_COLUMNS)
BEDPE_COLUMNS = ("chr1", "x1", "x2", "chr2", "y1", "y2", "name", "score", "strand1", "strand2", "color", *OWN_COLUMNS)
DIFF_COLUMNS = ("qvalue", "class", "log2fc", "se", "corner_log2fc", "high", "low")  # these take the place of fold
EFFECT_COLUMNS = ("effect", "effect_low", "effect_high", "event", "feature")  # these follow the conditions' folds
CLASSES = ("unchanged", "untested", "gained", "lost", "stronger", "weaker", "specific", "variable")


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


def is_diff(extra_columns: Sequence[str]) -> bool:
    return tuple(extra_columns[: len(DIFF_COLUMNS)]) == DIFF_COLUMNS


def _own_cells(tad: Tad, extra_columns: Sequence[str]) -> list[str]:
    cells = [str(tad.level), tad.parent or ".", format_number(tad.pvalue)]
    cells += [] if is_diff(extra_columns) else [format_number(tad.fold)]
    return cells + [tad.extra.get(column, ".") for column in extra_columns]


def _bed6(tad: Tad) -> list[str]:
    return [tad.chrom, str(tad.start), str(tad.end), tad.name, str(tad.score), "."]


def _level_rgb(tad: Tad) -> str:
    return ",".join(map(str, level_colour(tad.level)))


def _colour(tad: Tad) -> str:
    if kind := CLASS_COLOURS.get(tad.extra.get("class", tad.extra.get("type", ""))):
        return _rgb(kind)
    return _level_rgb(tad)


def padded(extra_columns: Sequence[str]) -> Sequence[str]:
    """bedtools takes any twelve columns for BED12, and aborts. So those get an empty thirteenth."""
    return [*extra_columns, PADDING] if len(BED_COLUMNS) + len(extra_columns) == 12 else extra_columns


def bed_row(tad: Tad, extra_columns: Sequence[str]) -> list[str]:
    return _bed6(tad) + _own_cells(tad, extra_columns)


def _bed9_row(tad: Tad) -> list[str]:
    return [*_bed6(tad), str(tad.start), str(tad.end), _colour(tad)]


def _bedpe_row(tad: Tad, extra_columns: Sequence[str]) -> list[str]:
    bed = _bed6(tad)
    return [*bed[:3], *bed, ".", _level_rgb(tad), *_own_cells(tad, extra_columns)]


def _lines(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    return ("#" + "\t".join(header) + "\n" if header else "") + "".join("\t".join(row) + "\n" for row in rows)


def choose_format(format: str | None, path: PathLike) -> str:
    """Without a format, the ending of the file's name decides."""
    if format is None:
        format = file_extension(path) if file_extension(path) in FORMATS else "bed"
    require(format in FORMATS, f"--format must be one of {', '.join(FORMATS)}, not {format!r}")
    check_extension(path, format.removesuffix("9"))
    return format


def format_tads(
    tads: Iterable[Tad], extra_columns: Sequence[str], format: str | None = None, path: PathLike = "-"
) -> str:
    format = choose_format(format, path)
    if format == "bed9":
        return _lines(map(_bed9_row, tads))
    if format == "bed":
        extra_columns = padded(extra_columns)
    header: Sequence[str]
    row, header = (bed_row, BED_COLUMNS) if format == "bed" else (_bedpe_row, BEDPE_COLUMNS)
    header = header[:-1] if is_diff(extra_columns) else header
    return _lines((row(tad, extra_columns) for tad in tads), (*header, *extra_columns))


def format_boundary_rows(rows: Iterable[Tad], extra_columns: Sequence[str]) -> str:
    """Boundaries have no level, so their own columns follow the place."""
    extra_columns = [*extra_columns, PADDING] if len(extra_columns) == 9 else extra_columns
    cells = ([row.chrom, str(row.start), str(row.end), *(row.extra.get(c, ".") for c in extra_columns)] for row in rows)
    return _lines(cells, (*BED_COLUMNS[:3], *extra_columns))


def format_bed_table(table: Table) -> str:
    """A table whose first columns are those of BED or BEDPE."""
    padding = [PADDING] * (len(table.columns) == 12)
    cells = ([*format_columns(record).values(), *"." * len(padding)] for record in table.records())
    return _lines(cells, (*table.columns, *padding))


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


def as_dataframe(tads: Sequence[Tad], extra_columns: Sequence[str]) -> pd.DataFrame:
    import pandas as pd

    rows = [(t.chrom, t.start, t.end, t.name, t.score, ".", t.level, t.parent, t.pvalue, t.fold) for t in tads]
    types = dict.fromkeys(("start", "end", "score", "level"), "int64") | dict.fromkeys(("pvalue", "fold"), "float64")
    frame = pd.DataFrame(rows, columns=list(BED_COLUMNS)).astype(types)
    for column in extra_columns:
        cells: Any = pd.Series([tad.extra.get(column, ".") for tad in tads], dtype=object)
        if column in POSITION_COLUMNS:
            cells = pd.to_numeric(cells, errors="coerce").astype("Int64")
        frame[column] = pd.to_numeric(cells, errors="coerce") if holds_numbers(column) else cells
    return frame.drop(columns="fold") if is_diff(extra_columns) else frame
