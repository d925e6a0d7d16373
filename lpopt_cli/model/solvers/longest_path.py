"""Arcs of the longest path that `_longest_path` describes, and that path under a bound on the number of domains."""

from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints


class Arcs(NamedTuple):
    tails: Ints
    heads: Ints
    weights: Floats

    def take(self, which: Ints | Flags) -> "Arcs":
        return Arcs(self.tails[which], self.heads[which], self.weights[which])


def arcs_at(scores: Floats, rows: Ints, tails: Ints) -> Arcs:
    return Arcs(tails, tails + rows + 1, scores[rows, tails].astype(float))


def bounded_path(arcs: Arcs, most: int) -> Ints:
    """Which arcs make a longest path with at most `most` of them. Free arcs are implied."""
    lengths = [np.zeros(arcs.heads.max() + 1)]
    for _ in range(most):
        reached = np.zeros_like(lengths[0])
        np.maximum.at(reached, arcs.heads, lengths[-1][arcs.tails] + arcs.weights)
        lengths.append(np.maximum.accumulate(reached))
    chosen = []
    node = len(lengths[0]) - 1
    for used in range(most, 0, -1):
        target = lengths[used][node]
        if target > lengths[used - 1][node]:
            fits = (lengths[used - 1][arcs.tails] + arcs.weights == target) & (arcs.heads <= node)
            chosen.append(int(fits.argmax()))
            node = arcs.tails[chosen[-1]]
    return np.array(chosen[::-1], int)
