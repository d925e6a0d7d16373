"""The best set of non-overlapping candidates, by either solver."""

import numpy as np

from lpopt_cli.arrays import Floats, Ints
from lpopt_cli.model.path import Graph, bounded_path, follow_tree, longest_path_tree
from lpopt_cli.parameters import Solver

_GRID = 2.0**20  # weights are multiples of 1 / _GRID, so that their sums are exact and a tie is a tie


def undominated(scores: Floats, bounded: bool) -> tuple[Ints, Ints, Floats]:
    """The starts, stops and scores of the candidates in a band that an optimum may need.

    A candidate is not needed if an interval inside it scores as much, or, where the number of domains is not
    bounded, if its two halves together hold as much.
    """
    depth, width = scores.shape
    best = np.zeros_like(scores)
    needed = np.zeros(scores.shape, bool)
    for distance in range(1, min(depth, width)):
        reach, half = width - distance, distance // 2
        inside, own = best[distance, :reach], scores[distance, :reach]
        np.maximum(best[distance - 1, :reach], best[distance - 1, 1 : reach + 1], out=inside)
        if not bounded:
            halves = best[half, :reach] + best[distance - half - 1, half + 1 : half + 1 + reach]
            np.maximum(inside, halves, out=inside)
        np.greater(own, inside, out=needed[distance, :reach])
        np.maximum(inside, own, out=inside)
    distances, starts = np.divmod(np.flatnonzero(needed), width)
    return starts, starts + distances + 1, scores[distances, starts]


def select(starts: Ints, stops: Ints, scores: Floats, most: int | None, solver: Solver) -> Ints:
    """Which half-open intervals to take, from left to right, for the largest total of at most `most`."""
    weights = np.rint(scores.astype(float) * _GRID) / _GRID
    order = np.flatnonzero(weights > 0)
    if not len(order):
        return order
    order = order[np.lexsort((-starts[order], stops[order]))]
    # Only a place where a candidate ends needs a node: a start leans on the last such place before it.
    ends = np.zeros(stops.max() + 1, int)
    ends[stops[order]] = 1
    node = np.cumsum(ends)
    graph = Graph(int(node[-1]) + 1, node[starts[order]], node[stops[order]], weights[order])

    tree = longest_path_tree(graph)
    if solver == "dp":
        chosen = follow_tree(graph, tree)
    else:
        from lpopt_cli.model import highs

        chosen = highs.solve_from_tree(graph, tree)
    if most is not None and len(chosen) > most:
        chosen = bounded_path(graph, most)
        if solver == "highs":
            # Among equally good sets, the dynamic programme's choice stands, so that the solvers agree.
            optimum = highs.solve_bounded(graph, most)
            if graph.weights[optimum].sum() > graph.weights[chosen].sum():
                chosen = optimum
    picked: Ints = order[chosen]
    return picked
