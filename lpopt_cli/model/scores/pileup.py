"""The mean observed over expected map of some domains, each stretched to one size."""

import math
from collections.abc import Sequence

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.band import NEAREST, valid_pairs
from lpopt_cli.model.problem import Contacts

SIZE = 60  # pixels across a domain and its flanks, which are half its length each
SHORTEST = 3  # bins
_LONGEST = 200  # a domain of more bins is taken on merged ones
_CHUNK_BINS = 4096


def _expected(sample: Contacts, depth: int) -> Floats:
    """The mean of each diagonal's valid pixels; NaN if that is zero."""
    sums, pixels = np.zeros((2, depth))
    for start in range(0, len(sample.valid), _CHUNK_BINS):
        stop = min(start + _CHUNK_BINS, len(sample.valid))
        sums += sample.band(start, stop, depth).sum(axis=1, dtype=float)
        pixels += valid_pairs(sample.valid[start : stop + depth], depth)[:, : stop - start].sum(axis=1)
    sums[:NEAREST] = 0
    means: Floats = sums / np.where(sums > 0, pixels, np.nan)
    return means


def _stretched(sample: Contacts, expected: Floats, start: float, stop: float) -> Floats:
    """Each pixel is the mean of those that it covers, by area; NaN if none is valid."""
    edges = np.linspace(1.5 * start - 0.5 * stop, 1.5 * stop - 0.5 * start, SIZE + 1)
    bins = np.arange(max(math.floor(edges[0]), 0), min(math.ceil(edges[-1]), len(sample.valid)))
    shares = np.maximum(np.minimum(edges[1:, None], bins + 1) - np.maximum(edges[:-1, None], bins), 0)
    distances = np.abs(bins[:, None] - bins)
    lefts = np.minimum(bins[:, None], bins) - bins[0]
    ratios = sample.band(bins[0], bins[-1] + 1, len(bins))[distances, lefts] / expected[distances]
    known = np.outer(sample.valid[bins], sample.valid[bins]) & ~np.isnan(ratios)
    areas = shares @ known @ shares.T
    means: Floats = shares @ np.where(known, ratios, 0) @ shares.T / np.where(areas > 1e-9, areas, np.nan)
    return means


def sum_rescaled_maps(sample: Contacts, spans: Sequence[tuple[float, float]]) -> Floats:
    """The sum of the stretched maps, and how many have each pixel. Spans are in bins, and need not be whole."""
    totals = np.zeros((2, SIZE, SIZE))
    groups: dict[int, list[tuple[float, float]]] = {}
    for start, stop in spans:
        factor = 2 ** max(math.ceil(math.log2((stop - start) / _LONGEST)), 0)
        groups.setdefault(factor, []).append((start / factor, stop / factor))
    for factor, scaled_spans in sorted(groups.items(), reverse=True):
        depth = math.ceil(2 * max(stop - start for start, stop in scaled_spans)) + 2
        merged = sample.coarsened(factor, depth)
        expected = _expected(merged, depth)
        for span in scaled_spans:
            ratios = _stretched(merged, expected, *span)
            totals += [np.nan_to_num(ratios), ~np.isnan(ratios)]
    return totals
