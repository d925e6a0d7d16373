"""From each sample's effects over a whole run to p-values: biological variance, selection, and the test."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.scores.statistics import SMALLEST_P, benjamini_hochberg

ASSUMED_TAU = 0.03  # a sample's biological standard deviation of log fold; real replicates gave 0.01 to 0.045
LEAST_TAU = 0.02  # replicates that are nearly technical understate it
FEWEST_FEATURES = 20  # to measure it on
POOLED = -1  # the source of a feature that no one condition's calls gave
_CERTAIN = 1e6  # degrees of freedom


class TestResult(NamedTuple):
    means: Floats  # a row for each feature and a column for each condition
    variances: Floats
    pvalues: Floats  # NaN where untested
    tau: float
    measured: bool  # tau comes from the replicates


def condition_means(effects: Floats, variances: Floats, groups: Ints) -> tuple[Floats, Floats]:
    """Each condition's mean, weighted by precision, and that mean's variance."""
    members = [groups == condition for condition in range(groups.max() + 1)]
    precisions = np.column_stack([(1 / variances[:, own]).sum(axis=1) for own in members])
    totals = np.column_stack([(effects / variances)[:, own].sum(axis=1) for own in members])
    return totals / precisions, 1 / precisions


def heterogeneity(means: Floats, variances: Floats) -> Floats:
    """Cochran's Q."""
    centres = (means / variances).sum(axis=1, keepdims=True) / (1 / variances).sum(axis=1, keepdims=True)
    scores: Floats = ((means - centres) ** 2 / variances).sum(axis=1)
    return scores


def _residuals(effects: Floats, variances: Floats, groups: Ints) -> Floats:
    """The chi-square between replicates."""
    squares: Floats = ((effects - condition_means(effects, variances, groups)[0][:, groups]) ** 2 / variances).sum(
        axis=1
    )
    return squares


def _falls_to_zero(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function crosses zero, or the nearer end of the range. By bisection on a log scale."""
    if function(low) <= 0:
        return low
    for _ in range(40):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return high


def _from_replicates(effects: Floats, variances: Floats, groups: Ints, tested: Flags) -> tuple[float, Floats, float]:
    """Tau by Paule and Mandel's rule. Then, as limma does, a factor on each variance, and the degrees of freedom."""
    freedom = len(groups) - int(groups.max()) - 1
    tau = _falls_to_zero(
        lambda tau: _residuals(effects[tested], variances[tested] + tau**2, groups).mean() - freedom, LEAST_TAU, 5
    )
    if freedom < 2:
        return tau, np.ones(len(effects)), _CERTAIN
    spreads = _residuals(effects, variances + tau**2, groups) / freedom
    excess = np.log(spreads[tested] + 1e-8).var(ddof=1) - special.polygamma(1, freedom / 2)
    prior = _falls_to_zero(lambda prior: special.polygamma(1, prior / 2) - excess, 4, _CERTAIN)
    return tau, np.maximum(1, (prior + freedom * spreads) / (prior + freedom)), prior + freedom


def _without_luck(means: Floats, noise: Floats, sources: Ints) -> Floats:
    """A feature that one condition's calls gave was picked for its lead, so it gives back up to one SD of it."""
    fair = means.copy()
    for condition in range(means.shape[1]):
        picked, others = sources == condition, np.arange(means.shape[1]) != condition
        precisions = 1 / noise[picked][:, others]
        rest = (means[picked][:, others] * precisions).sum(axis=1) / precisions.sum(axis=1)
        deviation = np.sqrt(noise[picked, condition] + 1 / precisions.sum(axis=1))
        fair[picked, condition] -= np.clip(means[picked, condition] - rest, 0, deviation)
    return fair


def judge(first: Floats, second: Floats, noise: Floats, groups: Ints, sources: Ints, tau: float | None) -> TestResult:
    """Test the features of one kind on the effects of both passes, and keep the larger p-value."""
    conditions, tested = int(groups.max()) + 1, np.isfinite((first + second).sum(axis=1))
    factors: Floats
    factors, freedom = np.ones(len(first)), _CERTAIN
    measured = tau is None and len(groups) > conditions and int(tested.sum()) >= FEWEST_FEATURES
    if measured:
        tau, factors, freedom = _from_replicates(first, noise, groups, tested)
    tau = ASSUMED_TAU if tau is None else tau
    means, variances = condition_means(first, noise + tau**2, groups)
    variances *= factors[:, None]
    counting = condition_means(first, noise, groups)[1]
    scores = [
        heterogeneity(_without_luck(own, counting, sources), variances)
        for own in (means, condition_means(second, noise + tau**2, groups)[0])
    ]
    pvalues = special.fdtrc(conditions - 1, freedom, np.minimum(*scores) / (conditions - 1))
    return TestResult(means, variances, np.maximum(pvalues, SMALLEST_P), tau, measured)


def simes(first: Floats, second: Floats) -> Floats:
    """One p-value from two. Where the second is missing, the first stands alone."""
    return np.where(np.isnan(second), first, np.minimum(2 * np.minimum(first, second), np.maximum(first, second)))


def qvalues(pvalues: Floats) -> Floats:
    rates, tested = np.full(len(pvalues), np.nan), ~np.isnan(pvalues)
    rates[tested] = benjamini_hochberg(pvalues[tested].tolist())
    return rates


def best_split(means: Floats, variances: Floats) -> Flags:
    """Which conditions are on the high side of the cut that leaves the least weighted residual."""
    cuts = means > np.sort(means)[:-1, None]
    costs = [
        sum(heterogeneity(means[None, side], variances[None, side])[0] for side in (high, ~high))
        if high.any()
        else np.inf
        for high in cuts
    ]
    high: Flags = cuts[int(np.argmin(costs))]
    return high


def sample_gaps(effects: Floats, variances: Floats) -> Floats:
    """For each tested feature and pair of samples, their squared difference less what counting explains."""
    tested = np.isfinite(effects).all(axis=1)
    effects, variances = effects[tested], variances[tested]
    gaps = (effects[:, :, None] - effects[:, None]) ** 2 - variances[:, :, None] - variances[:, None]
    weights = 1 / (variances.mean(axis=1) + ASSUMED_TAU**2) ** 2  # so that noisy features do not drown the rest
    gaps *= (weights / weights.mean() if len(weights) else weights)[:, None, None] * (1 - np.eye(effects.shape[1]))
    return np.asarray(gaps)


def mislabelled_samples(gaps: Floats, groups: Ints) -> dict[int, int]:
    """The samples that are clearly nearer to another condition than to their own, each with the nearest."""
    found: dict[int, int] = {}
    for sample, own in enumerate(groups.tolist()):
        mates = (groups == own) & (np.arange(len(groups)) != sample)
        if mates.any() and len(gaps) >= FEWEST_FEATURES:
            home = gaps[:, sample, mates].mean(axis=1)
            away = {int(c): gaps[:, sample, groups == c].mean(axis=1) for c in np.unique(groups) if c != own}
            other = min(away, key=lambda condition: away[condition].mean())
            lead = home - away[other]
            if lead.mean() > max(3 * lead.std() / len(lead) ** 0.5, 0.2 * home.mean()):
                found[sample] = other
    return found
