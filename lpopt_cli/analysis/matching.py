"""Which TADs of two sets overlap and correspond, and so which are conserved and which specific."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, compress

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.base.chromosomes import ChromosomeNames, skipped_chromosomes
from lpopt_cli.intervals.tads import Tad, by_chromosome, sort_and_nest
from lpopt_cli.intervals.tadset import Boundaries, TadSet, same_kind
from lpopt_cli.model.domains import jaccard_indexes

_PAIRS_AT_ONCE = 1_000_000


def count_overlaps(starts: Ints, ends: Ints, sorted_starts: Ints, sorted_ends: Ints) -> Ints:
    """For each half-open interval, how many others it overlaps. Their starts and ends are sorted separately."""
    return np.searchsorted(sorted_starts, ends, "left") - np.searchsorted(sorted_ends, starts, "right")


def overlaps_any(tads: Sequence[Tad], regions: Mapping[str, Ints]) -> Flags:
    hits = np.zeros(len(tads), bool)
    for chrom, (index, spans) in spans_by_chromosome(tads).items():
        if chrom in regions:
            hits[index] = count_overlaps(*spans.T, *np.sort(regions[chrom], axis=0).T) > 0
    return hits


def spans_by_chromosome(tads: Sequence[Tad]) -> dict[str, tuple[Ints, Ints]]:
    """For each chromosome, its TADs' places in the list, and their rows of start and end."""
    groups: dict[str, list[tuple[int, int, int]]] = {}
    for index, tad in enumerate(tads):
        groups.setdefault(tad.chrom, []).append((index, tad.start, tad.end))
    arrays = {chrom: np.array(rows) for chrom, rows in groups.items()}
    return {chrom: (rows[:, 0], rows[:, 1:]) for chrom, rows in arrays.items()}


def _starting_inside(outer: Ints, inner: Ints, with_first: bool) -> Iterator[tuple[Ints, Ints]]:
    lows = np.searchsorted(inner[:, 0], outer[:, 0], "left" if with_first else "right")
    counts = np.searchsorted(inner[:, 0], outer[:, 1], "left") - lows
    cuts = np.searchsorted(np.cumsum(counts), np.arange(_PAIRS_AT_ONCE, counts.sum(), _PAIRS_AT_ONCE))
    for rows in np.split(np.arange(len(outer)), cuts):
        before = np.cumsum(counts[rows]) - counts[rows]
        yield (
            np.repeat(rows, counts[rows]),
            np.arange(counts[rows].sum()) + np.repeat(lows[rows] - before, counts[rows]),
        )


def overlapping_pairs(first: Ints, second: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Every overlapping pair of two lists sorted by start, with its Jaccard index, in bounded portions."""
    mirrored = ((i, j) for j, i in _starting_inside(second, first, with_first=False))
    for pairs in (_starting_inside(first, second, with_first=True), mirrored):
        for i, j in pairs:
            yield i, j, jaccard_indexes(first[i], second[j])


def on_chromosomes(
    tads: TadSet, chroms: Sequence[str], skipped: Sequence[str] = (), start: int = 0, end: float = np.inf
) -> TadSet:
    """Keep the TADs that --chrom and --skip-chrom ask for, under any spelling, wholly between two positions."""
    names = ChromosomeNames(chroms)
    present = {tad.chrom for tad in tads}
    wanted = {chrom for chrom in present if not chroms or names.find(chrom)} - skipped_chromosomes(present, skipped)
    kept = (tad for tad in tads if tad.chrom in wanted and start <= tad.start and tad.end <= end)
    return same_kind(tads, sort_and_nest(kept))


NO_PARTNER = -1


@dataclass(frozen=True)
class Partners:
    """For each TAD of a set, the other set's TAD with the highest Jaccard index; the first, in a tie."""

    index: Ints
    jaccard: Floats

    @classmethod
    def none(cls, count: int) -> "Partners":
        return cls(np.full(count, NO_PARTNER), np.zeros(count))

    def offer(self, indexes: Ints, other: Ints, jaccard: Floats) -> None:
        before = self.jaccard[indexes]
        np.maximum.at(self.jaccard, indexes, jaccard)
        best = jaccard == self.jaccard[indexes]
        self.index[indexes[best & (jaccard > before)]] = np.iinfo(self.index.dtype).max
        np.minimum.at(self.index, indexes[best], other[best])


@dataclass(frozen=True)
class Matching:
    matches: int
    forward: Partners
    backward: Partners


def match(first: Sequence[Tad], second: Sequence[Tad], cutoff: float) -> Matching:
    """The size of a largest one-to-one matching above a Jaccard cut-off, and the best partners both ways."""
    forward = Partners.none(len(first))
    backward = Partners.none(len(second))
    links = [np.empty((2, 0), np.int32)]
    others = spans_by_chromosome(second)
    for chrom, (index, spans) in spans_by_chromosome(first).items():
        if chrom in others:
            for i, j, jaccard in overlapping_pairs(spans, others[chrom][1]):
                rows = index[i]
                columns = others[chrom][0][j]
                forward.offer(rows, columns, jaccard)
                backward.offer(columns, rows, jaccard)
                links.append(np.array([rows[jaccard > cutoff], columns[jaccard > cutoff]], np.int32))
    rows, columns = np.concatenate(links, axis=1)
    if not len(rows):
        return Matching(0, forward, backward)
    graph = csr_matrix((np.ones(len(rows), bool), (rows, columns)), shape=(len(first), len(second)))
    return Matching(int((maximum_bipartite_matching(graph) >= 0).sum()), forward, backward)


SPECIFIC_JACCARD = 0.4


def conserved_tads(joint: TadSet, sets: Sequence[TadSet], cutoff: float) -> TadSet:
    """The joint calls that have a partner above the cut-off in every sample."""
    worst = np.min([match(joint, tads, cutoff).forward.jaccard for tads in sets], axis=0)
    return _subset(joint, worst > cutoff)


def specific_tads(tads: TadSet, partners: Sequence[Partners], cutoff: float = SPECIFIC_JACCARD) -> TadSet:
    """The TADs whose best partner in every other sample is below the cut-off."""
    return _subset(tads, np.max([other.jaccard for other in partners], axis=0) < cutoff)


def _subset(tads: TadSet, chosen: Iterable[bool]) -> TadSet:
    rows: Iterable[Tad] = compress(tads, chosen)
    return TadSet(sort_and_nest(rows), extra_columns=tads.extra_columns)


class TadLookup:
    """The TADs around a position, and the boundaries near it. A row of boundaries stands for its middle."""

    def __init__(self, tads: TadSet) -> None:
        self._tads = {chrom: sorted(rows, key=lambda tad: tad.start) for chrom, rows in by_chromosome(tads).items()}
        self.names = ChromosomeNames(self._tads)
        self._starts = {chrom: [tad.start for tad in rows] for chrom, rows in self._tads.items()}
        self._reach = {chrom: list(accumulate((tad.end for tad in rows), max)) for chrom, rows in self._tads.items()}
        self._boundaries = {
            chrom: sorted(
                {(tad.start + tad.end) // 2 for tad in rows}
                if isinstance(tads, Boundaries)
                else {end for tad in rows for end in (tad.start, tad.end)}
            )
            for chrom, rows in self._tads.items()
        }

    def _holding(self, chrom: str, low: int, high: int) -> list[Tad]:
        """The rows that start at or before `low`, and end after `high`."""
        first = bisect_right(self._reach.get(chrom, []), high)
        last = bisect_right(self._starts.get(chrom, []), low)
        return [tad for tad in self._tads.get(chrom, [])[first:last] if tad.end > high]

    def innermost(self, chrom: str, low: int, high: int) -> Tad | None:
        """The shortest row that holds both bases, and the last of several as short."""
        return min(reversed(self._holding(chrom, low, high)), key=lambda tad: tad.end - tad.start, default=None)

    def nearest(self, chrom: str, position: int, reach: int) -> Tad | None:
        near = self._holding(chrom, position + reach, position - reach)
        return min(
            near, key=lambda tad: (max(tad.start - position, position + 1 - tad.end), tad.end - tad.start), default=None
        )

    def boundary_distance(self, chrom: str, position: int) -> int | None:
        ends = self._boundaries.get(chrom, [])
        after = bisect_right(ends, position)
        return min((abs(end - position) for end in ends[max(after - 1, 0) : after + 1]), default=None)

    def boundaries_between(self, chrom: str, low: int, high: int) -> int:
        ends = self._boundaries.get(chrom, [])
        return bisect_right(ends, high) - bisect_right(ends, low)
