"""The peak at a domain's corner, against three local backgrounds. docs/method.md has the method and its limits."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.band import NEAREST
from lpopt_cli.model.problem import Contacts
from lpopt_cli.model.scores.statistics import log_likelihood_term

_PEAK_RADIUS = 10_000  # base pairs: about that of a loop's peak
_SEARCH_RADIUS = 20_000  # base pairs: a TAD's end is about this far from its anchor
_BACKGROUND_BINS = 2  # beyond the peak
_LEAST_LOG_FOLD = 0.1  # a bump of this size is of no interest, however deep the map
_DOMAINS_AT_ONCE = 256


def corner_reach(resolution: int) -> int:
    """How many bins are read on each side of a corner pixel."""
    return round(_PEAK_RADIUS / resolution) + max(round(_SEARCH_RADIUS / resolution), 1) + _BACKGROUND_BINS


def corner_peaks(sample: Contacts, spans: Ints, resolution: int) -> Floats:
    """Return a row of z-scores and a row of folds for some domains' starts and stops. NaN where none can be had."""
    order = np.argsort(spans[:, 0], kind="stable")
    peaks = np.full((2, len(spans)), np.nan)
    for first in range(0, len(spans), _DOMAINS_AT_ONCE):
        batch = order[first : first + _DOMAINS_AT_ONCE]
        peaks[:, batch] = _best_places(*_squares(sample, spans[batch], corner_reach(resolution)), resolution)
    return peaks


def _squares(sample: Contacts, spans: Ints, reach: int) -> tuple[Floats, Floats]:
    """The observed and the expected reads around each corner. Both are zero where a pixel is left out."""
    offsets = np.arange(-reach, reach + 1)
    rows = spans[:, :1] + offsets
    columns = spans[:, 1:] - 1 + offsets
    bias = np.pad(np.divide(1, sample.weights, out=np.zeros(len(sample.valid)), where=sample.valid), reach + 1)
    distances = columns[:, None] - rows[:, :, None]
    decay = sample.expected_contacts.expected(max(int(distances.max()), 0) + 1)
    expected = decay[np.maximum(distances, 0)] * bias[rows + reach + 1, None] * bias[columns + reach + 1][:, None]
    expected *= distances >= max(NEAREST, sample.expected_contacts.first_diagonal)
    return sample.reads_in_squares(rows[:, 0], columns[:, 0], len(offsets)) * (expected > 0), expected


def _set_sums(squares: Floats, half: int) -> Floats:
    """For each place, sum the peak, the quadrant towards the diagonal, the peak's rows and its columns."""
    outer = half + _BACKGROUND_BINS
    places = squares.shape[1] - 2 * outer
    totals = np.pad(squares.cumsum(axis=1).cumsum(axis=2), ((0, 0), (1, 0), (1, 0)))
    corners = sliding_window_view(totals, (places, places), axis=(1, 2))

    def box(top: int, bottom: int, left: int, right: int) -> Floats:
        a = top + outer
        b = bottom + outer + 1
        c = left + outer
        d = right + outer + 1
        return np.asarray(corners[:, b, d] - corners[:, a, d] - corners[:, b, c] + corners[:, a, c])

    peak = box(-half, half, -half, half)
    backgrounds = box(-half, outer, -outer, half), box(-half, half, -outer, outer), box(-outer, outer, -half, half)
    sums = np.array([peak, *(background - peak for background in backgrounds)]).reshape(4, len(squares), -1)
    return np.where(sums > 1e-9 * totals[:, -1, -1:], sums, 0)  # differences of totals leave rounding behind


def _best_places(observed: Floats, expected: Floats, resolution: int) -> Floats:
    half = round(_PEAK_RADIUS / resolution)
    reads = _set_sums(observed, half)
    due = _set_sums(expected, half)
    due = np.where(due > 0, due, np.nan)
    peak = reads[0]
    background = reads[1:]
    total = peak + background
    mean = total * due[0] / (due[0] + due[1:])
    deviance = 2 * (log_likelihood_term(peak, mean) + log_likelihood_term(background, total - mean))
    variance = 1 / (peak + 0.5) + 1 / (background + 0.5)
    scores = np.sign(peak - mean) * np.sqrt(np.maximum(deviance, 0) * variance / (variance + _LEAST_LOG_FOLD**2))
    folds = (peak + 0.5) / due[0] * due[1:] / (background + 0.5)
    least = np.fmin.reduce([scores, folds], axis=1)
    best = np.nan_to_num(least[0], nan=-np.inf).argmax(axis=1)
    return np.asarray(least[:, np.arange(len(best)), best])
