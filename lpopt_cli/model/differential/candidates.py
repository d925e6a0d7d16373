"""What is tested: the pooled map's domains, those that one group of samples alone gives, and their ends."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from lpopt_cli.model.differential.features import END_PAIR, POOLED
from lpopt_cli.model.domains import SAME_JACCARD, Domain, jaccard
from lpopt_cli.model.problem import Problem, Span

_CELL = 64  # bins; domains are looked up by the cells that they touch
_PAIR_LENGTHS = (80 / 3000, 1200 / 3000)  # of the window
_SHORTEST_PAIR = 4  # bins


def merge_calls(pooled: Sequence[Domain], by_group: Sequence[Sequence[Domain]]) -> dict[Span, int]:
    """Each span with its source. The best supported comes first, so that the order of conditions does not matter."""
    of_groups = [(domain, group) for group, domains in enumerate(by_group) for domain in domains]
    of_groups.sort(key=lambda pair: (-pair[0].evidence, pair[0].span))
    sources: dict[Span, int] = {}
    cells: dict[int, list[Span]] = {}
    for domain, source in [*((domain, POOLED) for domain in pooled), *of_groups]:
        near = cells.get((domain.start + domain.stop) // 2 // _CELL, ())
        if source == POOLED or all(jaccard(domain.span, other) <= SAME_JACCARD for other in near):
            sources[domain.span] = source
            for cell in range(domain.start // _CELL, domain.stop // _CELL + 1):
                cells.setdefault(cell, []).append(domain.span)
    return sources


def end_pairs(sources: dict[Span, int], problem: Problem) -> dict[Span, int]:
    """The other spans between two ends of the pooled map's domains. Two TADs that merge are often no call."""
    ends = sorted({end for span, source in sources.items() if source == POOLED for end in span})
    shortest, longest = (share * problem.window for share in _PAIR_LENGTHS)
    pairs: dict[Span, int] = {}
    for start in ends[:-1]:
        last = min(start + longest, problem.next_gap[start])
        stops = ends[bisect_left(ends, start + max(shortest, _SHORTEST_PAIR)) : bisect_right(ends, last)]
        pairs |= {(start, stop): END_PAIR for stop in stops if (start, stop) not in sources}
    return pairs


def boundary_edges(sources: dict[Span, int], apart: int) -> dict[int, int]:
    """The domains' ends with their sources, sorted. An end within `apart` bins of an earlier one is the same."""
    edges: dict[int, int] = {}
    for span, source in sources.items():
        for edge in span:
            if not any(near in edges for near in range(edge - apart, edge + apart + 1)):
                edges[edge] = source
    return dict(sorted(edges.items()))
