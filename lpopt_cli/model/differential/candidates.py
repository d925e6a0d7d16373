"""What is tested: the pooled map's domains, those that one condition alone gives, and their ends."""

from collections.abc import Sequence

from lpopt_cli.model.differential.inference import POOLED
from lpopt_cli.model.domains import SAME_JACCARD, Domain, jaccard
from lpopt_cli.model.problem import Span

_CELL = 64  # bins; domains are looked up by the cells that they touch


def merge_calls(pooled: Sequence[Domain], by_condition: Sequence[Sequence[Domain]]) -> dict[Span, int]:
    """Each span with its source. The best supported comes first, so that the order of conditions does not matter."""
    own = [(domain, condition) for condition, domains in enumerate(by_condition) for domain in domains]
    own.sort(key=lambda pair: (-pair[0].evidence, pair[0].span))
    sources: dict[Span, int] = {}
    cells: dict[int, list[Span]] = {}
    for domain, source in [*((domain, POOLED) for domain in pooled), *own]:
        near = cells.get((domain.start + domain.stop) // 2 // _CELL, ())
        if source == POOLED or all(jaccard(domain.span, other) <= SAME_JACCARD for other in near):
            sources[domain.span] = source
            for cell in range(domain.start // _CELL, domain.stop // _CELL + 1):
                cells.setdefault(cell, []).append(domain.span)
    return sources


def boundary_edges(sources: dict[Span, int], apart: int) -> dict[int, int]:
    """The domains' ends with their sources, sorted. An end within `apart` bins of an earlier one is the same."""
    edges: dict[int, int] = {}
    for span, source in sources.items():
        for edge in span:
            if not any(near in edges for near in range(edge - apart, edge + apart + 1)):
                edges[edge] = source
    return dict(sorted(edges.items()))
