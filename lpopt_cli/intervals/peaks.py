"""ChIP-seq peaks, and the layouts in which peak callers write them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Literal

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import MISSING, has_decimal_comma, is_number, parse_coordinate, parse_number
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.text import read_lines
from lpopt_cli.intervals.layouts import Layout, rows_by_layout
from lpopt_cli.intervals.rows import Interval, is_homer, parse_intervals
from lpopt_cli.intervals.text_rows import Lines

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
    first, start, end = row.shape.positions[:3]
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


PeakTable = dict[str, Floats]  # for each chromosome, sorted rows of start, end, summit and signal; NaN is no signal
START, END, SUMMIT, SIGNAL = range(4)

_BEFORE_ZERO = re.compile(r"^(\S+\t)-\d+")  # MACS 1 lets a peak start before its chromosome does
_WHOLE = r"(0|[1-9]\d{0,11})"
_PLAIN_NARROW_PEAK = re.compile(
    rf"^(chr\w+|\d+|[XY])\t{_WHOLE}\t{_WHOLE}\t(?:\.|[A-Za-z][\w./-]*)\t\d+\t[.+-]"
    rf"\t(\d{{1,12}}(?:\.\d+)?)\t[\d.e+-]+\t[\d.e+-]+\t{_WHOLE}\n",
    re.ASCII | re.MULTILINE,
)
_LINES_AT_ONCE = 10_000
_NO_SIGNAL = "give narrowPeak or broadPeak, or use all peaks"


def _summit(layout: PeakLayout, start: int, end: int, text: str) -> int:
    if not text.isdecimal() and (text in MISSING or (text[0] in "-\u2212" and parse_number(text, "summit") == -1)):
        return (start + end) // 2
    if layout.summit_is == "region":
        first, _, last = text.rpartition(":")[2].partition("-")
        summit = (parse_coordinate(first, "summit") + parse_coordinate(last, "summit")) // 2
    else:
        summit = parse_coordinate(text, "summit") + (start if layout.summit_is == "offset" else -layout.first_base)
    if not start <= summit <= end:
        raise ValueError(f"the summit's {layout.summit_is} {text} lies outside the peak")
    return summit


def _signals(rows: list[Interval], column: int | None, needed: bool) -> list[float]:
    """A signal that is not `needed` may be missing or unreadable, and is NaN then."""
    cells = [row.cell(column) for row in rows]
    try:
        if "-1" not in cells and all(map(math.isfinite, signals := list(map(float, cells)))):
            return signals
    except ValueError:
        pass
    comma = has_decimal_comma(cells)
    signals = []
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


def _columns(layout: PeakLayout, row: Interval) -> tuple[int | None, int | None, bool]:
    """Those of the signal and of the summit, and whether the signal is only a score."""
    shape = row.shape
    signal, summit = (None if at is None else shape.positions[0] + at for at in (layout.signal, layout.summit))
    if layout.signal_is_score and shape.header:
        signal = shape.column("score")
    named_signal = shape.column(*SIGNAL_NAMES)
    named_summit = shape.column(*SUMMIT_NAMES)
    return (
        signal if named_signal is None else named_signal,
        summit if named_summit is None else named_summit,
        layout.signal_is_score and named_signal is None,
    )


def _plain_narrow_peaks(lines: Sequence[tuple[int, str]]) -> dict[str, Floats] | None:
    """Parse some lines in bulk. None if anything about one is odd, so that the general reader judges them."""
    cells = _PLAIN_NARROW_PEAK.findall("".join([line for _, line in lines]))
    if len(cells) != len(lines):
        return None
    chroms, *columns = zip(*cells, strict=True)
    start, end, signal, offset = (np.fromiter(map(float, column), float, len(cells)) for column in columns)
    if (start + offset > end).any() or ((start <= signal) & (signal <= end)).any():  # the second may be BED9
        return None
    peaks = np.column_stack([start, end, start + offset, signal])
    names = np.array(chroms)
    return {chrom: peaks[names == chrom] for chrom in dict.fromkeys(chroms)}


def _read_file(path: PathLike, ranked: bool, chroms: ChromosomeNames | None) -> Iterator[tuple[str, Floats]]:
    lines = read_lines(path)
    last_plain: list[tuple[int, str]] = []
    while portion := list(islice(lines, _LINES_AT_ONCE)):
        if (peaks := _plain_narrow_peaks(portion)) is None:
            break
        yield from peaks.items()
        last_plain = portion[-1:]
    # The last plain row is read again, so that what follows it is no title, and the layout is logged.
    yield from _read_any_layout(chain(last_plain, portion, lines), display_name(path), ranked, chroms)


def _read_any_layout(
    lines: Lines, source: str, ranked: bool, chroms: ChromosomeNames | None
) -> Iterator[tuple[str, Floats]]:
    lines = ((n, _BEFORE_ZERO.sub(r"\g<1>0", line) if "MACS_peak" in line else line) for n, line in lines)
    scores: list[float] = []  # the lowest and the highest of each portion, while the signal is only a score
    count = 0
    only_scores = True
    for layout, rows in rows_by_layout(parse_intervals(lines, source, chroms=chroms), PEAK_LAYOUTS, _NO_SIGNAL):
        signal_column, summit_column, is_score = _columns(layout, rows[0])
        signals = _signals(rows, signal_column, ranked)
        groups: dict[str, list[tuple[int, int, int, float]]] = {}
        for row, signal in zip(rows, signals, strict=True):
            start = max(row.start - layout.first_base, 0)
            try:
                summit = _summit(layout, start, row.end, row.cell(summit_column))
            except ValueError as problem:
                raise row.error(problem, "correct the row, or keep only the first three columns") from None
            groups.setdefault(row.chrom, []).append((start, row.end, summit, signal))
        yield from ((chrom, np.array(peaks, float)) for chrom, peaks in groups.items())
        scores += min(signals), max(signals)
        count = count + len(rows)
        only_scores = only_scores and is_score
    if ranked and only_scores and count > 1 and len(set(scores)) == 1:
        raise LpoptError(f"{source}: has no signal value to choose peaks by, as all score alike; {_NO_SIGNAL}")


def _distinct(peaks: Floats) -> Floats:
    """Sorted, with the highest signal of each peak that is listed more than once."""
    peaks = peaks[np.lexsort((-peaks[:, SIGNAL], peaks[:, SUMMIT], peaks[:, END], peaks[:, START]))]
    distinct: Floats = peaks[np.append(True, np.diff(peaks[:, :SIGNAL], axis=0).any(axis=1))]
    return distinct


def read_peaks(
    paths: Iterable[PathLike],
    *,
    min_signal: float | None = None,
    top: int | None = None,
    chroms: ChromosomeNames | None = None,
) -> PeakTable:
    """The distinct peaks of some files, pooled. `top` counts over the whole genome.

    Given `chroms`, the other chromosomes are listed, but may lack peaks.
    """
    ranked = min_signal is not None or top is not None
    names = ChromosomeNames()
    parts: dict[str, list[Floats]] = {}
    for path in paths:
        for chrom, peaks in _read_file(path, ranked, None if ranked else chroms):
            parts.setdefault(names.adopt(chrom), []).append(peaks)
    table = {chrom: _distinct(np.concatenate(parts.pop(chrom))) for chrom in sorted(parts)}
    if min_signal is not None:
        table = {chrom: peaks[peaks[:, SIGNAL] >= min_signal] for chrom, peaks in table.items()}
    if top is not None and table:
        signals = np.concatenate([peaks[:, SIGNAL] for peaks in table.values()])
        strongest = np.zeros(len(signals), bool)
        strongest[np.argsort(-signals, kind="stable")[:top]] = True
        kept = np.split(strongest, np.cumsum([len(peaks) for peaks in table.values()])[:-1])
        table = {chrom: peaks[flags] for (chrom, peaks), flags in zip(table.items(), kept, strict=True)}
    return {chrom: peaks for chrom, peaks in table.items() if len(peaks)}


def peaks_on(table: PeakTable, names: ChromosomeNames) -> PeakTable:
    """The peaks on the chromosomes that another file knows, under that file's names."""
    return {name: peaks for chrom, peaks in table.items() if (name := names.find(chrom)) is not None}
