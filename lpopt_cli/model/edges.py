"""Thresholds, which turn contacts into the edges of a network."""

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.model.band import far_ends, valid_pairs
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.problem import Contacts, Problem


def flatten_decay(band: Floats, sample: Contacts, parameters: Parameters) -> Floats:
    """Contacts with part of their distance decay taken out."""
    if not parameters.decay_power:
        return band
    expected = sample.profile.expected(len(band))
    scale = (expected / expected[0]) ** np.float32(-parameters.decay_power) / expected[0]
    flattened: Floats = band * scale[:, None]
    return flattened


def block_threshold(band: Floats, valid: Flags, quantile: float) -> tuple[float, int]:
    """The quantile of the valid pixels inside a block of bins, and their number.

    The value is the order statistic at or below the interpolated quantile. The same pixels lie above both.
    """
    values = band[: len(valid)][valid_pairs(valid, len(valid))]
    if not len(values):
        return 0.0, 0
    rank = int(quantile * (len(values) - 1) + 1e-9)
    values.partition(rank)
    return float(values[rank]), len(values)


def hard_edges(band: Floats, thresholds: Floats) -> Floats:
    """One where a pixel is strictly above its threshold."""
    return (band > thresholds).astype(np.float64)


def soft_edges(band: Floats, thresholds: Floats) -> Floats:
    """A smooth step from 0 to 1 that is one half at the threshold: a logistic curve in the log contact."""
    edges: Floats = band * band
    scale = far_ends(thresholds, len(band)) * thresholds
    scale += edges
    scale += np.float32(1e-30)
    edges /= scale
    return edges


class ThresholdTrack:
    """A sample's level-1 threshold at every bin, blended from windows on a grid fixed to the chromosome."""

    def __init__(self, problem: Problem, sample: Contacts) -> None:
        self._problem = problem
        self._sample = sample
        self._windows: dict[int, tuple[float, int]] = {}

    def _window(self, index: int) -> tuple[float, int]:
        if index not in self._windows:
            problem, sample = self._problem, self._sample
            first = index * problem.step - problem.window // 2
            start, stop = max(first, 0), min(first + problem.window, problem.bins)
            self._windows[index] = (0.0, 0)
            if start < stop:
                band = flatten_decay(sample.band(start, stop, stop - start), sample, problem.parameters)
                quantile = problem.parameters.quantile_at(1)
                self._windows[index] = block_threshold(band, sample.valid[start:stop], quantile)
        return self._windows[index]

    def between(self, start: int, stop: int) -> Floats:
        """Each bin's mean of the two nearest windows, weighted by nearness and by their valid pixels."""
        index, offset = np.divmod(np.arange(start, stop), self._problem.step)
        values, pixels = np.array([self._window(k) for k in range(index[0], index[-1] + 2)]).T
        index -= index[0]
        before, after = pixels[index] * (self._problem.step - offset), pixels[index + 1] * offset
        blend: Floats = (before * values[index] + after * values[index + 1]) / np.maximum(before + after, 1)
        return blend.astype(np.float32)
