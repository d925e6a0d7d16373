"""The choice of the whole hierarchy at once: the candidates with the most gain that neither cross nor repeat."""

from bisect import bisect_left, bisect_right, insort

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.domains import SAME_JACCARD, Domain
from lpopt_cli.model.hierarchical.candidates import Candidates
from lpopt_cli.model.parameters import Solver
from lpopt_cli.model.problem import Problem, Span

_TIE_BREAK = 1e-4


def end_tolerance(length: int) -> int:
    """By how many bins an end may be off."""
    return max(1, length // 10)


def nearly_repeats(inner: int, outer: int) -> bool:
    """Whether a domain of this length says nothing new inside one of that length."""
    return inner > SAME_JACCARD * outer or outer - inner <= 1


def align_ends(problem: Problem, candidates: Candidates, shortest: int) -> Candidates:
    """Where a candidate ends a hair away from a likelier one and crosses it, move its end onto the other's."""
    partners: dict[int, list[int]] = {}  # the other ends of the candidates that have an end at an edge
    edges: list[int] = []
    mended: Candidates = {}

    def moved(end: int, start: int, stop: int) -> int:
        reach = end_tolerance(stop - start)
        near = edges[bisect_left(edges, end - reach) : bisect_right(edges, end + reach)]
        for edge in sorted(near, key=lambda edge: abs(edge - end)):
            inside = start < edge < stop
            for other in partners[edge] if edge != end else ():
                if (other < start or other > stop) if inside else start < other < stop:
                    return edge
        return end

    for (start, stop), candidate in sorted(candidates.items(), key=lambda item: (-item[1].odds, item[0])):
        a, b = moved(start, start, stop), moved(stop, start, stop)
        if (a, b) != (start, stop):
            allowed = shortest <= b - a <= problem.window and b <= problem.next_gap[a]
            if not (allowed and problem.ends[a] and problem.ends[b - 1]):
                a, b = start, stop
        if (a, b) not in mended:
            mended[a, b] = candidate
            for edge, other in ((a, b), (b, a)):
                if edge not in partners:
                    insort(edges, edge)
                partners.setdefault(edge, []).append(other)
    return mended


def conflicts(spans: list[Span]) -> Ints:
    """The pairs that cross or repeat, among spans that are sorted by start and then from long to short."""
    pairs = []
    for first, (start, stop) in enumerate(spans):
        second = first + 1
        while second < len(spans) and spans[second][0] < stop:
            a, b = spans[second]
            if b > stop or nearly_repeats(b - a, stop - start):
                pairs.append((first, second))
            second += 1
    return np.array(pairs, int).reshape(-1, 2)


def choose_compatible(spans: list[Span], gains: Floats, solver: Solver) -> list[int]:
    """Which of the sorted spans are chosen."""
    pairs = conflicts(spans)
    if not len(pairs):
        return list(range(len(spans)))
    if solver == "dp":
        return _pack_by_recursion(spans, gains.tolist())
    from lpopt_cli.model.solvers import highs

    return list(highs.solve_packing(gains, pairs).tolist())


def _pack_by_recursion(spans: list[Span], gains: list[float]) -> list[int]:
    """A span is worth its gain plus the best row of spans inside it, so go from short to long."""
    worth: dict[int, float] = {}
    inside: dict[int, list[int]] = {}

    def best_row(members: list[int]) -> list[int]:
        members = sorted(members, key=lambda index: spans[index][1])
        stops = [spans[index][1] for index in members]
        totals = [0.0]
        before = []
        for index in members:
            before.append(bisect_right(stops, spans[index][0]))
            totals.append(max(totals[-1], totals[before[-1]] + worth[index]))
        row = []
        place = len(members)
        while place:
            if totals[place] > totals[place - 1]:
                row.append(members[place - 1])
                place = before[place - 1]
            else:
                place -= 1
        return row

    starts = [start for start, _ in spans]
    for index in sorted(range(len(spans)), key=lambda index: spans[index][1] - spans[index][0]):
        start, stop = spans[index]
        near = ((other, *spans[other]) for other in range(index + 1, bisect_right(starts, stop)))
        inside[index] = best_row(
            [other for other, a, b in near if b <= stop and not nearly_repeats(b - a, stop - start)]
        )
        worth[index] = gains[index] + sum(worth[other] for other in inside[index])
    chosen = best_row(list(worth))
    for index in chosen:  # the list grows as it is read
        chosen += inside[index]
    return sorted(chosen)


def choose(problem: Problem, candidates: Candidates, shortest: int) -> list[Domain]:
    """The candidates with the largest sum of log odds, sorted, with a parent before its children."""
    candidates = align_ends(problem, candidates, shortest)
    spans = sorted(candidates, key=lambda span: (span[0], -span[1]))
    # A trifle that differs from span to span breaks ties, so that both solvers choose alike.
    gains = [candidates[a, b].odds + _TIE_BREAK * (1 + a % 97 + (b - a) % 89) ** 0.5 for a, b in spans]
    chosen = choose_compatible(spans, np.array(gains), problem.parameters.solver)
    return [Domain(*spans[index], **candidates[spans[index]]._asdict()) for index in chosen]
