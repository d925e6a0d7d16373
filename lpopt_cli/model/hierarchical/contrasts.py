"""The log odds of an interval, from its contrasts with what surrounds it, its length and its sites."""

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model._scores import Contrasts
from lpopt_cli.model._sums import triangle_sums
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.hierarchical.stretch import Stretch, strip_bins
from lpopt_cli.model.parameters import Hierarchical

LENGTH_PENALTY = 2  # at most, so that a clear domain of any length is called


def _mean_ratios(stretch: Stretch) -> Floats:
    if len(stretch.bands) == 1:
        return stretch.ratios[0]
    total = np.zeros_like(stretch.bands[0])
    for band, expected in zip(stretch.bands, stretch.expected, strict=True):
        total += band * (1 / expected[:, None])
    total *= valid_pairs(stretch.problem.valid[stretch.bins], stretch.depth)
    return triangle_sums(total, np.full(stretch.depth, 1 / len(stretch.bands), np.float32))


def contrasts(stretch: Stretch, method: Hierarchical, typical: float) -> Contrasts:
    """Several samples count as one, with the mean of their maps and of their noise. `typical` is in bins."""
    problem, score = stretch.problem, method.score
    noise = np.mean([s.profile.unit / own for s, own in zip(problem.samples, stretch.expected, strict=True)], axis=0)
    noise[0] = 0
    variances = np.cumsum(np.cumsum(noise, dtype=float)).astype(np.float32)
    sizes = np.maximum(np.arange(min(problem.window, stretch.depth) + 1), 1)
    lengths = score.base - np.minimum(score.length * np.log(sizes / typical) ** 2, LENGTH_PENALTY)
    ends = np.where(problem.ends[stretch.bins], 0, -np.inf)
    if problem.sites is not None:
        ends += score.site * (problem.sites[stretch.bins] - 0.5)
    weights = np.array([score.ends, score.corner, score.edges, score.filled], np.float32)
    return Contrasts(
        ratios=_mean_ratios(stretch),
        variances=variances,
        valid=problem.valid[stretch.bins].view(np.uint8),
        lengths=lengths.astype(np.float32),
        ends=ends.astype(np.float32),
        room=stretch.room,
        weights=weights,
        shortest=method.shortest,
        strip=strip_bins(problem.window),
        floor=method.least_contrast,
    )
