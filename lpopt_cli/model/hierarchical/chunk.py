"""A few thousand bins of every sample, with what the two kinds of candidates are found from."""

from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.problem import Problem, Span
from lpopt_cli.model.scores._band_sums import triangle_sums


def strip_bins(window: int) -> int:
    """The width of the strips along a domain's edges. Those outside it reach this far past the window."""
    return max(round(window / 50), 1)


class Chunk:
    """Its arrays count bins from `first`."""

    def __init__(self, problem: Problem, span: Span, region: Span) -> None:
        self.problem, (self.first, self.last) = problem, span
        self.bins = slice(*span)
        self.depth = min(problem.window + strip_bins(problem.window), self.last - self.first)
        self.bands = [
            sample.expected_contacts.fill_missing_diagonals(sample.band(*span, self.depth), sample.valid[self.bins])
            for sample in problem.samples
        ]
        self.valid = [sample.valid[self.bins].view(np.uint8) for sample in problem.samples]
        self.expected = [sample.expected_contacts.expected(self.depth) for sample in problem.samples]
        positions = np.arange(*span)
        room = np.minimum(problem.next_gap[self.bins], region[1]) - positions
        self.room = np.where(positions >= region[0], room, 0).astype(np.int32)  # for a domain that starts in each bin

    def ratios(self, sample: int) -> Floats:
        """A sample's sums of observed over expected, for every interval. Only the first sample's are kept."""
        return triangle_sums(self.bands[sample], 1 / self.expected[sample]) if sample else self._first_ratios

    @cached_property
    def _first_ratios(self) -> Floats:
        return triangle_sums(self.bands[0], 1 / self.expected[0])
