"""The layouts of peak files: how each is recognized, where it keeps a peak's signal and summit, and how it counts."""

from dataclasses import dataclass
from typing import Literal

from lpopt_cli.base.fields import MISSING, is_number
from lpopt_cli.intervals.layouts import Layout
from lpopt_cli.intervals.rows import Interval, is_homer

SIGNAL_NAMES = ("signalvalue", "signal", "foldenrichment", "normalizedtagcount", "totalsignal", "peakscore", "fc")
SUMMIT_NAMES = ("abssummit", "peak", "summit", "summitoffset", "relsummit")
_STRANDS = (".", "+", "-", "*", "")


@dataclass(frozen=True)
class PeakLayout(Layout):
    """Columns count from the chromosome's. A header that names a signal or a summit overrides them."""

    signal: int | None = None
    summit: int | None = None
    summit_is: Literal["offset", "position", "region"] = "offset"
    first_base: int = 0
    signal_is_score: bool = False  # BED's score, which many files leave constant


def _bed_cells(row: Interval) -> list[str]:
    """The cells from the chromosome on, if the start and the end follow it as in BED."""
    first, start, end = row.shape.positions
    return row.fields[first:] if row.shape.kind == "bed" and (start, end) == (first + 1, first + 2) else []


def _is_macs_table(row: Interval) -> bool:
    return "abssummit" in row.shape.keys or ("length" in row.shape.keys and "pileup" in row.shape.keys)


def _is_homer(row: Interval) -> bool:
    keys = row.shape.keys
    return row.shape.positions == (1, 2, 3) and (keys[0].startswith("peakid") if keys else is_homer(row.fields))


def _has_blocks(row: Interval) -> bool:
    cells = _bed_cells(row)
    lists = [cell.rstrip(",").split(",") for cell in cells[10:12]]
    return len(lists) == 2 and all(str(len(each)) == cells[9] and all(map(str.isdecimal, each)) for each in lists)


def _is_seacr(row: Interval) -> bool:
    cells = _bed_cells(row)
    return len(cells) > 5 and cells[5].startswith(f"{row.chrom}:") and is_number(cells[3])


def _has_thick_part(row: Interval) -> bool:
    """BED8 and BED9 keep two positions inside the interval where narrowPeak keeps the signal and the p-value."""
    thick = _bed_cells(row)[6:8]
    return len(thick) == 2 and all(cell.isdecimal() and row.start <= float(cell) <= row.end for cell in thick)


def _is_encode_peak(row: Interval) -> bool:
    cells = _bed_cells(row)
    return len(cells) >= 7 and cells[5] in _STRANDS and "level" not in row.shape.keys


def _has_score(row: Interval) -> bool:
    cells = _bed_cells(row)
    return len(cells) > 4 and not row.shape.header and (is_number(cells[4]) or cells[4] in MISSING)


PEAK_LAYOUTS = (
    PeakLayout("MACS table", _is_macs_table, summit_is="position", first_base=1),
    PeakLayout("HOMER peaks", _is_homer, signal=4, first_base=1),
    PeakLayout("gappedPeak", lambda row: len(_bed_cells(row)) > 12 and _has_blocks(row), signal=12),
    PeakLayout("BED12", _has_blocks, signal=4, signal_is_score=True),
    PeakLayout("SEACR", _is_seacr, signal=3, summit=5, summit_is="region"),
    PeakLayout("BED9", _has_thick_part, signal=4, signal_is_score=True),
    PeakLayout("narrowPeak or broadPeak", _is_encode_peak, signal=6, summit=9),
    PeakLayout("BED with a score", _has_score, signal=4, signal_is_score=True),
    PeakLayout("intervals", lambda _: True, signal_is_score=True),
)
