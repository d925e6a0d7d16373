"""What the reads of one chromosome say about each domain, its corner and each boundary, in every sample."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.differential._sums import contrast
from lpopt_cli.model.differential.inference import ASSUMED_TAU, condition_means, heterogeneity
from lpopt_cli.model.differential.null import NEAREST, NullModel
from lpopt_cli.model.problem import Span

BODY, CORNER, BOUNDARY = range(3)
_FIRST_ROUNDS, _SECOND_ROUNDS = 12, 24
_CLEAR_CHANGE = 1e-4  # a p-value
_APART = 2  # bins between two domains that are freed


class Effects(NamedTuple):
    """A row for each feature and a column for each sample. NaN where there are too few reads."""

    first: Floats  # the log of the sample's fold over the pool's
    second: Floats  # the same, once clear changes cannot leak into the bin terms
    variances: Floats  # from counting


def measure_effects(reads: Floats, features: Ints, groups: Ints) -> Effects:
    """`features` holds rows of kind, start and stop; a boundary is the middle of its span. Clears the nearest reads."""
    reads[:, :NEAREST] = 0
    null = NullModel(reads)
    expected = null.fit(_FIRST_ROUNDS)
    first, variances = contrast(reads, expected, null.pooled, features, null.coverage)
    variances *= null.dispersion(expected)
    del expected
    bodies = features[:, 0] == BODY
    free = _clearest(features[bodies, 1:].tolist(), first[bodies], variances[bodies], groups)
    second = contrast(reads, null.fit(_SECOND_ROUNDS, free), null.pooled, features)[0] if free else first
    return Effects(first, second, variances)


def _clearest(spans: Sequence[Span], effects: Floats, variances: Floats, groups: Ints) -> list[Span]:
    """The clearly changed domains that touch no more clearly changed one."""
    scores = np.nan_to_num(heterogeneity(*condition_means(effects, variances + ASSUMED_TAU**2, groups)))
    taken = np.zeros(max((stop for _, stop in spans), default=0) + _APART + 1, bool)
    free = []
    for index in np.argsort(-scores, kind="stable")[: (scores >= special.chdtri(groups.max(), _CLEAR_CHANGE)).sum()]:
        start, stop = spans[index]
        if not taken[max(start - _APART - 1, 0) : stop + _APART + 1].any():
            taken[start:stop] = True
            free.append((start, stop))
    return free
