"""The diamond insulation score of Crane et al. 2015, and its boundaries, as cooltools defines them."""

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats

LEAST_VALID_SHARE = 0.66  # of the fullest diamond; a bin with fewer valid pixels is no boundary
_OTSU_BINS = 256


def valid_pixels(valid: Flags, window: int, nearest: int) -> Floats:
    """Each bin's diamond joins the `window` bins up to it with those from it on, at the distance `nearest` or more."""
    padded = np.pad(valid.astype(float), window)
    bins = len(valid)
    through = np.append(0, np.cumsum(padded))

    def between(first: int, last: int) -> Floats:
        """The valid bins from `first` to `last` bins after each bin."""
        return np.asarray(through[window + last + 1 :][:bins] - through[window + first :][:bins])

    pixels = between(1 - window, 0) * between(0, window - 1)
    for back in range(min(nearest, window)):
        pixels -= between(-back, -back) * between(0, min(nearest - back, window) - 1)
    return pixels


def log2_scores(sums: Floats, pixels: Floats) -> Floats:
    """Each diamond's mean over the chromosome's median one. NaN where it has no contacts."""
    means = np.divide(sums, pixels, out=np.full(len(sums), np.nan), where=pixels > 0)
    median = np.median(means[pixels > 0]) if pixels.any() else 0
    return np.log2(np.where(means > 0, means, np.nan) / median) if median else np.full(len(sums), np.nan)


def _rises_before(values: list[float]) -> list[float]:
    """For each value, the highest one since the last that is lower than it. Infinite if none is lower."""
    stack: list[tuple[float, float]] = []  # rising values, each with the highest since the one before it
    found = []
    for value in values:
        highest = value
        while stack and stack[-1][0] >= value:
            highest = max(highest, stack.pop()[1])
        found.append(highest if stack else np.inf)
        stack.append((value, highest))
    return found


def prominences(scores: Floats) -> Floats:
    """At each local minimum, how far the score must rise before it gets any lower. NaN elsewhere."""
    strengths = np.full(len(scores), np.nan)
    known = np.flatnonzero(~np.isnan(scores))
    if len(known) < 3:
        return strengths
    slopes = np.sign(np.diff(scores[known]))
    turns = np.concatenate([[0], np.diff(slopes), [0]])  # 2 at a minimum, and -2 at a maximum
    kept = turns != 0
    kept[[0, -1]] = True
    values = scores[known[kept]]
    turns = turns[kept]
    places = known[kept]
    rises = np.minimum(_rises_before(values.tolist()), _rises_before(values[::-1].tolist())[::-1])
    minima = turns == 2
    if (lowest := minima & np.isinf(rises)).any():
        rises[lowest.argmax()] = values[turns == -2].max() if (turns == -2).any() else values.max()
    minima &= np.isfinite(rises)
    strengths[places[minima]] = (rises - values)[minima]
    return strengths


def li_threshold(values: Floats) -> float:
    """The cut with the least cross entropy, by the iteration of Li and Tam 1998."""
    distinct = np.unique(values)
    if len(distinct) < 2:
        return float(distinct[0])
    values = values - distinct[0]
    tolerance = np.diff(distinct).min() / 2
    previous = -2 * tolerance
    threshold = values.mean()
    while abs(threshold - previous) > tolerance and (low := values[values <= threshold].mean()) > 0:
        high = values[values > threshold].mean()
        previous = threshold
        threshold = (high - low) / (np.log(high) - np.log(low))
    return float(threshold + distinct[0])


def otsu_threshold(values: Floats) -> float:
    """The cut of a histogram with the most variance between its two sides."""
    if values.min() == values.max():
        return float(values[0])
    counts, edges = np.histogram(values, _OTSU_BINS)
    middles = (edges[1:] + edges[:-1]) / 2
    below = np.cumsum(counts)[:-1]
    sums = np.cumsum(counts * middles)
    above = len(values) - below
    return float(middles[(below * above * (sums[:-1] / below - (sums[-1] - sums[:-1]) / above) ** 2).argmax()])
