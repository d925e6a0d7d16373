"""A chromosome as the method gets it, and the way back from its bins to the genome. A ring is unrolled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.matrices.contacts import StoredContacts
from lpopt_cli.matrices.grid import Grid
from lpopt_cli.matrices.loading import Loaded
from lpopt_cli.matrices.ring import TURNS, is_ring, unrolled
from lpopt_cli.model.insulation import insulation, usual_reach
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.problem import Problem, Span


@dataclass(frozen=True)
class Frame:
    grid: Grid
    contacts: Sequence[StoredContacts]
    problem: Problem
    asked: Span  # in the chromosome's own bins
    ring: bool

    @classmethod
    def of(
        cls, grid: Grid, loaded: Sequence[Loaded], sites: Floats | None, parameters: Parameters, span: Span
    ) -> "Frame":
        ring = parameters.allows_rings and all(map(is_ring, loaded))
        window = parameters.window_bins(grid.resolution)
        step = window - parameters.overlap_bins(grid.resolution)
        if ring:
            window = min(window, grid.bins // 2)
            sites = None if sites is None else np.tile(sites, TURNS)
        contacts = [unrolled(own, window) if ring else own.contacts() for own in loaded]
        problem = Problem(contacts, sites, grid.resolution, parameters, window, min(step, window))
        return cls(grid, contacts, problem, span, ring)

    def of_samples(self, contacts: Sequence[StoredContacts]) -> "Frame":
        return replace(self, contacts=contacts, problem=replace(self.problem, samples=contacts))

    @cached_property
    def strengths(self) -> Floats:
        """A row for each sample, and a column for each edge."""
        return np.array([insulation(sample, usual_reach(self.problem.window)) for sample in self.contacts])

    @cached_property
    def span(self) -> Span:
        """The bins to call. A whole ring is cut where it insulates best, which no domain is likely to cross."""
        bins = self.grid.bins
        if not self.ring:
            return self.asked
        if self.asked != (0, bins):
            return self.asked[0] + bins, self.asked[1] + bins
        cut = bins // 2 + int(np.nan_to_num(self.strengths.mean(axis=0)[bins // 2 :][:bins], nan=-np.inf).argmax())
        return cut, cut + bins

    def into(self, span: Span) -> Span:
        """Where some of the chromosome's own bins lie here."""
        shift = self.grid.bins * (self.ring and span[0] < self.span[0])
        return span[0] + shift, span[1] + shift

    def positions(self, span: Span) -> tuple[int, int]:
        """Start and end in base pairs. The end is not after the start if the span crosses a ring's origin."""
        return self.grid.position(span[0] % self.grid.bins), self.grid.position((span[1] - 1) % self.grid.bins + 1)

    def nearest(self, tad: Tad) -> Span:
        return self.into(self.grid.nearest(tad.start, tad.end))
