"""A map as another library of the same depth might give it: each count is drawn from a Poisson distribution."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.matrices._pixels import PixelBlock
from lpopt_cli.matrices.pixel_store import PixelStore
from lpopt_cli.normalization.normalize import NormalizedChromosome
from lpopt_cli.normalization.values import ChromosomeValues

_TABLE_COUNTS = 128  # smaller counts are drawn from a table, which is several times as fast as NumPy's own method
_QUANTILES = 4096


@cache
def _poisson_quantiles() -> Ints:
    """For each mean below `_TABLE_COUNTS`, evenly spaced quantiles of its distribution, in one flat array."""
    values = np.arange(2 * _TABLE_COUNTS)
    log_factorials = np.array([math.lgamma(value + 1) for value in values])
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    table = np.zeros((_TABLE_COUNTS, _QUANTILES), np.uint8)
    for mean in range(1, _TABLE_COUNTS):
        table[mean] = np.searchsorted(np.cumsum(np.exp(values * math.log(mean) - mean - log_factorials)), levels)
    return table.ravel()


def draw_poisson(means: Floats, small: np.random.Generator, large: np.random.Generator) -> Floats:
    """Draw around whole numbers.

    With a generator for each method, a draw does not depend on how the means are split.
    """
    places = np.minimum(means, _TABLE_COUNTS - 1).astype(np.uint32) * np.uint32(_QUANTILES)
    places += small.integers(_QUANTILES, size=len(means), dtype=np.uint32)
    counts = _poisson_quantiles().take(places).astype(np.float32)
    beyond = np.flatnonzero(means >= _TABLE_COUNTS)
    counts[beyond] = large.poisson(means[beyond])
    return counts


class _DrawnValues(ChromosomeValues):
    def to_depth(self, depth: int) -> PixelStore:
        """The file holds the counts that these were drawn from, so it is never read again."""
        assert min(depth, self.store.bins) <= self.store.depth
        return self.store


def resampled(sample: NormalizedChromosome, depth: int, seed: Sequence[int], samples: int) -> NormalizedChromosome:
    """Draw the pixels nearer than `depth` anew, and keep the weights and the mask. So many samples share memory."""
    small, large = np.random.default_rng(seed).spawn(2)
    store = sample.values.to_depth(depth)
    near = (block.nearer_than(depth) for block in store)
    blocks = (PixelBlock(b.first, b.offsets, b.distances, draw_poisson(b.counts, small, large)) for b in near)
    drawn = PixelStore(blocks, store.bins, depth, samples)
    return replace(sample, values=_DrawnValues(sample.values.matrix, sample.values.chrom, drawn, 1))
