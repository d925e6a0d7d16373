"""Level 1 along a chromosome: the two ways across the seams between fits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lpopt_cli.model.edges import ThresholdTrack
from lpopt_cli.model.fit import fit_blocks, fit_stretch
from lpopt_cli.model.problem import Problem, Span

STRETCH_BINS = 4096
MERGE_JACCARD = 0.8


def outer_domains(problem: Problem, region: Span) -> Iterator[list[Span]]:
    """The level-1 candidates from left to right, a few thousand bins at a time."""
    return _merged(problem, region) if problem.parameters.seams == "merge" else _carried(problem, region)


def _carried(problem: Problem, region: Span) -> Iterator[list[Span]]:
    """Solve a long stretch, keep the domains that its right edge cannot have cut, and go on from there."""
    length, margin = max(STRETCH_BINS, 3 * problem.window), problem.window
    if problem.parameters.max_tads is not None:  # the bound holds for one window
        length, margin = problem.window, problem.window - problem.step
    tracks = [ThresholdTrack(problem, sample) for sample in problem.samples]
    start, end = region
    while start < end:
        stop = min(start + length, end)
        settled = stop if stop == end else stop - margin
        domains = fit_stretch(problem, (start, stop), tracks) if problem.valid[start:stop].any() else []
        domains = [domain for domain in domains if domain[0] < settled]
        yield domains
        start = max(settled, domains[-1][1]) if domains else settled


@dataclass
class Call:
    """A window's domain. It is cut on a side where it ends on the window's outermost site."""

    start: int
    stop: int
    cut_left: bool = False
    cut_right: bool = False


def _merged(problem: Problem, region: Span) -> Iterator[list[Span]]:
    """The paper's sliding windows."""
    start, end = region
    firsts = range(start, max(end - problem.window + problem.step, start + 1), problem.step)
    windows = [(first, min(first + problem.window, end)) for first in firsts]
    together = max(1, STRETCH_BINS // problem.window)
    pending: list[Call] = []
    for index in range(0, len(windows), together):
        group = [window for window in windows[index : index + together] if problem.end_weights[slice(*window)].any()]
        for (first, last), spans in zip(group, fit_blocks(problem, group, 1), strict=True):
            sites = first + np.flatnonzero(problem.end_weights[first:last])
            pending = merge_calls(pending, [Call(a, b, a == sites[0], b - 1 == sites[-1]) for a, b in spans])
        horizon = firsts[index + together] if index + together < len(windows) else end
        yield [(call.start, call.stop) for call in pending if call.stop <= horizon]
        pending = [call for call in pending if call.stop > horizon]


def merge_calls(earlier: list[Call], later: list[Call]) -> list[Call]:
    """Resolve the overlaps between the calls so far and the next window's. Both lists are sorted."""
    kept: list[Call] = []
    lefts, rights = earlier[::-1], later[::-1]
    while lefts and rights:
        left, right = lefts[-1], rights[-1]
        if left.stop <= right.start:
            kept.append(lefts.pop())
        elif right.stop <= left.start:
            kept.append(rights.pop())
        else:
            floor = kept[-1].stop if kept else 0
            _resolve(lefts, rights, floor)
    return kept + lefts[::-1] + rights[::-1]


def _resolve(lefts: list[Call], rights: list[Call], floor: int) -> None:
    """Take an overlapping call off each stack, and put back what survives."""
    left, right = lefts.pop(), rights.pop()
    if left.cut_right and not lefts:
        left.stop = max(left.stop, right.stop)
    if right.cut_left:
        right.start = max(min(right.start, left.start), floor)
    start, stop = max(left.start, right.start), min(left.stop, right.stop)
    union = max(left.stop, right.stop) - min(left.start, right.start)
    if (start, stop) == (right.start, right.stop):
        rights.append(Call(start, stop, cut_right=right.cut_right))
    elif (start, stop) == (left.start, left.stop):
        lefts.append(Call(start, stop, cut_right=right.cut_right and stop == right.stop))
    elif (stop - start) / union > MERGE_JACCARD:
        rights.append(Call(start, stop))
