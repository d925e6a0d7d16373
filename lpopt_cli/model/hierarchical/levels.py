"""From the chosen hierarchy to tested domains: a domain that fails hands its children to its parent."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress

from lpopt_cli.model.domains import SAME_JACCARD, Domain, DomainTester, group_nearby, jaccard
from lpopt_cli.model.hierarchical.candidates import find_candidates
from lpopt_cli.model.hierarchical.nesting import choose, end_tolerance, nearly_repeats
from lpopt_cli.model.parameters import HierarchicalMethod
from lpopt_cli.model.problem import Problem, Span


def chosen_domains(problem: Problem, method: HierarchicalMethod, region: Span) -> list[Domain]:
    return choose(problem, find_candidates(problem, method, region), method.shortest)


def test_all(problem: Problem, chosen: Sequence[Domain]) -> list[Domain]:
    """Every tested candidate of every level, each marked as passed or not."""
    groups = list(group_nearby(_nest(chosen)))
    results = [_test_levels(problem, DomainTester(problem, group), group) for group in groups]
    _mark_pieces(problem, chosen)
    for index, group in enumerate(groups):
        if any(domain.piece and domain.passed and domain.parent is None for domain in results[index]):
            results[index] = _test_levels(problem, DomainTester(problem, group), group)
    return _apply_max_tads(problem, list(chain(*results)))


def _mark_pieces(problem: Problem, domains: Sequence[Domain]) -> None:
    """Mark the domains with an end that does not insulate, in a long stretch where no passed domain has one that does.

    Such a stretch is a domain too long for the window, or holds none. One real end lets any piece of it pass the test.
    A stretch is long from half the window on, which is the farthest that the test of an end looks.
    """
    passed = [domain for domain in domains if domain.passed and domain.pvalues]
    real = [end for domain in passed for end in compress(domain.span, domain.real_ends)]
    boundaries = sorted({0, problem.bins, *chain(*problem.gaps), *real})

    def in_long_stretch(end: int) -> bool:
        after = bisect_left(boundaries, end)
        return boundaries[after] != end and boundaries[after] - boundaries[after - 1] > problem.window / 2

    for domain in domains:
        ends = zip(domain.span, domain.real_ends, strict=True)
        domain.piece = any(not insulates and in_long_stretch(end) for end, insulates in ends)


def test_inside(problem: Problem, chosen: Sequence[Domain], parents: Sequence[Domain], shortest: int) -> list[Domain]:
    """Those of the chosen domains that lie inside the given ones, or stick out by a hair and are cut to fit."""
    starts = [domain.start for domain in chosen]
    tested = []
    for group in group_nearby(parents):
        children = []
        for parent in group:
            inside: dict[tuple[int, int], Domain] = {}
            first = bisect_left(starts, parent.start - end_tolerance(parent.stop - parent.start))
            for domain in chosen[first : bisect_left(starts, parent.stop)]:
                start = max(domain.start, parent.start)
                stop = min(domain.stop, parent.stop)
                whole = domain.stop - domain.start
                kept = stop - start
                fits = whole - kept <= end_tolerance(whole) and kept >= shortest
                if (
                    fits
                    and not nearly_repeats(kept, parent.stop - parent.start)
                    and problem.ends[[start, stop - 1]].all()
                ):
                    inside.setdefault((start, -stop), replace(domain, start=start, stop=stop, inner=[]))
            for child in _nest([inside[key] for key in sorted(inside)]):
                child.parent = parent
                child.level = parent.level + 1
                children.append(child)
        tested += _test_levels(problem, DomainTester(problem, group), children)
    return _apply_max_tads(problem, tested)


def match_given_domains(given: Sequence[Domain], chosen: Sequence[Domain]) -> None:
    """Give each domain the odds of the chosen one that it matches best, if any."""
    starts = [domain.start for domain in chosen]
    for domain in given:
        near = chosen[bisect_left(starts, 2 * domain.start - domain.stop) : bisect_left(starts, domain.stop)]
        best = max(near, key=lambda other: jaccard(domain.span, other.span), default=None)
        domain.called = best is not None and jaccard(domain.span, best.span) > SAME_JACCARD
        if best is not None:
            domain.odds = best.odds


def _nest(domains: Sequence[Domain]) -> list[Domain]:
    """Hang each of some sorted domains into the one around it. Returns the outermost."""
    outermost: list[Domain] = []
    around: list[Domain] = []
    for domain in domains:
        while around and around[-1].stop < domain.stop:
            around.pop()
        (around[-1].inner if around else outermost).append(domain)
        around.append(domain)
    return outermost


def _test_levels(problem: Problem, tester: DomainTester, domains: list[Domain]) -> list[Domain]:
    tested: list[Domain] = []
    while domains := [domain for domain in domains if domain.level <= problem.parameters.levels]:
        tester.apply_thresholds(domains)
        tested += domains
        for domain in domains:
            for child in domain.inner:
                child.parent, child.level = (
                    (domain, domain.level + 1) if domain.passed else (domain.parent, domain.level)
                )
        domains = [child for domain in domains for child in domain.inner]
    return tested


def _apply_max_tads(problem: Problem, tested: list[Domain]) -> list[Domain]:
    """Under --max-tads, keep the best supported in each window or parent."""
    if (most := problem.parameters.max_tads) is not None:
        kept: Counter[object] = Counter()
        for domain in sorted(tested, key=lambda domain: (domain.level, -domain.evidence)):
            home = domain.parent or domain.start // problem.window
            domain.passed &= kept[home] < most and (domain.parent is None or domain.parent.passed)
            kept[home] += domain.passed
    return tested
