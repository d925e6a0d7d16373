"""Where each peak caller keeps a peak's strength and its summit."""

import re
from typing import NamedTuple

from lpopt_cli.base.fields import is_number
from lpopt_cli.intervals.rows import Interval

_SIGNAL_NAMES = ("signalvalue", "signal", "foldenrichment", "normalizedtagcount", "totalsignal", "peakscore", "fc")
_SUMMIT_NAMES = ("peak", "summit", "summitoffset", "relsummit")
_STRANDS = (".", "+", "-", "*", "")


class PeakColumns(NamedTuple):
    signal: int | None = None
    summit: int | None = None  # as an offset from the start
    is_score: bool = False  # the signal is BED's score, which many files leave constant


def _gapped_peak(cells: list[str], _row: Interval) -> PeakColumns | None:
    """BED12, whose tenth column counts blocks, with the signal after it if it is a gappedPeak."""
    lists = [cell.rstrip(",").split(",") for cell in cells[10:12]]
    if len(lists) < 2 or not all(str(len(each)) == cells[9] and all(map(str.isdecimal, each)) for each in lists):
        return None
    return PeakColumns(12) if len(cells) > 12 else PeakColumns(4, is_score=True)


def _seacr(cells: list[str], row: Interval) -> PeakColumns | None:
    """Total signal, highest signal, and the stretch where that is."""
    return PeakColumns(3) if len(cells) > 5 and cells[5].startswith(f"{row.chrom}:") and is_number(cells[3]) else None


def _narrow_peak(cells: list[str], row: Interval) -> PeakColumns | None:
    """Also broadPeak. BED8 and BED9 keep two positions inside the interval where these keep signal and p-value."""
    thick = [cell.isdecimal() and len(cell) < 20 and row.start <= int(cell) <= row.end for cell in cells[6:8]]
    if len(cells) < 7 or cells[5] not in _STRANDS or thick == [True, True] or "level" in row.layout.header:
        return None
    return PeakColumns(6, 9)


def _scored_bed(cells: list[str], _row: Interval) -> PeakColumns | None:
    """MACS's summits, and any other BED with a score."""
    return PeakColumns(4, is_score=True) if len(cells) > 4 and is_number(cells[4]) else None


def _named(row: Interval, names: tuple[str, ...]) -> int | None:
    keys = [re.sub(r"[^a-z]", "", name.lower()) for name in row.layout.header]
    return next((keys.index(name) for name in names if name in keys), None)


def _homer(row: Interval) -> PeakColumns | None:
    """Name, chromosome, start, end, strand and tag count, with its header lost."""
    fields = row.fields
    fits = row.layout.positions == (1, 2, 3) and len(fields) > 5 and fields[4] in ("+", "-") and is_number(fields[5])
    return PeakColumns(5) if fits else None


def find_columns(row: Interval) -> PeakColumns:
    """A header's names decide; where it has none of ours, the first dialect that fits the row."""
    first, found = row.layout.positions[0], _homer(row)
    if found is None and row.layout.kind == "bed" and row.layout.positions == (first, first + 1, first + 2):
        fitting = (dialect(row.fields[first:], row) for dialect in (_gapped_peak, _seacr, _narrow_peak, _scored_bed))
        if own := next(filter(None, fitting), None):
            found = PeakColumns(own.signal and own.signal + first, own.summit and own.summit + first, own.is_score)
    if found is None or (found.is_score and row.layout.header):
        found = PeakColumns(_named(row, ("score",)), is_score=True)
    if (signal := _named(row, _SIGNAL_NAMES)) is not None:
        found = PeakColumns(signal, found.summit)
    summit = _named(row, _SUMMIT_NAMES)
    return found if summit is None else found._replace(summit=summit)
