"""Signal tracks, read from bigWig or bedGraph."""

import contextlib
import logging
import os
import sys
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping
from operator import itemgetter
from typing import Any

import numpy as np
import pyBigWig

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.fields import MISSING, is_number, parse_number
from lpopt_cli.base.file_types import BIGWIG, PathLike, describe_file
from lpopt_cli.base.limits import MAX_COORDINATE
from lpopt_cli.base.sources import display_name
from lpopt_cli.intervals.layouts import Layout, rows_by_layout
from lpopt_cli.intervals.rows import Interval, read_intervals
from lpopt_cli.intervals.tads import Tad

_BASES_AT_ONCE = 4_000_000
_AS_ARRAY = {"numpy": True} if pyBigWig.numpy else {}  # a build without NumPy returns lists


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """The C library prints its own errors, beside the exception that we turn into one line."""
    sys.stderr.flush()
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


class BigWigFile:
    def __init__(self, path: PathLike) -> None:
        self.path = os.fspath(path)
        with self._reading():
            self._file: Any = pyBigWig.open(os.path.abspath(path))
            self.lengths: dict[str, int] = self._file.chroms()

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with silenced():
                yield
        except RuntimeError:
            raise LpoptError(f"{self.path}: is a damaged or truncated bigWig; copy or download it again") from None

    def sums(self, chrom: str, start: int, step: int, count: int) -> tuple[Floats, Floats]:
        """The summed signal and the number of covered bases in consecutive steps."""
        totals = np.zeros(count)
        covered = np.zeros(count)
        end = min(start + step * count, self.lengths[chrom])
        for first in range(max(start, 0), end, _BASES_AT_ONCE):
            last = min(first + _BASES_AT_ONCE, end)
            with self._reading():
                values = np.asarray(self._file.values(chrom, first, last, **_AS_ARRAY), float)
            known = np.isfinite(values)
            steps = np.arange((first - start) // step, (last - 1 - start) // step + 1)
            cuts = np.maximum(start + steps * step - first, 0)
            totals[steps] += np.add.reduceat(np.where(known, values, 0), cuts)
            covered[steps] += np.add.reduceat(known, cuts, dtype=float)
        return totals, covered


log = logging.getLogger("lpopt")

_SLACK = 50_000  # a last bin is often not clipped to its chromosome


class SignalTrack(ABC):
    def __init__(self, path: PathLike, lengths: Mapping[str, int]) -> None:
        self.path = display_name(path)
        self._lengths = lengths
        self._names = ChromosomeNames(lengths)

    def require_any(self, chroms: Collection[str]) -> None:
        if chroms and not any(map(self._names.find, chroms)):
            raise LpoptError(
                f"{self.path}: has {abbreviate_list(self._lengths)}, but none of {abbreviate_list(chroms)}; "
                "check the names and the assembly"
            )

    def warn_beyond(self, tads: Iterable[Tad]) -> None:
        names = ((tad, self._names.find(tad.chrom)) for tad in tads)
        if beyond := [tad for tad, name in names if name is not None and tad.end > self._lengths[name] + _SLACK]:
            log.warning(
                "%s: %d TADs reach past the end of %s, where it has no signal; the assemblies may differ",
                *(self.path, len(beyond), abbreviate_list(dict.fromkeys(tad.chrom for tad in beyond))),
            )

    def sums(self, chrom: str, start: int, step: int, count: int) -> tuple[Floats, Floats]:
        """The summed signal and the number of covered bases in consecutive steps. Holes count as neither."""
        name = self._names.find(chrom)
        return (np.zeros(count), np.zeros(count)) if name is None else self._sums(name, start, step, count)

    @abstractmethod
    def _sums(self, chrom: str, start: int, step: int, count: int) -> tuple[Floats, Floats]: ...

    def means(self, chrom: str, start: int, step: int, count: int) -> Floats:
        """The mean over covered bases in consecutive steps; NaN where there are none."""
        totals, covered = self.sums(chrom, start, step, count)
        means: Floats = np.divide(totals, covered, out=np.full(count, np.nan), where=covered > 0)
        return means


class _BigWigTrack(SignalTrack):
    def __init__(self, path: PathLike) -> None:
        self._file = BigWigFile(path)
        super().__init__(path, self._file.lengths)

    def _sums(self, chrom: str, start: int, step: int, count: int) -> tuple[Floats, Floats]:
        return self._file.sums(chrom, start, step, count)


def _is_bedgraph(row: Interval) -> bool:
    value = row.fields[-1]
    return len(row.fields) == 4 and row.shape.positions == (0, 1, 2) and (value in MISSING or is_number(value))


class _BedGraphTrack(SignalTrack):
    def __init__(self, path: PathLike, chroms: ChromosomeNames) -> None:
        parts: dict[str, list[Floats]] = {}
        names = ChromosomeNames()
        fix = "a signal is a bigWig, or a bedGraph with a chromosome, start, end and value"
        for _, rows in rows_by_layout(read_intervals(path, chroms), [Layout("bedGraph", _is_bedgraph)], fix):
            groups: dict[str, list[tuple[int, int, float]]] = {}
            for row in rows:
                try:
                    value = np.nan if row.fields[3] in MISSING else parse_number(row.fields[3], "value")
                except ValueError as problem:
                    raise row.error(problem) from None
                groups.setdefault(names.adopt(row.chrom), []).append((row.start, row.end, value))
            for chrom, values in groups.items():
                parts.setdefault(chrom, []).append(np.array(values, float))
        if not parts:
            raise LpoptError(f"{display_name(path)}: has no rows; {fix}")
        super().__init__(path, dict.fromkeys(parts, MAX_COORDINATE))  # the format does not say where they end
        self._rows = {chrom: self._sorted(chrom, np.concatenate(arrays)) for chrom, arrays in parts.items()}

    def _sorted(self, chrom: str, rows: Floats) -> Floats:
        rows = np.unique(rows[~np.isnan(rows[:, 2]) & (rows[:, 0] < rows[:, 1])], axis=0)
        if (overlaps := rows[1:, 0] < rows[:-1, 1]).any():
            place = f"{chrom}:{rows[overlaps.argmax() + 1, 0]:.0f}"
            raise LpoptError(
                f"{self.path}: its rows overlap at {place}, so the signal there has two values; merge them"
            )
        return rows

    def _sums(self, chrom: str, start: int, step: int, count: int) -> tuple[Floats, Floats]:
        rows = self._rows[chrom]
        edges = start + step * np.arange(count + 1)
        first = bisect_right(rows, edges[0], key=itemgetter(1))
        last = bisect_left(rows, edges[-1], key=itemgetter(0))
        if first >= last:
            return np.zeros(count), np.zeros(count)
        places = rows[first:last, :2].ravel()
        values = rows[first:last, 2]
        lengths = places[1::2] - places[::2]
        integrals = (np.repeat(np.append(0, np.cumsum(areas)), 2)[1:-1] for areas in (lengths * values, lengths))
        totals, covered = (np.diff(np.interp(edges, places, integral)) for integral in integrals)
        return totals, covered.round()


def open_track(path: PathLike, chroms: Iterable[str]) -> SignalTrack:
    """Of a bedGraph, only these chromosomes are kept."""
    if os.path.isfile(path) and describe_file(path) == BIGWIG:
        return _BigWigTrack(path)
    return _BedGraphTrack(path, ChromosomeNames(chroms))
