"""A chromosome as the method gets it, and the way back from its bins to the genome. A ring is unrolled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.problem import Problem, Span
from lpopt_cli.model.scores.insulation import insulation, strength_window
from lpopt_cli.normalization.band import BalancedContacts
from lpopt_cli.normalization.circular import UNROLLED_COPIES, is_circular, unroll_circular
from lpopt_cli.normalization.normalize import NormalizedChromosome


@dataclass(frozen=True)
class ChromosomeProblem:
    grid: BinGrid
    contacts: Sequence[BalancedContacts]
    problem: Problem
    requested_span: Span  # in the chromosome's own bins
    circular: bool

    @classmethod
    def from_samples(
        cls,
        grid: BinGrid,
        normalized: Sequence[NormalizedChromosome],
        sites: Floats | None,
        parameters: Parameters,
        span: Span,
    ) -> "ChromosomeProblem":
        circular = parameters.allows_circular and all(map(is_circular, normalized))
        window = parameters.window_bins(grid.resolution)
        step = window - parameters.overlap_bins(grid.resolution)
        if circular:
            window = min(window, grid.bins // 2)
            sites = None if sites is None else np.tile(sites, UNROLLED_COPIES)
        contacts = [unroll_circular(sample, window) if circular else sample.contacts() for sample in normalized]
        problem = Problem(contacts, sites, grid.resolution, parameters, window, min(step, window))
        return cls(grid, contacts, problem, span, circular)

    def contacts_of(self, sample: NormalizedChromosome) -> BalancedContacts:
        """Lay out another sample of this chromosome as the present ones are."""
        return unroll_circular(sample, self.problem.window) if self.circular else sample.contacts()

    def with_contacts(self, contacts: Sequence[BalancedContacts]) -> "ChromosomeProblem":
        return replace(self, contacts=contacts, problem=replace(self.problem, samples=contacts))

    @cached_property
    def strengths(self) -> Floats:
        """A row for each sample, and a column for each edge."""
        return np.array([insulation(sample, strength_window(self.problem.window)) for sample in self.contacts])

    @cached_property
    def span(self) -> Span:
        """The bins to call. A whole ring is cut where it insulates best, which no domain is likely to cross."""
        bins = self.grid.bins
        if not self.circular:
            return self.requested_span
        if self.requested_span != (0, bins):
            return self.requested_span[0] + bins, self.requested_span[1] + bins
        cut = bins // 2 + int(np.nan_to_num(self.strengths.mean(axis=0)[bins // 2 :][:bins], nan=-np.inf).argmax())
        return cut, cut + bins

    def unrolled_span(self, span: Span) -> Span:
        """Where some of the chromosome's own bins lie here."""
        shift = self.grid.bins * (self.circular and span[0] < self.span[0])
        return span[0] + shift, span[1] + shift

    def positions(self, span: Span) -> tuple[int, int]:
        """Start and end in base pairs. The end is not after the start if the span crosses a ring's origin."""
        return self.grid.position(span[0] % self.grid.bins), self.grid.position((span[1] - 1) % self.grid.bins + 1)

    def edges_in(self, boundary: Tad) -> Ints:
        """The bin edges that a boundary's row may mean: those inside it, or else the nearest to its middle."""
        size = self.grid.resolution
        start, end = (position - self.grid.start for position in (boundary.start, boundary.end))
        edges = np.arange(start // size + 1, -(-end // size))
        if not len(edges):  # a row of one whole bin is as near to both of its edges
            edges = np.unique([(start + end + size + tie) // (2 * size) for tie in (-1, 0)])
        edges = edges[(edges >= 0) & (edges <= self.grid.bins)]
        return edges + self.grid.bins if self.circular else edges

    def nearest_bins(self, tad: Tad) -> Span:
        return self.unrolled_span(self.grid.nearest_bins(tad.start, tad.end))
