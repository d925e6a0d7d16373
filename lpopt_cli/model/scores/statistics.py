"""Small statistical routines, written out because importing scipy.stats takes longer than a whole run."""

import math
from collections.abc import Sequence

import numpy as np

from lpopt_cli.base.arrays import Floats

SMALLEST_P = 1e-300


def normal_tail(z: float) -> float:
    return max(0.5 * math.erfc(z / math.sqrt(2)), SMALLEST_P)


def rank_sum_pvalue(larger: Floats, smaller: Floats) -> float:
    """One-sided Wilcoxon rank-sum test by the normal approximation, corrected for ties and continuity."""
    first = len(larger)
    second = len(smaller)
    if not first or not second:
        return 1.0
    pooled = np.sort(np.concatenate([larger, smaller]))
    ranks = (np.searchsorted(pooled, larger, "left") + np.searchsorted(pooled, larger, "right") + 1) / 2
    wins = ranks.sum() - first * (first + 1) / 2
    ties = (np.searchsorted(pooled, pooled, "right") - np.searchsorted(pooled, pooled, "left")).astype(float)
    total = first + second
    variance = first * second / 12 * (total + 1 - (ties**2 - 1).sum() / (total * (total - 1)))
    if variance <= 0:
        return 1.0
    return normal_tail((wins - first * second / 2 - 0.5) / math.sqrt(variance))


def benjamini_hochberg(pvalues: Sequence[float], tests: int | None = None) -> Floats:
    """Adjust p-values, so that those at or below a rate are the discoveries at that false discovery rate.

    They are among so many `tests`, which by default are themselves.
    """
    order = np.argsort(pvalues)[::-1]
    scaled = np.asarray(pvalues, float)[order] * (len(order) if tests is None else tests) / np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(scaled)
    return adjusted


def log_likelihood_term(observed: Floats, expected: Floats) -> Floats:
    """observed x log(observed / expected), which is 0 where either is."""
    known = (observed > 0) & (expected > 0)
    ratio: Floats = np.divide(observed, expected, out=np.ones_like(known, observed.dtype), where=known)
    return observed * np.log(ratio, out=ratio)
