"""ChIP-seq peaks: narrowPeak, broadPeak or any other interval file."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.chromosomes import Names
from lpopt_cli.base.fields import MISSING, coordinate, real
from lpopt_cli.base.sniff import PathLike
from lpopt_cli.intervals.rows import Interval, read_intervals

_SIGNAL_NAMES = ("signalvalue", "signal", "signal_value", "fold_enrichment")
_SUMMIT_NAMES = ("peak", "summit", "summit_offset")
_STRANDS = (".", "+", "-", "*", "")


class Peak(NamedTuple):
    chrom: str
    start: int
    end: int
    summit: int  # the position that marks a bin


def _cell(row: Interval, names: tuple[str, ...], column: int) -> str | None:
    """The cell under one of some names, or else in its narrowPeak column."""
    fields, layout = row.fields, row.layout
    for index, name in enumerate(layout.header):
        if name.lower() in names:
            return fields[index] if index < len(fields) else None
    first = layout.positions[0]
    if layout.kind != "bed" or layout.positions != (first, first + 1, first + 2) or len(fields) <= first + column:
        return None
    if fields[first + 5] not in _STRANDS or "level" in layout.header or _has_thick_part(row, first):
        return None
    return fields[first + column]


def _has_thick_part(row: Interval, first: int) -> bool:
    """BED8 to BED12 keep two positions inside the interval where narrowPeak keeps its signal and p-value."""
    cells = row.fields[first + 6 : first + 8]
    return len(cells) == 2 and all(
        cell.isdecimal() and len(cell) < 20 and row.start <= int(cell) <= row.end for cell in cells
    )


def _summit(row: Interval) -> int:
    text = _cell(row, _SUMMIT_NAMES, 9)
    if text is None or text in MISSING or (text[0] in "-\u2212" and real(text, "summit") == -1):
        return (row.start + row.end) // 2
    offset = coordinate(text, "summit")
    if offset > row.end - row.start:
        raise ValueError(f"the summit's offset {offset} lies outside the peak")
    return row.start + offset


def _signal(row: Interval) -> float:
    text = _cell(row, _SIGNAL_NAMES, 6)
    if text is None or text in MISSING or text == "-1":
        raise row.error("there is no signal value to choose peaks by", "give narrowPeak or broadPeak, or use all peaks")
    return real(text, "signal")


def read_peaks(paths: Iterable[PathLike], *, min_signal: float | None = None, top: int | None = None) -> list[Peak]:
    """The distinct peaks of some files, pooled and sorted. `top` counts over the whole genome."""
    ranked = min_signal is not None or top is not None
    signals: dict[Peak, float] = {}
    names = Names()
    for path in paths:
        for row in read_intervals(path):
            try:
                peak = Peak(names.adopt(row.chrom), row.start, row.end, _summit(row))
                signal = _signal(row) if ranked else 0.0
            except ValueError as problem:
                raise row.error(problem, "correct the row, or keep only the first three columns") from None
            signals[peak] = max(signal, signals.get(peak, signal))
    peaks = sorted(peak for peak, signal in signals.items() if min_signal is None or signal >= min_signal)
    return peaks if top is None else sorted(sorted(peaks, key=lambda peak: -signals[peak])[:top])


def by_chromosome(peaks: Iterable[Peak], names: Names) -> dict[str, Ints]:
    """Rows of start, end and summit for each chromosome that another file knows, under that file's name."""
    groups: dict[str, list[tuple[int, ...]]] = {}
    for peak in peaks:
        groups.setdefault(peak.chrom, []).append(peak[1:])
    return {name: np.array(rows) for chrom, rows in groups.items() if (name := names.find(chrom)) is not None}
