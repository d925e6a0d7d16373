"""The best set of non-overlapping candidates, by either solver."""

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.parameters import Solver
from lpopt_cli.model.solvers._longest_path import follow_tree, longest_path_tree
from lpopt_cli.model.solvers.longest_path import Arcs, arcs_at, bounded_path

NEGLIGIBLE = 1e-6  # a smaller gain is rounding error, as in a flat window


def select(scores: Floats, most: int | None, solver: Solver, before: float = 0) -> Arcs:
    """The intervals with the largest total score, at most `most` of them, from left to right.

    `scores[d, i]` belongs to bins `i` to `i + d`. It is zero in row 0 and for intervals past the last bin. `before` is
    added to every total, which matters to rounding alone.
    """
    if not np.isfinite(scores.max()):  # HiGHS would never return
        raise FloatingPointError("a candidate's score is not finite")
    tree = longest_path_tree(scores, before)
    if solver == "dp":
        tails, heads = np.array(follow_tree(tree), int).reshape(-1, 2).T
        chosen = arcs_at(scores, heads - tails - 1, tails)
    else:
        from lpopt_cli.model.solvers import highs

        chosen = highs.solve_from_tree(scores, tree)
    if most is not None and len(chosen.weights) > most:
        arcs = _undominated(scores)
        picked = bounded_path(arcs, most)
        if solver == "highs":
            # Among equally good sets, the dynamic programme's choice stands, so that the solvers agree.
            optimum = highs.solve_bounded(arcs, most)
            if arcs.weights[optimum].sum() > arcs.weights[picked].sum() + NEGLIGIBLE:
                picked = optimum[np.argsort(arcs.tails[optimum])]
        chosen = arcs.take(picked)
    return chosen.take(chosen.weights > NEGLIGIBLE)


def _undominated(scores: Floats) -> Arcs:
    """The candidates that score more than every interval inside them. No optimum needs another."""
    best = np.zeros(scores.shape[1], scores.dtype)
    needed = np.zeros(scores.shape, bool)
    for row in range(1, len(scores)):
        inside = np.maximum(best, np.append(best[1:], best[:1] * 0))
        needed[row] = scores[row] > inside
        best = np.maximum(inside, scores[row])
    return arcs_at(scores, *np.nonzero(needed))
