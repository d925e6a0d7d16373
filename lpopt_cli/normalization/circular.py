"""Circular chromosomes: whether the two ends touch, and the ring unrolled three times over."""

import numpy as np

from lpopt_cli.matrices._pixels import PixelBlock, sum_pixels
from lpopt_cli.matrices.pixel_store import PixelStore
from lpopt_cli.normalization.band import BalancedContacts
from lpopt_cli.normalization.normalize import NormalizedChromosome

UNROLLED_COPIES = 3
_END_SHARE = 1 / 20
_DECAYING = 1.3  # the nearest third of those distances over the rest
_TOUCHING = 0.3  # of the contacts that equally near bins have elsewhere


def is_circular(normalized: NormalizedChromosome) -> bool:
    weights = normalized.weights.values
    bins = len(normalized.weights.values)
    reach = max(int(bins * _END_SHARE), 2)
    valid = weights > 0
    across = np.zeros(reach + 1)
    along = np.zeros(reach + 1)
    for block in normalized.values.whole():
        for sums, distances in ((along, block.distances), (across, bins - block.distances)):
            near = distances <= reach
            rows = block.rows()[near]
            values = block.counts[near] * weights[rows] * weights[rows + block.distances[near]]
            sums += np.bincount(distances[near], values, reach + 1)
    steps = np.arange(2, min(reach + 1, bins))
    pixels = np.array([(valid[:d] & valid[-d:]).sum() for d in steps])
    due = along[steps] * pixels / np.maximum([(valid[d:] & valid[:-d]).sum() for d in steps], 1)
    seen = across[steps]
    near = steps <= max(reach // 3, 2)
    # Balancing lifts the far corner of a linear chromosome too, but contacts there do not decay with distance.
    decays = seen[near].sum() * pixels[~near].sum() > _DECAYING * seen[~near].sum() * pixels[near].sum()
    return bool(decays and seen.sum() > _TOUCHING * due.sum())


def unroll_circular(normalized: NormalizedChromosome, window: int) -> BalancedContacts:
    """Each pixel lies at its shorter distance around the ring."""
    bins = len(normalized.weights.values)
    parts = []
    for block in normalized.values.whole():
        rows = block.rows()
        around = 2 * block.distances > bins
        distances = np.where(around, bins - block.distances, block.distances)
        near = distances < 2 * window
        parts.append((np.where(around, rows + block.distances, rows)[near], distances[near], block.counts[near]))
    rows, distances, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    turn = sum_pixels(rows, distances, counts, bins, bins)
    before_origin = rows + distances < bins
    last = sum_pixels(rows[before_origin], distances[before_origin], counts[before_origin], bins, bins)
    blocks = [PixelBlock(k * bins, *(turn if k < UNROLLED_COPIES - 1 else last)) for k in range(UNROLLED_COPIES)]
    store = PixelStore(blocks, UNROLLED_COPIES * bins, UNROLLED_COPIES * bins)
    weights = np.tile(normalized.weights.values, UNROLLED_COPIES)
    return BalancedContacts(
        lambda start, stop, _: store.between(start, stop), weights, window, first_diagonal=normalized.first_diagonal
    )
