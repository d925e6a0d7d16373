"""The features that are tested, which are domains, their corners and their ends, and what the reads say about them."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.band import NEAREST
from lpopt_cli.model.domains import SAME_JACCARD, Domain, jaccard
from lpopt_cli.model.problem import Problem, Span

BODY, CORNER, BOUNDARY = range(3)
POOLED = -1  # the source of a feature that the pooled map's calls gave
END_PAIR = -2  # that of a domain between any two ends of those calls
GIVEN = -3  # that of a feature that the user listed. Any other source is the number of a group of samples


@dataclass(frozen=True)
class FeatureEffects:
    """Each array has a row for each feature. The first three have a column for each sample, and NaN if untested."""

    log_folds: Floats  # the natural log of the sample's fold over the pool's
    second_log_folds: Floats  # the same, once clear changes cannot leak into the bins' terms
    variances: Floats  # from counting
    retained: Floats  # the share of a lone change that the log fold shows, as the bins' terms take up the rest
    sharpness_response: Floats  # the log fold that doubling every log fold of the map would give, to first order
    offset_variances: Floats  # of the tested term, for what the null's offsets may have got wrong
    sources: Ints
    listed: Flags  # it may be shown; otherwise it only tells of the map, beside the features that the user gave

    @classmethod
    def untested(cls, sources: Ints, samples: int) -> "FeatureEffects":
        count = len(sources)
        log_folds, second, variances = np.full((3, count, samples), np.nan)
        return cls(
            log_folds,
            second,
            variances,
            np.ones(count),
            np.zeros(count),
            np.zeros(count),
            sources,
            np.ones(count, bool),
        )

    @classmethod
    def joined(cls, parts: Sequence["FeatureEffects"]) -> "FeatureEffects":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, rows: Ints | Flags | slice) -> "FeatureEffects":
        return FeatureEffects(*(getattr(self, field.name)[rows] for field in fields(self)))

    def of_samples(self, order: Ints) -> "FeatureEffects":
        return FeatureEffects(*(array[:, order] if array.ndim == 2 else array for array in vars(self).values()))

    @property
    def called(self) -> Flags:
        """The map's own TADs, from which all that is shared between features is estimated."""
        return np.asarray(self.sources >= POOLED)

    @property
    def tested(self) -> Flags:
        return np.asarray(np.isfinite((self.log_folds + self.second_log_folds + self.variances).sum(axis=1)))


_CELL = 64  # bins; domains are looked up by the cells that they touch
_SHORTEST_PAIR = 80 / 3000  # of the window; shorter pairs add tests, and have too few reads to show a merge
_LONGEST_PAIR = 1200 / 3000  # of the window: two TADs that are longer than most


def corner_side(length: int) -> int:
    """The side of a domain's corner, in bins, as the compiled contrasts have it."""
    return max(length // 4, 2)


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
    shortest = max(_SHORTEST_PAIR * problem.window, 2 * NEAREST)
    longest = _LONGEST_PAIR * problem.window
    pairs: dict[Span, int] = {}
    for start in ends[:-1]:
        last = min(start + longest, problem.next_gap[start])
        stops = ends[bisect_left(ends, start + shortest) : bisect_right(ends, last)]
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
