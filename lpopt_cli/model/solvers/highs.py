"""The linear programmes, solved by HiGHS: one level as a longest path, and a whole hierarchy as a packing."""

import threading
from typing import Any

import highspy
import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.model.band import second_bin_values
from lpopt_cli.model.solvers.longest_path import Arcs, arcs_at

_TOLERANCE = 2e-7  # just above HiGHS's own, so that a column that enters is one that HiGHS would take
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


def _load(nodes: int, arcs: Arcs) -> Any:
    """Row `v - 1` keeps the flow through node `v`. Node 0 needs no row, so its dual is zero."""
    highs = _highs()
    demand = np.zeros(nodes - 1)
    demand[-1] = 1
    starts, rows, signs = _columns(arcs)
    count = len(arcs.weights)
    status = highs.passModel(
        *(count, nodes - 1, len(rows)),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0),
        *(arcs.weights, np.zeros(count), np.full(count, np.inf), demand, demand),
        *(starts, rows, signs, np.zeros(count, np.int32)),
    )
    _check(status, "load the linear programme")
    return highs


def _columns(arcs: Arcs) -> tuple[Ints, Ints, Floats]:
    rows = np.column_stack([arcs.tails, arcs.heads]).ravel() - 1
    signs = np.tile([-1.0, 1.0], len(arcs.tails))
    sizes = 1 + (arcs.tails > 0)
    return (np.cumsum(sizes) - sizes).astype(np.int32), rows[rows >= 0].astype(np.int32), signs[rows >= 0]


def _joined(first: Arcs, second: Arcs) -> Arcs:
    return Arcs._make(np.concatenate(pair) for pair in zip(first, second, strict=True))


def _price(scores: Floats, duals: Floats) -> Arcs:
    """Every arc whose reduced cost is positive."""
    depth, width = scores.shape
    # With the last dual taken off, an arc past the last node meets that dual, and does not gain.
    duals = duals - duals[-1]
    at_heads = second_bin_values(duals[1:], depth)
    at_tails = duals[:-1] - _TOLERANCE
    arcs = arcs_at(scores, *np.divmod(np.flatnonzero(scores + at_tails > at_heads), width))
    return arcs.take(arcs.heads <= width)


def solve_from_tree(scores: Floats, tree: Ints) -> Arcs:
    """The domains of the LP's optimum, by column generation from any spanning tree as the starting basis."""
    width = scores.shape[1]
    columns = arcs_at(scores, tree, np.arange(width) - tree)
    highs = _load(width + 1, columns)
    basis = highspy.HighsBasis()
    basis.col_status = [highspy.HighsBasisStatus.kBasic] * width
    basis.row_status = [highspy.HighsBasisStatus.kLower] * width
    basis.alien = False
    _check(highs.setBasis(basis), "take the starting basis")
    while True:
        _run(highs)
        solution = highs.getSolution()
        entering = _price(scores, np.array([0.0, *solution.row_dual]))
        if len(entering.weights):
            known = np.isin(entering.tails * (width + 1) + entering.heads, columns.tails * (width + 1) + columns.heads)
            entering = entering.take(~known)
        if not (count := len(entering.weights)):
            used = np.flatnonzero((np.array(solution.col_value) > 0.5) & (columns.heads - columns.tails > 1))
            return columns.take(used[np.argsort(columns.tails[used])])
        starts, rows, signs = _columns(entering)
        bounds = np.zeros(count), np.full(count, np.inf)
        _check(highs.addCols(count, entering.weights, *bounds, len(rows), starts, rows, signs), "add columns")
        columns = _joined(columns, entering)


def solve_bounded(arcs: Arcs, most: int) -> Ints:
    """Which arcs make the integer optimum with at most `most` of them. The bound can make the LP fractional."""
    steps = np.arange(arcs.heads.max())
    highs = _load(len(steps) + 1, _joined(arcs, Arcs(steps, steps + 1, np.zeros(len(steps)))))
    count = len(arcs.weights)
    domains = np.arange(count, dtype=np.int32)
    _check(highs.addRow(0, most, count, domains, np.ones(count)), "add the bound on the number of TADs")
    return _solve_whole(highs, count)


def solve_packing(gains: Floats, conflicts: Ints) -> Ints:
    """Which candidates have the largest total gain, with at most one of each pair of `conflicts`."""
    highs = _highs()
    count = len(gains)
    rows = len(conflicts)
    status = highs.passModel(
        *(count, rows, 2 * rows),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize), 0.0),
        *(gains, np.zeros(count), np.ones(count), np.full(rows, -np.inf), np.ones(rows)),
        *(np.arange(0, 2 * rows, 2, dtype=np.int32), conflicts.astype(np.int32).ravel(), np.ones(2 * rows)),
        np.zeros(count, np.int32),
    )
    _check(status, "load the linear programme")
    return _solve_whole(highs, count)


def _solve_whole(highs: Any, count: int) -> Ints:
    """Which of the first columns are 1 at the optimum. If the LP splits any, they are all made integer."""
    _run(highs)
    values = np.array(highs.getSolution().col_value[:count])
    if np.abs(values - values.round()).max() > 1e-9:
        columns = np.arange(count, dtype=np.int32)
        _check(highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8)), "make the columns integer")
        _run(highs)
        values = np.array(highs.getSolution().col_value[:count])
    return np.flatnonzero(values > 0.5)
