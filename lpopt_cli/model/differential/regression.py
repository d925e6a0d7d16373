"""Weighted least squares of each feature's log folds on the design, and the variance between samples."""

from typing import NamedTuple

import numpy as np
from scipy import special

from lpopt_cli.base.arrays import Floats

LEAST_TAU = 0.02  # replicates that are nearly technical understate it
CERTAIN = 1e6  # degrees of freedom
CLEAR_Z = 4  # standard errors, beyond which a finding about the whole map is no chance
_FREEDOM_FOR_EACH_TAU = 3  # with fewer residual degrees of freedom, a noisy sample cannot be told from its mates
_REML_FEATURES = 4000  # more add time, and no precision that matters
_MOST_ROUNDS = 40  # of any of the iterations here, each of which settles long before
_PRIORS_TRIED = 40  # degrees of freedom, evenly spaced on a log scale
_SCALE_ROUNDS = 10  # of EM for the prior's scale, which starts at the mean
LEAST_PRIOR_FREEDOM = 4  # below it the prior has no variance, and a few outlying TADs cost all others their power
_CAUCHY_SCALE = 2  # standard errors, at which a feature has half its weight


class Fit(NamedTuple):
    """Each array has a row for each feature."""

    coefficients: Floats
    covariances: Floats
    residuals: Floats


def _outer_products(matrix: Floats) -> Floats:
    return (matrix[:, :, None] * matrix[:, None]).reshape(len(matrix), -1)


def regress(matrix: Floats, log_folds: Floats, variances: Floats) -> Fit:
    weights = 1 / variances
    columns = matrix.shape[1]
    covariances = np.linalg.inv((weights @ _outer_products(matrix)).reshape(-1, columns, columns))
    coefficients = np.einsum("fpq,fq->fp", covariances, (weights * log_folds) @ matrix)
    return Fit(coefficients, covariances, log_folds - coefficients @ matrix.T)


def estimate_taus(matrix: Floats, log_folds: Floats, variances: Floats) -> Floats:
    """Each sample's biological standard deviation, by REML scoring. None is below the median sample's.

    With few residual degrees of freedom the samples cannot be told apart, and share one.
    """
    step = -(-len(log_folds) // _REML_FEATURES)
    log_folds = log_folds[::step]
    variances = variances[::step]
    each = matrix.shape[0] - matrix.shape[1] >= _FREEDOM_FOR_EACH_TAU
    squares = np.full(len(matrix), LEAST_TAU**2)
    for _ in range(_MOST_ROUNDS):
        weights = 1 / (variances + squares)
        fit = regress(matrix, log_folds, variances + squares)
        leverages = weights * (fit.covariances.reshape(len(weights), -1) @ _outer_products(matrix).T)
        scores = (weights * (weights * fit.residuals**2 - 1 + leverages)).sum(axis=0)
        information = (weights**2 * np.maximum(1 - leverages, 1e-6)).sum(axis=0)
        steps = scores / information if each else scores.sum() / information.sum()
        previous = squares
        squares = np.maximum(squares + steps, LEAST_TAU**2)
        if np.allclose(squares, previous, rtol=1e-3, atol=0):
            break
    return np.asarray(np.sqrt(np.maximum(squares, np.median(squares))))


def prior_freedom(mean_squares: Floats, freedom: int) -> float:
    """The degrees of freedom of limma's prior, under which the residual mean squares follow a scaled F distribution.

    They are found by maximum likelihood. limma matches the moments of the logs, which a few mean squares near zero
    sway so much that one chromosome's TADs may lose all their power.
    """
    squares = mean_squares[:: -(-len(mean_squares) // _REML_FEATURES)] + 1e-8
    priors = np.geomspace(LEAST_PRIOR_FREEDOM, CERTAIN, _PRIORS_TRIED)
    scales = np.full(len(priors), squares.mean())
    for _ in range(_SCALE_ROUNDS):
        scales = (priors + freedom) * (squares / (priors[:, None] + freedom * squares / scales[:, None])).mean(axis=1)
    tails = np.log1p(freedom * squares / (priors * scales)[:, None]).mean(axis=1)
    likelihoods = -special.betaln(freedom / 2, priors / 2) - freedom / 2 * np.log(priors * scales)
    return float(priors[np.argmax(likelihoods - (priors + freedom) / 2 * tails)])


def robust_slope(values: Floats, predictors: Floats, variances: Floats) -> tuple[float, float]:
    """The slope through the origin and its standard error. Cauchy weights keep local changes from pulling it."""
    known = np.isfinite(values + predictors + variances)
    values = values[known]
    predictors = predictors[known]
    precisions = 1 / variances[known]
    weights = precisions
    slope = 0.0
    for _ in range(_MOST_ROUNDS):
        slope = float((weights * values * predictors).sum() / ((weights * predictors**2).sum() + 1e-9))
        weights = precisions / (1 + precisions * (values - slope * predictors) ** 2 / _CAUCHY_SCALE**2)
    return slope, float(((precisions * predictors**2).sum() + 1e-9) ** -0.5)
