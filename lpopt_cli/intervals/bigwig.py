"""bigWig files, read through pyBigWig."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyBigWig

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.file_types import PathLike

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
        totals, covered = np.zeros(count), np.zeros(count)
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
