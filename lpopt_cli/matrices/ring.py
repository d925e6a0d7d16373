"""Circular chromosomes: whether the two ends touch, and the ring unrolled three times over."""

import numpy as np

from lpopt_cli.matrices._loops import Block, gather
from lpopt_cli.matrices.contacts import StoredContacts
from lpopt_cli.matrices.loading import Loaded
from lpopt_cli.matrices.store import PixelStore

TURNS = 3
_END_SHARE = 1 / 20
_DECAYING = 1.3  # the nearest third of those distances over the rest
_TOUCHING = 0.3  # of the contacts that equally near bins have elsewhere


def is_ring(loaded: Loaded) -> bool:
    weights, bins = loaded.weights.values, len(loaded.weights.values)
    reach, valid = max(int(bins * _END_SHARE), 2), weights > 0
    across, along = np.zeros(reach + 1), np.zeros(reach + 1)
    for block in loaded.deeper(bins):
        for sums, distances in ((along, block.distances), (across, bins - block.distances)):
            near = distances <= reach
            rows = block.rows()[near]
            values = block.counts[near] * weights[rows] * weights[rows + block.distances[near]]
            sums += np.bincount(distances[near], values, reach + 1)
    steps = np.arange(2, min(reach + 1, bins))
    pixels = np.array([(valid[:d] & valid[-d:]).sum() for d in steps])
    due = along[steps] * pixels / np.maximum([(valid[d:] & valid[:-d]).sum() for d in steps], 1)
    seen, near = across[steps], steps <= max(reach // 3, 2)
    # Balancing lifts the far corner of a linear chromosome too, but contacts there do not decay with distance.
    decays = seen[near].sum() * pixels[~near].sum() > _DECAYING * seen[~near].sum() * pixels[near].sum()
    return bool(decays and seen.sum() > _TOUCHING * due.sum())


def unrolled(loaded: Loaded, window: int) -> StoredContacts:
    """Each pixel lies at its shorter distance around the ring."""
    bins = len(loaded.weights.values)
    parts = []
    for block in loaded.deeper(bins):
        rows, around = block.rows(), 2 * block.distances > bins
        distances = np.where(around, bins - block.distances, block.distances)
        near = distances < 2 * window
        parts.append((np.where(around, rows + block.distances, rows)[near], distances[near], block.counts[near]))
    rows, distances, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    turn = gather(rows, distances, counts, bins, bins)
    ending = rows + distances < bins
    last = gather(rows[ending], distances[ending], counts[ending], bins, bins)
    blocks = [Block(k * bins, *(turn if k < TURNS - 1 else last)) for k in range(TURNS)]
    store = PixelStore(blocks, TURNS * bins, TURNS * bins)
    return StoredContacts(
        lambda start, stop, _: store.between(start, stop), np.tile(loaded.weights.values, TURNS), window
    )
