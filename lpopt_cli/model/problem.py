"""One chromosome as the method sees it: its contacts, its sites, the parameters and the bin sizes to work at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.expected import ExpectedContacts
from lpopt_cli.model.parameters import Parameters

_WIDEST = 400  # a window of more bins is taken on merged bins, about `_TOP_WINDOW` of them
_TOP_WINDOW = 300
_RATIO = 4  # at most, from one scale to the next
FINER_WINDOW = 150


class Scale(NamedTuple):
    factor: int  # stored bins in one of its bins
    window: int  # in its own bins


def scales(window: int) -> list[Scale]:
    """From coarse to fine. The last has the stored bins."""
    factor = round(window / _TOP_WINDOW + 0.2) if window > _WIDEST else 1
    found = [Scale(factor, window // factor)]
    while found[-1].factor > 1:
        found.append(Scale(-(-found[-1].factor // _RATIO), FINER_WINDOW))
    return found


Span = tuple[int, int]  # bins, half-open

GAP_LENGTH = 100_000
GAP_BINS = 4


def long_masked_runs(marked: Flags, resolution: int) -> list[Span]:
    changes = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in changes.tolist() if stop - start >= max(GAP_BINS, GAP_LENGTH / resolution)]


class Contacts(Protocol):
    """One sample's balanced contacts on one chromosome."""

    @property
    def valid(self) -> Flags: ...

    @property
    def weights(self) -> Floats:
        """What each bin's counts were multiplied by; zero where it is masked."""

    @property
    def expected_contacts(self) -> ExpectedContacts: ...

    def band(self, start: int, stop: int, depth: int) -> Floats:
        """Columns `start` to `stop` of the band, zero on the diagonal and at masked bins."""

    def reads_in_squares(self, rows: Ints, columns: Ints, side: int) -> Floats:
        """The stored values in the squares that begin at these rows and columns. The rows must be sorted."""

    def coarsened(self, factor: int, window: int) -> "Contacts":
        """The same contacts with `factor` bins merged into one, and a profile that reaches `window` of those."""


@dataclass(frozen=True)
class Problem:
    samples: Sequence[Contacts]
    sites: Floats | None  # each bin's strongest peak, as a rank above 0 and up to 1, or else 0. None without CTCF
    resolution: int
    parameters: Parameters
    window: int  # in bins
    step: int  # from one window to the next

    @cached_property
    def valid(self) -> Flags:
        """The bins that are valid in every sample."""
        valid: Flags = np.logical_and.reduce([sample.valid for sample in self.samples])
        return valid

    @property
    def bins(self) -> int:
        return len(self.valid)

    @cached_property
    def ends(self) -> Flags:
        """The bins that a domain may start or end in."""
        return self.valid & (self.sites > 0) if self.sites is not None and self.parameters.require_ctcf else self.valid

    @cached_property
    def near_sites(self) -> list[bool] | None:
        """The bins that hold a site. Where bins are very fine, so do those around them."""
        if self.sites is None:
            return None
        reach = scales(self.window)[0].factor // 2
        near = np.convolve(self.sites > 0, np.ones(2 * reach + 1))[reach : reach + self.bins] > 0
        return list(near.tolist())

    @cached_property
    def gaps(self) -> list[Span]:
        """The long masked runs."""
        return long_masked_runs(~self.valid, self.resolution)

    @cached_property
    def next_gap(self) -> Ints:
        """For each bin, the start of the next long masked run, or else the chromosome's end."""
        walls = np.array([*(start for start, _ in self.gaps), self.bins])
        next_gap: Ints = walls[np.searchsorted(walls, np.arange(self.bins), side="right")]
        return next_gap
