"""The null model: given a pixel's pooled reads, each sample's share follows from its own decay and bin bias."""

from collections.abc import Iterable, Iterator

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.differential._sums import fitted_margins, margins, rates_band

GROUP_RATIO = 1.1  # distances this alike share a term
DAMPING = 0.6  # a pixel has two bins, so whole corrections would overshoot
PSEUDO_READS = 0.25  # added to both sides of a ratio of reads, so that an empty side gives a finite log


class NullModel:
    """Fitted by iterative proportional fitting. It needs only the pooled band and each sample's margins."""

    def __init__(self, bands: Iterable[Floats]) -> None:
        """Takes each sample's reads in turn, and keeps the first band to add the others to."""
        samples = iter(bands)
        self.pooled = next(samples)
        sums: list[tuple[Floats, Floats]] = [margins(self.pooled)]
        for band in samples:
            sums.append(margins(band))
            self.pooled += band
        self.by_distance: Floats = np.array([pair[0] for pair in sums])
        self._by_bin: Floats = np.array([pair[1] for pair in sums])
        self.coverage: Floats = self._by_bin.sum(axis=0)
        self._groups = np.floor(np.log(np.maximum(np.arange(len(self.pooled)), 1)) / np.log(GROUP_RATIO)).astype(int)
        reads = self._grouped(self.by_distance) + PSEUDO_READS
        self._decay = np.ascontiguousarray((reads / reads.sum(axis=0))[:, self._groups], np.float32)
        self._bias = np.ones(self._by_bin.shape, np.float32)

    def _grouped(self, by_distance: Floats) -> Floats:
        return np.array([np.bincount(self._groups, row) for row in by_distance])

    def fit(self, rounds: int) -> None:
        by_group = self._grouped(self.by_distance)
        totals = self.by_distance.sum(axis=1, keepdims=True)
        for _ in range(rounds):
            by_distance, by_bin = fitted_margins(self.pooled, self._decay, self._bias)
            self._bias *= _correction(self._by_bin, by_bin) ** DAMPING
            # The bins' terms mend a sample's total, so the decay must not mend it too.
            level = _correction(totals, by_distance.sum(axis=1, keepdims=True))
            self._decay *= (_correction(by_group, self._grouped(by_distance)) / level)[:, self._groups] ** DAMPING

    def expected_reads(self, pooled: Floats) -> Iterator[Floats]:
        """Each sample's share of these reads, in turn, in one array."""
        scale = np.full_like(self.pooled, 1e-30)
        band = np.zeros_like(self.pooled)
        for decay, bias in zip(self._decay, self._bias, strict=True):
            rates_band(decay, bias, None, scale)
        np.divide(pooled, scale, out=scale)
        for decay, bias in zip(self._decay, self._bias, strict=True):
            rates_band(decay, bias, scale, band)
            yield band


def _correction(observed: Floats, fitted: Floats) -> Floats:
    """Observed over fitted sums. `fitted` lacks the last sample, which has the rest of the reads."""
    last = np.maximum(observed.sum(axis=0) - fitted.sum(axis=0), 0)
    ratios: Floats = (observed + PSEUDO_READS) / (np.vstack([fitted, last]) + PSEUDO_READS)
    return ratios.astype(np.float32)
