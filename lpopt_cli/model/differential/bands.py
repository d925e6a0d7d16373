"""The samples' reads at one bin size, set against the null. One sample's band is held at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.band import NEAREST
from lpopt_cli.model.differential._contrasts import Contrasts
from lpopt_cli.model.differential._sums import margins, multiply_by_segment_pairs, rates_band
from lpopt_cli.model.differential.copy_number import leave_out_steps
from lpopt_cli.model.differential.features import BOUNDARY
from lpopt_cli.model.differential.null import PSEUDO_READS, NullModel
from lpopt_cli.model.differential.sample_checks import NearPixels
from lpopt_cli.model.differential.segments import Segments

_ROUNDS = 8  # of the null's fit. A fixed number makes the result the same on any machine and in any order of samples
_RESPONSE_ROUNDS = 4  # for two made-up samples, which start near their fit
_SMALLEST_INFORMATION = 5  # in reads; below it the log of a ratio of counts is far from normal
_PRIOR_READS = 10  # shrink the pooled log fold of a pair of segments that has few reads
_PROBE = 0.15  # units of a pattern by which two made-up samples differ from their pool: small enough to be linear


class Offset(NamedTuple):
    """A known term of the null: each sample's log rate has its coefficient times a pattern."""

    pattern: Floats  # a table of the segments
    coefficients: Floats


class ScaleReads(NamedTuple):
    """A stretch of a chromosome, with `factor` stored bins merged into one."""

    band_of: Callable[[int], Floats]  # makes a sample's band of reads
    samples: int
    factor: int
    first: int  # in merged bins
    last: int


class SampleBands:
    """Its arrays have a row for each feature, and a column for each sample."""

    def __init__(self, reads: ScaleReads, features: Ints, segments: Segments, steps: Sequence[int]) -> None:
        """`features` holds rows of kind, start and stop. They and the steps of copy number count stored bins."""
        factor = reads.factor
        self._reads = reads
        self._segments = segments
        self._offsets = list[Offset]()
        self._features = np.column_stack([features[:, 0], (features[:, 1:] + factor // 2) // factor - reads.first])
        self._steps = [(step + factor // 2) // factor - reads.first for step in steps]
        self._bin_segments = segments.of_merged_bins(reads.first, reads.last, factor)
        self._fit()

    def set_offsets(self, offsets: Sequence[Offset]) -> None:
        self._offsets = list(offsets)
        self._fit()

    def _bands(self) -> Iterator[Floats]:
        """An offset is applied by dividing the reads by it, which is the same to first order and much faster."""
        for sample in range(self._reads.samples):
            band = self._reads.band_of(sample)
            band[:NEAREST] = 0
            leave_out_steps(band, self._steps)
            if self._offsets:
                self._scale(band, -np.sum([pattern * weights[sample] for pattern, weights in self._offsets], axis=0))
            yield band

    def _scale(self, band: Floats, log_factors: Floats) -> Floats:
        multiply_by_segment_pairs(band, self._bin_segments, np.exp(log_factors).astype(np.float32))
        return band

    def segment_sums(self, band: Floats) -> Floats:
        return self._segments.sums(band, self._bin_segments)

    def _fit(self) -> None:
        self.null = NullModel(self._bands())
        self.null.fit(_ROUNDS)
        self._contrasts = Contrasts(self.null.pooled, self._features)
        self.near_pixels = NearPixels(self.null.pooled)
        self.residuals: list[Floats] = []  # for each sample, a table of the segments
        observed = []
        expected = []
        for band, null_band in zip(self._bands(), self.null.expected_reads(self.null.pooled), strict=True):
            observed.append(self._contrasts.sums(band))
            expected.append(self._contrasts.sums(null_band))
            self.near_pixels.add(band, null_band)
            band -= null_band
            self.residuals.append(self.segment_sums(band).astype(np.float32))
        self._observed = np.stack(observed, axis=2)
        sums = np.stack(expected, axis=2)
        self.log_folds = self._log_folds(self._observed, sums)
        variances = (sums[2:4] / np.where(sums[:2] > 0, sums[:2], np.nan) ** 2).sum(axis=0)
        self.variances: Floats = variances * self.near_pixels.dispersion()  # as if the bins' terms were known

    def _log_folds(self, observed: Floats, expected: Floats) -> Floats:
        first, second = np.log((observed[:2] + PSEUDO_READS) / (expected[:2] + PSEUDO_READS))
        log_folds = np.where(self._features[:, :1] == BOUNDARY, second - first, first - second)
        tested = (self._contrasts.information >= _SMALLEST_INFORMATION) & (expected[:2] > 0).all(axis=(0, 2))
        return np.where(tested[:, None], log_folds, np.nan)

    def retained_shares(self, wanted: Flags) -> Floats:
        """A row of what the bins' terms leave of each contrast's variance, and one of what they leave of a change."""
        return 1 - self._contrasts.absorbed_shares(self.null.coverage, wanted)

    def second_pass(self, changed: Flags) -> Floats:
        """The log folds under a null that is fitted without the pixels inside these features."""
        if not changed.any():
            return self.log_folds
        depth, width = self.null.pooled.shape
        reach = np.zeros(width, int)
        for start, stop in self._features[changed, 1:].clip(0, width).tolist():
            reach[start:stop] = np.maximum(reach[start:stop], np.arange(stop - start, 0, -1))
        outside = np.arange(depth)[:, None] >= reach
        null = NullModel(np.multiply(band, outside, out=band) for band in self._bands())
        null.fit(_ROUNDS)
        expected = [self._contrasts.sums(band) for band in null.expected_reads(self.null.pooled)]
        return self._log_folds(self._observed, np.stack(expected, axis=2))

    @cached_property
    def pooled_sums(self) -> Floats:
        return self.segment_sums(self.null.pooled)

    @cached_property
    def pooled_log_folds(self) -> Floats:
        """The pooled map's log observed over expected, as a table of the segments."""
        pooled = self.null.pooled
        coverage = self.null.coverage
        expected = np.zeros_like(pooled)
        bias = (coverage / (coverage.mean() + 1e-9)).astype(np.float32)
        rates_band(np.ones(len(pooled), np.float32), bias, None, expected)
        leave_out_steps(expected, self._steps)
        expected *= (self.null.by_distance.sum(axis=0) / (margins(expected)[0] + 1e-9)).astype(np.float32)[:, None]
        return np.log((self.pooled_sums + _PRIOR_READS) / (self.segment_sums(expected) + _PRIOR_READS))

    def response(self, pattern: Floats) -> Floats:
        """The difference in log fold that each feature shows between two samples that differ by this pattern."""
        shares = 1 / (1 + np.exp(2 * _PROBE * pattern))
        lower = self._scale(self.null.pooled.copy(), np.log(shares))
        upper = self.null.pooled - lower
        observed = np.stack([self._contrasts.sums(band) for band in (lower, upper)], axis=2)
        null = NullModel([lower, upper])
        null.fit(_RESPONSE_ROUNDS)
        expected = self._contrasts.sums(next(null.expected_reads(null.pooled)))
        log_folds = self._log_folds(observed, np.stack([expected, observed.sum(axis=2) - expected], axis=2))
        return np.asarray(np.nan_to_num(log_folds[:, 1] - log_folds[:, 0]) / (2 * _PROBE))
