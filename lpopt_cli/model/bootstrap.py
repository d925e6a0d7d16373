"""How often a domain comes again in resampled maps, and where its ends lie in them."""

from collections.abc import Iterable

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.domains import SAME_JACCARD, jaccard_indexes

_LEAST_JACCARD = 0.6  # of the best match whose ends count for the intervals; below it, that is another domain
_QUANTILES = (0.05, 0.95)


def _best_matches(spans: Ints, others: Ints) -> tuple[Floats, Floats]:
    """For each span, the highest Jaccard index among the others, and that one's ends."""
    others = others[np.argsort(others[:, 0], kind="stable")]
    # A match above a half starts within one length of the span's own start.
    firsts = np.searchsorted(others[:, 0], 2 * spans[:, 0] - spans[:, 1])
    counts = np.searchsorted(others[:, 0], spans[:, 1]) - firsts
    best = np.zeros(len(spans))
    ends = np.full(spans.shape, np.nan)
    for offset in range(counts.max(initial=0)):
        rows = np.flatnonzero(counts > offset)
        candidates = others[firsts[rows] + offset]
        indexes = jaccard_indexes(spans[rows], candidates)
        better = indexes > best[rows]
        best[rows[better]] = indexes[better]
        ends[rows[better]] = candidates[better]
    return best, ends


def summarize_draws(spans: Ints, draws: Iterable[Ints]) -> tuple[Floats, Ints]:
    """Return each span's support, and rows of the low and high points of its start and then of its end."""
    matches = [_best_matches(spans, draw) for draw in draws]
    support = np.mean([indexes > SAME_JACCARD for indexes, _ in matches], axis=0)
    ends = [np.where(indexes[:, None] > _LEAST_JACCARD, found, np.nan) for indexes, found in matches]
    ranked = np.sort([spans, *ends], axis=0)  # with NaN last
    known = np.isfinite(ranked).sum(axis=0)
    low, high = (np.take_along_axis(ranked, np.rint(q * (known - 1)).astype(int)[None], 0)[0] for q in _QUANTILES)
    limits = np.stack([np.minimum(low, spans), np.maximum(high, spans)], axis=2)  # a call lies in its own interval
    return support, limits.reshape(len(spans), 4).astype(int)
