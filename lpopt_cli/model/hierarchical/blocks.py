"""Candidates from the paper's block model with soft edges: the likeliest partition, then that of each part."""

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.band import quantile_of
from lpopt_cli.model.hierarchical._blocks import BlockChooser, SoftEdgeNetwork
from lpopt_cli.model.hierarchical.chunk import Chunk
from lpopt_cli.model.problem import Span

DECAY_POWER = 0.4  # contacts are divided by this power of their distance's mean
CORNER_REACH = 25_000  # base pairs: about the radius of a loop's peak
CORNER_PRIOR = 3  # read pairs, so that an empty corner of a shallow map is not fatal
SITE_BONUS = 0.2  # on the gain, for each end that holds a CTCF site


class BlockModel:
    """The fits in one stretch. Spans count bins from its first."""

    def __init__(self, chunk: Chunk, shortest: int) -> None:
        self._chunk = chunk
        self._shortest = shortest
        problem = chunk.problem
        side = CORNER_REACH // problem.resolution + 1
        self._flatten = [
            (expected / expected[0]) ** np.float32(-DECAY_POWER) / expected[0] for expected in chunk.expected
        ]
        sides = np.minimum(side, (np.arange(chunk.depth) + 1) // 2)
        ends = problem.ends[chunk.bins].astype(np.float32)
        if problem.sites is not None:
            ends[problem.sites[chunk.bins] > 0] *= 1 + SITE_BONUS
        self._networks = []
        for index, sample in enumerate(problem.samples):
            middles = chunk.expected[index][np.minimum(np.arange(chunk.depth) + 1 - sides, chunk.depth - 1)]
            reads = (middles * sides**2 / sample.expected_contacts.unit).astype(np.float32)
            sample_arrays = chunk.bands[index], chunk.valid[index], self._flatten[index], chunk.ratios(index)
            self._networks.append(
                SoftEdgeNetwork(*sample_arrays, reads, side, CORNER_PRIOR, ends, chunk.room, shortest)
            )
        self._chooser = BlockChooser(self._networks, problem.window)

    def _threshold(self, sample: int, start: int, stop: int, level: int) -> tuple[float, int]:
        """A block's quantile, and the number of its valid pixels."""
        pixels, usable = self._networks[sample].pixels(start, stop)
        return quantile_of(pixels, self._chunk.problem.parameters.quantile_at(level), usable), usable

    def _blended_thresholds(self, sample: int, start: int, stop: int) -> Floats:
        """Each bin's mean of the two nearest windows on a grid fixed to the chromosome, by nearness and pixels."""
        chunk = self._chunk
        window = self._chunk.problem.window
        step = self._chunk.problem.step
        index, offset = np.divmod(np.arange(start, stop) + chunk.first, step)
        firsts = np.arange(index[0], index[-1] + 2) * step - window // 2 - chunk.first
        windows = np.clip([firsts, firsts + window], 0, chunk.last - chunk.first).T.tolist()
        values, pixels = np.array([self._threshold(sample, low, high, 1) for low, high in windows]).T
        index -= index[0]
        before = pixels[index] * (step - offset)
        after = pixels[index + 1] * offset
        blend: Floats = (before * values[index] + after * values[index + 1]) / np.maximum(before + after, 1)
        return blend.astype(np.float32)

    def outer(self, start: int, stop: int) -> list[Span]:
        """The background is the share of pixels above the quantile, so a gain is the same in any stretch."""
        thresholds = [self._blended_thresholds(sample, start, stop) for sample in range(len(self._networks))]
        return self._chooser.choose(start, stop, thresholds, 1 - self._chunk.problem.parameters.quantile_at(1))

    def inner(self, start: int, stop: int, level: int) -> list[Span]:
        """A parent has its own threshold, and its background is its own density of edges."""
        if stop - start <= self._shortest:
            return []
        thresholds = [self._threshold(sample, start, stop, level)[0] for sample in range(len(self._networks))]
        chosen = self._chooser.choose(start, stop, thresholds, None)
        return [span for span in chosen if span != (start, stop)]
