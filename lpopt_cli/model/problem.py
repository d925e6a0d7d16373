"""One chromosome as the method sees it: the samples' contacts, the sites and the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.profile import Profile

Span = tuple[int, int]  # bins, half-open

GAP_LENGTH = 100_000
GAP_BINS = 4


class Contacts(Protocol):
    """One sample's balanced contacts on one chromosome."""

    @property
    def valid(self) -> Flags: ...

    @property
    def weights(self) -> Floats:
        """What each bin's counts were multiplied by; zero where it is masked."""

    @property
    def profile(self) -> Profile: ...

    def band(self, start: int, stop: int, depth: int) -> Floats:
        """Columns `start` to `stop` of the band, zero on the diagonal and at masked bins. Read-only."""


@dataclass(frozen=True)
class Problem:
    samples: Sequence[Contacts]
    sites: Flags | None  # None without CTCF
    resolution: int
    parameters: Parameters

    @cached_property
    def window(self) -> int:
        return self.parameters.window_bins(self.resolution)

    @cached_property
    def step(self) -> int:
        return self.window - self.parameters.overlap_bins(self.resolution)

    @cached_property
    def valid(self) -> Flags:
        """The bins that are valid in every sample."""
        valid: Flags = np.logical_and.reduce([sample.valid for sample in self.samples])
        return valid

    @property
    def bins(self) -> int:
        return len(self.valid)

    @cached_property
    def end_weights(self) -> Floats:
        """The factor on the score of a domain that ends in each bin. Zero forbids it."""
        weights = self.valid.astype(np.float32)
        if self.sites is not None:
            weights *= self.sites if self.parameters.require_ctcf else 1 + self.parameters.site_bonus * self.sites
        return weights

    @cached_property
    def gaps(self) -> list[Span]:
        """The long masked runs."""
        changes = np.flatnonzero(np.diff(~self.valid, prepend=False, append=False)).reshape(-1, 2)
        shortest = max(GAP_BINS, GAP_LENGTH / self.resolution)
        return [(start, stop) for start, stop in changes.tolist() if stop - start >= shortest]

    @cached_property
    def barriers(self) -> Ints:
        """For each bin, the first bin that a domain starting there may not reach."""
        starts = [] if self.parameters.span_gaps else [start for start, _ in self.gaps]
        walls = np.array([*starts, self.bins])
        barriers: Ints = walls[np.searchsorted(walls, np.arange(self.bins), side="right")]
        return barriers
