"""The linear programme, solved by HiGHS in its longest-path form: one unit of flow from first node to last."""

import threading
from typing import Any

import highspy
import numpy as np

from lpopt_cli.arrays import Floats, Ints
from lpopt_cli.errors import LpoptError
from lpopt_cli.model.path import SKIP, Graph

_TOLERANCE = 2e-7  # above HiGHS's dual tolerance, and below the grid that the weights lie on
_local = threading.local()


def _highs() -> Any:
    """This thread's solver, which is costly to create."""
    if not hasattr(_local, "highs"):
        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "presolve": "off", "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        for name, value in options.items():
            _check(highs.setOptionValue(name, value), f"set its option {name}")
        _local.highs = highs
    return _local.highs


def _check(status: Any, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise LpoptError(f"HiGHS could not {action}; --solver dp reaches the same optimum without it")


def _run(highs: Any) -> None:
    status = highs.run()
    if status == highspy.HighsStatus.kError:
        # Threads are shared by a whole process, and the caller's own HiGHS may have started more than one.
        highspy.Highs.resetGlobalScheduler(True)
        status = highs.run()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    _check(status if optimal else highspy.HighsStatus.kError, "solve the linear programme")


def _load(nodes: int, tails: Ints, heads: Ints, weights: Floats) -> Any:
    """Row `v - 1` keeps the flow through node `v`. Node 0 needs no row, so its dual is zero."""
    highs = _highs()
    demand = np.zeros(nodes - 1)
    demand[-1] = 1
    starts, rows, signs = _columns(tails, heads)
    count = len(weights)
    status = highs.passModel(
        *(count, nodes - 1, len(rows)),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0),
        *(weights, np.zeros(count), np.full(count, np.inf), demand, demand),
        *(starts, rows, signs, np.zeros(count, np.int32)),
    )
    _check(status, "load the linear programme")
    return highs


def _columns(tails: Ints, heads: Ints) -> tuple[Ints, Ints, Floats]:
    rows = np.column_stack([tails, heads]).ravel() - 1
    signs = np.tile([-1.0, 1.0], len(tails))
    sizes = 1 + (tails > 0)
    return (np.cumsum(sizes) - sizes).astype(np.int32), rows[rows >= 0].astype(np.int32), signs[rows >= 0]


def _with_free_arcs(graph: Graph) -> tuple[Ints, Ints, Floats]:
    steps = np.arange(graph.nodes - 1)
    return (
        np.concatenate([graph.tails, steps]),
        np.concatenate([graph.heads, steps + 1]),
        np.concatenate([graph.weights, np.zeros(len(steps))]),
    )


def solve_from_tree(graph: Graph, tree: Ints) -> Ints:
    """The arcs of the LP's optimum, by column generation from any spanning tree as the starting basis."""
    tails, heads, weights = _with_free_arcs(graph)
    columns = np.where(tree[1:] == SKIP, len(graph.weights) + np.arange(graph.nodes - 1), tree[1:])
    highs = _load(graph.nodes, tails[columns], heads[columns], weights[columns])
    basis = highspy.HighsBasis()
    basis.col_status = [highspy.HighsBasisStatus.kBasic] * len(columns)
    basis.row_status = [highspy.HighsBasisStatus.kLower] * len(columns)
    basis.alien = False
    _check(highs.setBasis(basis), "take the starting basis")
    while True:
        _run(highs)
        solution = highs.getSolution()
        duals = np.array([0.0, *solution.row_dual])
        reduced = weights + duals[tails] - duals[heads]
        reduced[columns] = 0
        entering = np.flatnonzero(reduced > _TOLERANCE)
        if not len(entering):
            used = columns[np.array(solution.col_value) > 0.5]
            return np.sort(used[used < len(graph.weights)])
        starts, rows, signs = _columns(tails[entering], heads[entering])
        count = len(entering)
        bounds = np.zeros(count), np.full(count, np.inf)
        _check(highs.addCols(count, weights[entering], *bounds, len(rows), starts, rows, signs), "add columns")
        columns = np.concatenate([columns, entering])


def solve_bounded(graph: Graph, most: int) -> Ints:
    """The arcs of the integer optimum with at most `most` of them. The bound can make the LP fractional."""
    highs = _load(graph.nodes, *_with_free_arcs(graph))
    count = len(graph.weights)
    arcs = np.arange(count, dtype=np.int32)
    _check(highs.addRow(0, most, count, arcs, np.ones(count)), "add the bound on the number of TADs")
    _run(highs)
    flow = np.array(highs.getSolution().col_value[:count])
    if np.abs(flow - flow.round()).max() > 1e-9:
        _check(highs.changeColsIntegrality(count, arcs, np.ones(count, np.uint8)), "make the columns integer")
        _run(highs)
        flow = np.array(highs.getSolution().col_value[:count])
    return np.flatnonzero(flow > 0.5)
