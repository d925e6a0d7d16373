"""ChIP-seq peaks, from any peak caller's file."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import MISSING, has_decimal_comma, parse_coordinate, parse_number
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.text import display_name, read_lines
from lpopt_cli.intervals.peak_columns import PeakColumns, find_columns
from lpopt_cli.intervals.rows import Interval, parse_intervals

_BEFORE_ZERO = re.compile(r"^(\S+\t)-\d+")  # MACS 1 lets a peak start before its chromosome does
_NO_SIGNAL = "give narrowPeak or broadPeak, or use all peaks"


class Peak(NamedTuple):
    chrom: str
    start: int
    end: int
    summit: int  # the position that marks a bin


def _cell(row: Interval, column: int | None) -> str:
    return row.fields[column] if column is not None and column < len(row.fields) else ""


def _summit(row: Interval, text: str) -> int:
    if not text.isdecimal() and (text in MISSING or (text[0] in "-\u2212" and parse_number(text, "summit") == -1)):
        return (row.start + row.end) // 2
    offset = parse_coordinate(text, "summit")
    if offset > row.end - row.start:
        raise ValueError(f"the summit's offset {offset} lies outside the peak")
    return row.start + offset


def _signals(rows: list[Interval], cells: list[str], needed: bool) -> list[float]:
    """A signal that is not `needed` may be missing or unreadable, and is NaN then."""
    try:
        if "-1" not in cells and all(map(math.isfinite, signals := list(map(float, cells)))):
            return signals
    except ValueError:
        pass
    comma, signals = has_decimal_comma(cells), []
    for row, cell in zip(rows, cells, strict=True):
        try:
            if cell in MISSING or cell == "-1":
                raise ValueError("there is no signal value to choose peaks by")
            signals.append(parse_number(cell, "signal", comma))
        except ValueError as problem:
            if needed:
                raise row.error(problem, _NO_SIGNAL) from None
            signals.append(math.nan)
    return signals


def _read_file(path: PathLike, names: ChromosomeNames, ranked: bool) -> Iterable[tuple[Peak, float]]:
    lines = ((n, _BEFORE_ZERO.sub(r"\g<1>0", line) if "MACS_peak" in line else line) for n, line in read_lines(path))
    rows, peaks, cells = list(parse_intervals(lines, display_name(path))), [], []
    layout, columns = None, PeakColumns()
    for row in rows:
        if row.layout is not layout:
            layout, columns = row.layout, find_columns(row)
        try:
            peaks.append(Peak(names.adopt(row.chrom), row.start, row.end, _summit(row, _cell(row, columns.summit))))
        except ValueError as problem:
            raise row.error(problem, "correct the row, or keep only the first three columns") from None
        cells.append(_cell(row, columns.signal))
    signals = _signals(rows, cells, ranked)
    if ranked and columns.is_score and len(rows) > 1 and len(set(signals)) == 1:
        raise LpoptError(f"{rows[0].source}: has no signal value to choose peaks by, as all score alike; {_NO_SIGNAL}")
    return zip(peaks, signals, strict=True)


def read_peaks(
    paths: Iterable[PathLike], *, min_signal: float | None = None, top: int | None = None
) -> dict[Peak, float]:
    """The distinct peaks of some files, pooled and sorted, with their signals. `top` counts over the whole genome."""
    signals: dict[Peak, float] = {}
    names = ChromosomeNames()
    for path in paths:
        for peak, signal in _read_file(path, names, min_signal is not None or top is not None):
            if not signals.get(peak, math.nan) >= signal:
                signals[peak] = signal
    peaks = sorted(peak for peak, signal in signals.items() if min_signal is None or signal >= min_signal)
    peaks = peaks if top is None else sorted(sorted(peaks, key=lambda peak: -signals[peak])[:top])
    return {peak: signals[peak] for peak in peaks}


def by_chromosome(peaks: Iterable[Peak], names: ChromosomeNames) -> dict[str, Ints]:
    """Rows of start, end and summit for each chromosome that another file knows, under that file's name."""
    groups: dict[str, list[tuple[int, ...]]] = {}
    for peak in peaks:
        groups.setdefault(peak.chrom, []).append(peak[1:])
    return {name: np.array(rows) for chrom, rows in groups.items() if (name := names.find(chrom)) is not None}
