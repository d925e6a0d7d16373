"""The gain in log likelihood from making an interval a domain: the LP's objective coefficients."""

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.model.band import corner_sums
from lpopt_cli.model.profile import Profile

BETA_MARGIN = 1e-6  # keeps log(beta) and log(1 - beta) finite
CORNER_REACH = 25_000  # base pairs: about the radius of a loop's peak
_CORNER_PRIOR = 3  # read pairs added above and below, so that an empty corner of a shallow map is not fatal


def bernoulli_gain(edges: Floats, pairs: Floats, beta: Floats) -> Floats:
    """pairs x KL(alpha || beta), where alpha = edges / pairs. Depleted intervals gain too."""
    beta = np.clip(beta, BETA_MARGIN, 1 - BETA_MARGIN)
    gain: Floats = _log_ratio(edges, pairs * beta) + _log_ratio(pairs - edges, pairs * (1 - beta))
    return gain


def _log_ratio(observed: Floats, expected: Floats) -> Floats:
    ratio: Floats = np.divide(observed, expected, out=np.ones_like(observed), where=(observed > 0) & (expected > 0))
    return observed * np.log(ratio, out=ratio)


def gaussian_gain(edges: Floats, pairs: Floats, beta: Floats) -> Floats:
    """pairs x (alpha - beta)^2 where alpha is above beta: the same likelihood ratio, for soft edges."""
    excess: Floats = pairs * beta
    np.subtract(edges, excess, out=excess)
    np.maximum(excess, 0, out=excess)
    excess *= excess
    excess /= pairs
    return excess


def corner_enrichment(band: Floats, pairs: Flags, profile: Profile, resolution: int) -> Floats:
    """Observed over expected contacts at each interval's corner, where a loop would be."""
    side = CORNER_REACH // resolution + 1
    expected = profile.expected(len(band))
    expected[0] = 0
    prior = np.float32(_CORNER_PRIOR * profile.unit)
    enrichment: Floats = corner_sums(np.where(pairs, band, expected[:, None]), side)
    enrichment += prior
    box = np.convolve(np.ones(side), np.ones(side))
    enrichment /= (np.convolve(expected, box)[: len(band), None] + prior).astype(np.float32)
    return enrichment
