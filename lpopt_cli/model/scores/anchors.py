"""The peak that makes each end of a domain."""

from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints

MOTIF_REACH = 250  # base pairs from a summit
_SPREAD_BINS = 0.6
_FARTHEST = 2.5  # standard deviations
_FACING = np.array([0.1, 0.5, 1.0])  # the weight of a motif that points out of the domain, of none, and into it
ORIENTATIONS = {(1, -1): "convergent", (-1, 1): "divergent", (1, 1): "tandem", (-1, -1): "tandem"}


class Peaks(NamedTuple):
    """A chromosome's peaks, from left to right."""

    summits: Ints
    ranks: Floats  # of their signals on the chromosome, above 0 and up to 1
    strands: Ints  # of their motifs; 0 for none


def motif_strands(summits: Ints, motifs: Floats) -> Ints:
    """The strand of the best motif near each summit, from sorted rows of middle, score and strand."""
    lows, highs = np.searchsorted(motifs[:, 0], [summits - MOTIF_REACH, summits + MOTIF_REACH + 1])
    strands = np.zeros(len(summits), int)
    for index in np.flatnonzero(highs > lows):
        near = motifs[lows[index] : highs[index]]
        strands[index] = near[near[:, 1].argmax(), 2]
    return strands


def find_anchors(peaks: Peaks, middles: Floats, inward: int, resolution: int, least_spread: float) -> Ints:
    """For the middle of each end bin, the index of the peak that is strong, near and facing `inward`; else -1."""
    spread = max(_SPREAD_BINS * resolution, least_spread)
    lows, highs = np.searchsorted(peaks.summits, [middles - _FARTHEST * spread, middles + _FARTHEST * spread])
    if not (highs > lows).any():
        return np.full(len(middles), -1)
    near = lows[:, None] + np.arange((highs - lows).max())
    possible = near < highs[:, None]
    near = np.minimum(near, len(peaks.summits) - 1)
    weights = np.exp(-0.5 * ((peaks.summits[near] - middles[:, None]) / spread) ** 2) * possible
    weights *= peaks.ranks[near] * _FACING[1 + inward * peaks.strands[near]]
    return np.where(highs > lows, lows + weights.argmax(axis=1), -1)
