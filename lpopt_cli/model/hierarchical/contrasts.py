"""The log odds of an interval, from its contrasts with what surrounds it, its length and its sites."""

import numpy as np

from lpopt_cli.model._scores import Contrasts
from lpopt_cli.model._sums import triangle_sums
from lpopt_cli.model.hierarchical import constants
from lpopt_cli.model.hierarchical.stretch import Stretch
from lpopt_cli.model.parameters import Hierarchical


def contrasts(stretch: Stretch, method: Hierarchical) -> Contrasts:
    """Several samples count as one, with the mean of their maps and of their noise."""
    problem, score, count = stretch.problem, constants.SCORE, len(stretch.bands)
    valid = problem.valid[stretch.bins]
    if count == 1:
        ratios = stretch.ratios[0]
    else:
        from lpopt_cli.model.band import valid_pairs

        mean = sum(band / own[:, None] for band, own in zip(stretch.bands, stretch.expected, strict=True))
        ratios = triangle_sums(mean * valid_pairs(valid, stretch.depth), np.full(stretch.depth, 1 / count, np.float32))
    noise = sum(s.profile.unit / own.astype(float) for s, own in zip(problem.samples, stretch.expected, strict=True))
    noise[0] = 0
    variances = np.cumsum(np.cumsum(noise / count))
    sizes = np.maximum(np.arange(min(problem.window, stretch.depth) + 1), 1) * problem.resolution
    away = np.log(sizes / method.typical)
    lengths = score.base - np.minimum(score.length * np.where(away > 0, score.large, 1) * away**2, score.cap)
    ends = np.where(problem.ends[stretch.bins], 0, -np.inf)
    if problem.sites is not None:
        own = problem.sites[stretch.bins]
        ends += score.site * (score.rank * own + (1 - score.rank) * (own > 0) - score.centre)
    lengths, ends, variances = (values.astype(np.float32) for values in (lengths, ends, variances))
    weights = np.array([score.ends, score.inward, score.outward, score.edges, score.filled], np.float32)
    strip = round(score.strip * method.window / problem.resolution)
    return Contrasts(
        *(ratios, variances, valid.view(np.uint8), lengths, ends, ends, stretch.room, weights),
        *(score.shortest, strip, method.least_contrast),
    )
