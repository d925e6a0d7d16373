"""Signal tracks, read through pyBigWig."""

import contextlib
import logging
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pyBigWig

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.file_types import BIGWIG, PathLike, describe_file
from lpopt_cli.intervals.tads import Tad

log = logging.getLogger("lpopt")

_SLACK = 50_000  # a last bin is often not clipped to its chromosome
_BASES_AT_ONCE = 4_000_000
_AS_ARRAY = {"numpy": True} if pyBigWig.numpy else {}  # a build without NumPy returns lists


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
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


class SignalTrack:
    def __init__(self, path: PathLike) -> None:
        self.path = os.fspath(path)
        if (kind := describe_file(path)) != BIGWIG:
            raise LpoptError(f"{self.path}: seems to be {kind}; a bigWig is expected here (bedGraphToBigWig makes one)")
        with self._reading():
            self._file: Any = pyBigWig.open(os.path.abspath(path))
            self._lengths: dict[str, int] = self._file.chroms()
        self._names = ChromosomeNames(self._lengths)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with _silenced():
                yield
        except RuntimeError:
            raise LpoptError(f"{self.path}: is a damaged or truncated bigWig; copy or download it again") from None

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
        totals, covered = np.zeros(count), np.zeros(count)
        name = self._names.find(chrom)
        if name is not None:
            end = min(start + step * count, self._lengths[name])
            for first in range(max(start, 0), end, _BASES_AT_ONCE):
                last = min(first + _BASES_AT_ONCE, end)
                with self._reading():
                    values = np.asarray(self._file.values(name, first, last, **_AS_ARRAY), float)
                known = np.isfinite(values)
                steps = np.arange((first - start) // step, (last - 1 - start) // step + 1)
                cuts = np.maximum(start + steps * step - first, 0)
                totals[steps] += np.add.reduceat(np.where(known, values, 0), cuts)
                covered[steps] += np.add.reduceat(known, cuts, dtype=float)
        return totals, covered

    def means(self, chrom: str, start: int, step: int, count: int) -> Floats:
        """The mean over covered bases in consecutive steps; NaN where there are none."""
        totals, covered = self.sums(chrom, start, step, count)
        means: Floats = np.divide(totals, covered, out=np.full(count, np.nan), where=covered > 0)
        return means
