"""From each sample's log folds to p-values and effect sizes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.features import FeatureEffects
from lpopt_cli.model.differential.regression import CERTAIN, LEAST_PRIOR_FREEDOM, estimate_taus, prior_freedom, regress
from lpopt_cli.model.scores.statistics import SMALLEST_P, benjamini_hochberg

ASSUMED_TAU = 0.03  # a sample's biological standard deviation of log fold; real replicates gave 0.01 to 0.045
FEWEST_FEATURES = 20  # to measure it on; fewer give it to worse than a sixth
NOMINAL_LEVEL = 0.05  # of the intervals
_OUTLYING_SCATTER = 1e-4  # a p-value of a feature's residuals, as where a batch that the design lacks changes one TAD
_BATCH = 2048  # features whose covariances are held at once


class BiologicalVariance(NamedTuple):
    taus: Floats  # for each sample
    measured: bool = False
    prior_freedom: float | None = None  # None if a feature's own residuals are not used
    outlying: float = math.inf  # a feature with a higher mean square gets the weakest prior


@dataclass(frozen=True)
class TestResult:
    """Each array has a row for each feature, and NaN where it is untested. Logs are natural.

    All follow from one estimate and its covariance. The effect, its margin and the folds are those times `gain`.
    """

    pvalues: Floats
    change: Floats  # the design's reported contrast, as the bins' terms leave it
    error: Floats
    gain: Floats  # what undoes the bins' terms
    critical_value: Floats  # standard errors, in half a 95% interval
    coefficients: Floats  # of the tested columns
    means: Floats  # a column for each condition: its log fold over the pool's, times the gain
    variances: Floats  # of those, without the gain
    samples: Floats  # a column for each sample: its log fold over the pool's, times the gain

    @cached_property
    def effect(self) -> Floats:
        return self.gain * self.change

    @cached_property
    def margin(self) -> Floats:
        return self.gain * self.critical_value * self.error


def biological_variance(design: Design, effects: FeatureEffects, tau: float | None) -> BiologicalVariance:
    """Measured between the samples, unless `tau` is given or there is too little to measure it on.

    As with limma's robust prior, features whose samples scatter far more than the others' have no say in it.
    """
    used = effects.take(effects.tested & effects.called)
    freedom = design.residual_freedom
    if tau is not None or not freedom or len(used.sources) < FEWEST_FEATURES:
        return BiologicalVariance(np.full(len(design.matrix), ASSUMED_TAU if tau is None else tau))
    squares = _mean_squares(design, used, estimate_taus(design.matrix, used.log_folds, used.variances))
    usual, outlying = special.chdtri(freedom, [0.5, _OUTLYING_SCATTER]) / freedom
    used = used.take(squares <= outlying * np.median(squares) / usual)
    taus = estimate_taus(design.matrix, used.log_folds, used.variances)
    return BiologicalVariance(taus, True, prior_freedom(_mean_squares(design, used, taus), freedom), float(outlying))


def _mean_squares(design: Design, effects: FeatureEffects, taus: Floats) -> Floats:
    squares = []
    for first in range(0, len(effects.sources), _BATCH):
        batch = effects.take(slice(first, first + _BATCH))
        variances = batch.variances + taus**2
        squares.append((regress(design.matrix, batch.log_folds, variances).residuals ** 2 / variances).sum(axis=1))
    return np.asarray(np.concatenate(squares) / design.residual_freedom)


def wald_test(
    design: Design,
    effects: FeatureEffects,
    biological: BiologicalVariance,
    trend: Floats | None = None,
    min_effect: float = 0,
) -> TestResult:
    """Wald's test of the design's last term, moderated as in limma.

    `trend` holds each sample's genome-wide change of sharpness, of which the bins' terms take up nothing.
    """
    count = len(effects.sources)
    conditions = len(design.conditions)
    shapes = [(count,)] * 5 + [(count, width) for width in (design.tested, conditions, conditions, len(design.matrix))]
    columns = [np.full(shape, np.nan) for shape in shapes]
    tested = np.flatnonzero(effects.tested)
    trend = np.zeros(len(design.matrix)) if trend is None else trend
    for first in range(0, len(tested), _BATCH):
        rows = tested[first : first + _BATCH]
        batch = _test_batch(design, effects.take(rows), biological, trend, min_effect)
        for column, values in zip(columns, vars(batch).values(), strict=True):
            column[rows] = values
    return TestResult(*columns)


def _test_batch(
    design: Design, effects: FeatureEffects, biological: BiologicalVariance, trend: Floats, min_effect: float
) -> TestResult:
    """The equations are numbered as in docs/diff.md."""
    tested = design.tested
    variances = effects.variances + biological.taus**2
    first_fit = regress(design.matrix, effects.log_folds, variances)  # (4)
    estimator = np.einsum("fpq,sq->fps", first_fit.covariances, design.matrix) / variances[:, None]

    covariances = first_fit.covariances
    freedom = np.full(len(variances), CERTAIN)
    if biological.prior_freedom is not None:  # (5)
        squares = (first_fit.residuals**2 / variances).sum(axis=1)
        outlying = squares > biological.outlying * design.residual_freedom
        prior = np.where(outlying, LEAST_PRIOR_FREEDOM, biological.prior_freedom)
        freedom = prior + design.residual_freedom
        moderated = (prior + squares) / freedom

        # Unlike limma, this never lowers a variance: that of counting is known, and no luck makes it smaller.
        covariances = covariances * np.maximum(moderated, 1)[:, None, None]
    ranges = np.ptp(design.matrix[:, -tested:], axis=0)
    covariance = covariances[:, -tested:, -tested:] + effects.offset_variances[:, None, None] * np.diag(ranges**-2.0)
    precision = np.linalg.inv(covariance)

    def tested_coefficients(log_folds: Floats) -> Floats:
        return np.asarray(np.einsum("fts,fs->ft", estimator[:, -tested:], log_folds))

    def product(left: Floats, right: Floats) -> Floats:
        return np.asarray(np.einsum("fp,fpq,fq->f", left, precision, right))

    adjusted = first_fit.coefficients[:, 1:-tested] @ design.matrix[:, 1:-tested].T
    passes = [  # (6)
        log_folds - _selection_bias(log_folds - adjusted, effects.variances, design.groups, effects.sources)
        for log_folds in (effects.log_folds, effects.second_log_folds)
    ]
    statistics = [product(estimate, estimate) for estimate in map(tested_coefficients, passes)]
    log_folds = np.where((statistics[1] < statistics[0])[:, None], passes[1], passes[0])
    statistic = np.minimum(*statistics)
    estimate = tested_coefficients(log_folds)

    shared = effects.sharpness_response[:, None] * trend  # (7)
    corrected = tested_coefficients(shared + (log_folds - shared) / effects.retained[:, None])
    gain = np.divide(product(estimate, corrected), statistic, out=1 / effects.retained, where=statistic > 0)
    gain = np.clip(gain, 1, np.maximum(1 / effects.retained, 1))

    pvalues = special.fdtrc(tested, freedom, statistic / tested)  # (8)
    if min_effect:
        beyond = _beyond_threshold(design, gain[:, None] * estimate, np.sqrt(statistic), freedom, min_effect)
        pvalues = np.maximum(pvalues, beyond)
    contrast = design.reported_contrast
    rows = design.condition_rows
    return TestResult(
        pvalues=np.maximum(pvalues, SMALLEST_P),
        change=estimate @ contrast,
        error=np.sqrt(np.einsum("p,fpq,q->f", contrast, covariance, contrast)),
        gain=gain,
        # Scheffe's value, which is Student's for one column. It excludes 0 only if the test of all columns rejects.
        critical_value=np.sqrt(tested * special.fdtri(tested, freedom, 1 - NOMINAL_LEVEL)),
        coefficients=estimate,
        means=gain[:, None] * (np.einsum("fps,fs->fp", estimator, log_folds) @ rows.T),
        variances=((covariances @ rows.T) * rows.T).sum(axis=1),
        samples=gain[:, None] * log_folds,
    )


def _selection_bias(log_folds: Floats, variances: Floats, groups: Ints, sources: Ints) -> Floats:
    """A feature that one group's calls gave was picked for its lead, so the group gives back up to one SD of it."""
    bias = np.zeros_like(log_folds)
    picked = sources >= 0
    members = groups == sources[picked, None]
    inside = members / variances[picked]
    outside = ~members / variances[picked]
    means = [(weights * log_folds[picked]).sum(axis=1) / weights.sum(axis=1) for weights in (inside, outside)]
    deviation = np.sqrt(1 / inside.sum(axis=1) + 1 / outside.sum(axis=1))
    bias[picked] = members * np.clip(means[0] - means[1], 0, deviation)[:, None]
    return bias


def _beyond_threshold(design: Design, effects: Floats, score: Floats, freedom: Floats, threshold: float) -> Floats:
    """The p-value of limma's treat. Of several conditions, the two that differ most must differ by the threshold."""

    size = np.abs(effects[:, 0]) if design.kind == "slope" else np.ptp(effects @ design.condition_values.T, axis=1)
    if design.tested == 1:
        shift = threshold * (score + 1e-12) / (size + 1e-12)
        return np.asarray(special.stdtr(freedom, shift - score) + special.stdtr(freedom, -shift - score))
    excess = score * np.maximum(1 - threshold / (size + 1e-12), 0)
    return np.asarray(special.fdtrc(design.tested, freedom, excess**2 / design.tested))


def simes(first: Floats, second: Floats) -> Floats:
    """One p-value from two. Where the second is missing, the first stands alone."""
    return np.where(np.isnan(second), first, np.minimum(2 * np.minimum(first, second), np.maximum(first, second)))


def qvalues(pvalues: Floats, more_tests: int = 0) -> Floats:
    """Adjust the p-values that are not NaN. The family has `more_tests`, whose p-values are taken as 1."""
    rates = np.full(len(pvalues), np.nan)
    tested = ~np.isnan(pvalues)
    rates[tested] = np.minimum(benjamini_hochberg(pvalues[tested].tolist(), int(tested.sum()) + more_tests), 1)
    return rates


def best_split(means: Floats, variances: Floats) -> Flags:
    """Which conditions are on the high side of the cut that leaves the least weighted residual."""

    def residual(side: Flags) -> float:
        centre = np.average(means[side], weights=1 / variances[side])
        return float(((means[side] - centre) ** 2 / variances[side]).sum())

    cuts = means > np.sort(means)[:-1, None]
    high: Flags = cuts[int(np.argmin([residual(cut) + residual(~cut) if cut.any() else np.inf for cut in cuts]))]
    return high
