"""Levels inside levels: fit, test, and fit again inside what passed."""

from collections.abc import Sequence

import numpy as np

from lpopt_cli.model.domains import Domain, DomainTester, group_nearby
from lpopt_cli.model.paper.fit import fit_blocks
from lpopt_cli.model.paper.windows import WindowCall, merge_calls
from lpopt_cli.model.problem import Problem, Span

_CHUNK_BINS = 4096  # fitted together


def find_domains(problem: Problem, region: Span) -> list[Domain]:
    """Every tested candidate of every level, each marked as passed or not."""
    start, end = region
    firsts = range(start, max(end - problem.window + problem.step, start + 1), problem.step)
    together = max(_CHUNK_BINS // problem.window, 1)
    calls: list[WindowCall] = []
    candidates: list[Domain] = []
    for index in range(0, len(firsts), together):
        windows = [(first, min(first + problem.window, end)) for first in firsts[index : index + together]]
        windows = [window for window in windows if problem.ends[slice(*window)].any()]
        for window, spans in zip(windows, fit_blocks(problem, windows, 1), strict=True):
            sites = window[0] + np.flatnonzero(problem.ends[slice(*window)])
            calls = merge_calls(calls, [WindowCall(a, b, a == sites[0], b - 1 == sites[-1]) for a, b in spans])
        horizon = firsts[index + together] if index + together < len(firsts) else end
        if outer := [Domain(call.start, call.stop) for call in calls if call.stop <= horizon]:
            judge = DomainTester(problem, outer)
            judge.apply_thresholds(outer)
            candidates += outer + _test_levels(problem, judge, outer)
        calls = [call for call in calls if call.stop > horizon]
    return candidates


def find_nested(problem: Problem, parents: Sequence[Domain]) -> list[Domain]:
    """Every tested candidate inside the given domains, down to the deepest level."""
    return [
        child for group in group_nearby(parents) for child in _test_levels(problem, DomainTester(problem, group), group)
    ]


def _test_levels(problem: Problem, judge: DomainTester, domains: Sequence[Domain]) -> list[Domain]:
    found: list[Domain] = []
    for level in range(2, problem.parameters.levels + 1):
        parents = [d for d in (*domains, *found) if d.level == level - 1 and d.passed and d.stop - d.start > 2]
        fits = zip(parents, fit_blocks(problem, [parent.span for parent in parents], level), strict=True)
        children = [Domain(*span, level, parent) for parent, spans in fits for span in spans if span != parent.span]
        judge.apply_thresholds(children)
        found += children
    return found
