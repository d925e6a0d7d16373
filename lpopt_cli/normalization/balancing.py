"""Iterative correction of one chromosome, with the filters and defaults of `cooler balance --cis-only`."""

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.matrices.pixel_store import PixelStore

IGNORED_DIAGONALS = 2
MIN_PIXELS = 10
MAD_MAX = 5
MAX_ITERATIONS = 200
_AMPLE_SHARE = 0.5  # of the median; where coverage is very even, cooler's cut-off would mask small TADs among large
_DIVERGED = 1e60
_COOLER_TOLERANCE = 1e-5  # on the variance of the row sums
_DAMPING = 2 / 3  # whole corrections overshoot, and take five times as many passes to the same weights
_DAMPED_TOLERANCE = 1e-5  # on their standard deviation over their mean


def balance_chromosome(store: PixelStore, allowed: Flags, *, damped: bool) -> tuple[Floats, bool]:
    """Multipliers, zero at bins that are filtered out or not allowed, and whether they converged.

    Undamped, this takes cooler's very filters and steps.
    """
    partners = store.partners(IGNORED_DIAGONALS)
    coverage = store.times(allowed.astype(float), IGNORED_DIAGONALS) * allowed
    cutoff = coverage_cutoff(coverage)
    if damped and coverage.any():
        cutoff = min(cutoff, _AMPLE_SHARE * float(np.median(coverage[coverage > 0])))
    weights = ((partners >= MIN_PIXELS) & (coverage >= cutoff) & allowed).astype(float)
    for _ in range(MAX_ITERATIONS):
        sums = weights * store.times(weights, IGNORED_DIAGONALS)
        covered = sums[sums > 0]
        if not len(covered):
            return np.zeros(store.bins), True
        mean = covered.mean()
        variance = covered.var()
        corrections = np.where(sums > 0, sums / mean, 1)
        weights /= corrections**_DAMPING if damped else corrections
        converged = variance < ((_DAMPED_TOLERANCE * mean) ** 2 if damped else _COOLER_TOLERANCE)
        if converged or weights.max() > _DIVERGED:
            break
    return weights / np.sqrt(mean), bool(converged)


def coverage_cutoff(coverage: Floats) -> float:
    """The least coverage that cooler keeps: five median absolute deviations below the median, on a log scale."""
    if not coverage.any():
        return np.inf
    logs = np.log(coverage[coverage > 0])
    centre = np.median(logs)
    return float(np.exp(centre - MAD_MAX * np.median(np.abs(logs - centre))) * (1 - 1e-12))
