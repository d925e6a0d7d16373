"""The choice of non-overlapping intervals as a longest path, solved by dynamic programming.

A node lies between each two bins. `scores[d, i]` weighs the arc from node `i` to node `i + d + 1`, which stands
for the domain over bins `i` to `i + d`. Row 0 is all zero: its free arcs skip a bin.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from lpopt_cli.base.arrays import Flags, Floats, Ints

_NODES_AT_ONCE = 128


class Arcs(NamedTuple):
    tails: Ints
    heads: Ints
    weights: Floats

    def take(self, which: Ints | Flags) -> "Arcs":
        return Arcs(self.tails[which], self.heads[which], self.weights[which])


def arcs_at(scores: Floats, rows: Ints, tails: Ints) -> Arcs:
    return Arcs(tails, tails + rows + 1, scores[rows, tails].astype(float))


def longest_path_tree(scores: Floats) -> Ints:
    """For each node after the first, the row of the last arc of a longest path to it. Ties go to the shorter arc.

    Arcs that would pass the last node must weigh nothing.
    """
    depth, width = scores.shape
    # by_head[i, d] is the arc that ends with bin i. Where d > i it is some other cell, but meets a length of -inf.
    item = scores.itemsize
    by_head = as_strided(np.ascontiguousarray(scores), (width, depth), (item, (width - 1) * item), writeable=False)
    lengths = np.full(width + depth, -np.inf)  # from the last node back, so that a node's tails follow it in order
    lengths[width] = 0
    tails = sliding_window_view(lengths[1:], depth)[::-1]
    through = np.empty(depth)
    add, best, cells = np.add, through.argmax, lengths.data
    totals = through.data
    tree = []
    place = width
    for first in range(0, width, _NODES_AT_ONCE):
        part = slice(first, first + _NODES_AT_ONCE)
        for before, weights in zip(tails[part], by_head[part].astype(float, order="C"), strict=True):
            add(before, weights, through)
            row = best()
            place -= 1
            cells[place] = totals[row]
            tree.append(row)
    return np.array(tree)


def follow_tree(scores: Floats, tree: Ints) -> Arcs:
    """The domains on the tree's path to the last node, from left to right."""
    last_head = np.maximum.accumulate(np.append(0, np.where(tree > 0, np.arange(1, len(tree) + 1), 0)))
    heads = []
    node = last_head[-1]
    while node:
        heads.append(node)
        node = last_head[node - tree[node - 1] - 1]
    ends = np.array(heads[::-1], int) - 1
    return arcs_at(scores, tree[ends], ends - tree[ends])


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
