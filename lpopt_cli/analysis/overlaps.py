"""Overlaps between intervals."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import TadSet, same_kind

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
            (start, end), (other_start, other_end) = first[i].T, second[j].T
            shared = np.minimum(end, other_end) - np.maximum(start, other_start)
            yield i, j, shared / (np.maximum(end, other_end) - np.minimum(start, other_start))


def on_chromosomes(tads: TadSet, chroms: Sequence[str], start: int = 0, end: float = np.inf) -> TadSet:
    """The TADs of some chromosomes, under any spelling, that lie wholly between two positions."""
    names = ChromosomeNames(chroms)
    kept = (tad for tad in tads if names.find(tad.chrom) and start <= tad.start and tad.end <= end)
    return same_kind(tads, sort_and_nest(kept))
