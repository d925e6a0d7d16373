"""The choice of non-overlapping intervals as a longest path, solved by dynamic programming.

A node lies between each two bins, an arc stands for each candidate, and a free arc skips to the next node.
"""

from dataclasses import dataclass

import numpy as np

from lpopt_cli.arrays import Floats, Ints

SKIP = -1  # in a tree: the node is reached by the free arc


@dataclass(frozen=True)
class Graph:
    """Arcs from node `tails[k]` to the later node `heads[k]`, sorted by head."""

    nodes: int
    tails: Ints
    heads: Ints
    weights: Floats


def longest_path_tree(graph: Graph) -> Ints:
    """For each node, the last arc of a longest path to it. Ties go to the free arc, then to the first arc."""
    length = [0.0] * graph.nodes
    tree = [SKIP] * graph.nodes
    node, best = 0, 0.0
    arcs = zip(graph.tails.tolist(), graph.heads.tolist(), graph.weights.tolist(), strict=True)
    for arc, (tail, head, weight) in enumerate(arcs):
        while node < head:
            length[node] = best
            node += 1
        through = length[tail] + weight
        if through > best:
            best = through
            tree[head] = arc
    return np.array(tree)


def follow_tree(graph: Graph, tree: Ints) -> Ints:
    """The arcs of the tree's path to the last node, from left to right."""
    last = np.maximum.accumulate(np.where(tree != SKIP, np.arange(graph.nodes), 0))
    chosen = []
    node = last[-1]
    while node:
        chosen.append(tree[node])
        node = last[graph.tails[tree[node]]]
    return np.array(chosen[::-1], int)


def bounded_path(graph: Graph, most: int) -> Ints:
    """The arcs of a longest path that uses at most `most` of them."""
    lengths = [np.zeros(graph.nodes)]
    for _ in range(most):
        reached = np.zeros(graph.nodes)
        np.maximum.at(reached, graph.heads, lengths[-1][graph.tails] + graph.weights)
        lengths.append(np.maximum.accumulate(reached))
    chosen = []
    node = graph.nodes - 1
    for used in range(most, 0, -1):
        target = lengths[used][node]
        if target == lengths[used - 1][node]:
            continue
        arc = int(np.argmax(lengths[used - 1][graph.tails] + graph.weights == target))
        chosen.append(arc)
        node = graph.tails[arc]
    return np.array(chosen[::-1], int)
