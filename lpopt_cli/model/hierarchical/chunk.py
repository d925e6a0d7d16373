"""A few thousand bins of every sample, and the log odds of an interval in them from its contrasts, length and sites."""

import math
from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.hierarchical._scores import IntervalContrasts
from lpopt_cli.model.parameters import HierarchicalMethod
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


LENGTH_PENALTY = 2  # at most, so that a clear domain of any length is called
LONG = 3  # typical lengths, from which a clear corner makes up for that penalty
END_FOLD_POWER = 0.4  # each end alone must insulate by this power of the least fold


def _mean_ratios(chunk: Chunk) -> Floats:
    if len(chunk.bands) == 1:
        return chunk.ratios(0)
    total = np.zeros_like(chunk.bands[0])
    for band, expected in zip(chunk.bands, chunk.expected, strict=True):
        total += band * (1 / expected[:, None])
    total *= valid_pairs(chunk.problem.valid[chunk.bins], chunk.depth)
    return triangle_sums(total, np.full(chunk.depth, 1 / len(chunk.bands), np.float32))


def contrasts(chunk: Chunk, method: HierarchicalMethod, typical: float) -> IntervalContrasts:
    """Several samples count as one, with the mean of their maps and of their noise. `typical` is in bins."""
    problem, score = chunk.problem, method.score
    noise = np.mean(
        [s.expected_contacts.unit / expected for s, expected in zip(problem.samples, chunk.expected, strict=True)],
        axis=0,
    )
    noise[0] = 0
    variances = np.cumsum(np.cumsum(noise, dtype=float)).astype(np.float32)
    sizes = np.maximum(np.arange(min(problem.window, chunk.depth) + 1), 1)
    lengths = score.base - np.minimum(score.length * np.log(sizes / typical) ** 2, LENGTH_PENALTY)
    ends = np.where(problem.ends[chunk.bins], 0, -np.inf)
    if problem.sites is not None:
        ends += score.site * (problem.sites[chunk.bins] - 0.5)
    weights = np.array([score.ends, score.corner, score.edges, score.filled, score.long_corner], np.float32)
    return IntervalContrasts(
        ratios=_mean_ratios(chunk),
        variances=variances,
        valid=problem.valid[chunk.bins].view(np.uint8),
        lengths=lengths.astype(np.float32),
        ends=ends.astype(np.float32),
        room=chunk.room,
        weights=weights,
        shortest=method.shortest,
        strip=strip_bins(problem.window),
        floor=method.least_contrast,
        long_length=math.ceil(LONG * typical),
        end_fold=problem.parameters.min_fold**END_FOLD_POWER,
    )
