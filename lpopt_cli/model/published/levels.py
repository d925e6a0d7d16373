"""Levels inside levels: fit, test, and fit again inside what passed."""

from collections.abc import Sequence

import numpy as np

from lpopt_cli.model.domains import Domain, Judge, neighbours
from lpopt_cli.model.problem import Problem, Span
from lpopt_cli.model.published.fit import fit_block
from lpopt_cli.model.published.windows import Call, merge_calls


def find_domains(problem: Problem, region: Span) -> list[Domain]:
    """Every tested candidate of every level, each marked as passed or not."""
    start, end = region
    calls: list[Call] = []
    settled: list[Call] = []
    for first in range(start, max(end - problem.window + problem.step, start + 1), problem.step):
        settled += [call for call in calls if call.stop <= first]
        calls = [call for call in calls if call.stop > first]
        window = first, min(first + problem.window, end)
        sites = first + np.flatnonzero(problem.ends[slice(*window)])
        found = [Call(a, b, a == sites[0], b - 1 == sites[-1]) for a, b in fit_block(problem, window, 1)]
        calls = merge_calls(calls, found)
    candidates: list[Domain] = []
    for outer in neighbours([Domain(call.start, call.stop) for call in settled + calls]):
        judge = Judge(problem, outer)
        judge.screen(outer)
        candidates += outer + _descend(problem, judge, outer)
    return candidates


def find_nested(problem: Problem, parents: Sequence[Domain]) -> list[Domain]:
    """Every tested candidate inside the given domains, down to the deepest level."""
    return [child for group in neighbours(parents) for child in _descend(problem, Judge(problem, group), group)]


def _descend(problem: Problem, judge: Judge, domains: Sequence[Domain]) -> list[Domain]:
    found: list[Domain] = []
    for level in range(2, problem.parameters.levels + 1):
        children = [
            Domain(*span, level, parent)
            for parent in (*domains, *found)
            if parent.level == level - 1 and parent.passed and parent.stop - parent.start > 2
            for span in fit_block(problem, parent.span, level)
            if span != parent.span
        ]
        judge.screen(children)
        found += children
    return found
