"""Agreement between two sets as boundaries, and as partitions of the genome."""

from collections.abc import Iterator, Sequence

import numpy as np

from lpopt_cli.analysis.matching import count_overlaps, spans_by_chromosome
from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.tables import ratio
from lpopt_cli.intervals.tads import Tad


def _edges(first: Sequence[Tad], second: Sequence[Tad]) -> Iterator[tuple[Ints, Ints]]:
    """For each chromosome of either set, both sets' distinct starts and ends."""
    ours, theirs = ({c: np.unique(spans) for c, (_, spans) in spans_by_chromosome(s).items()} for s in (first, second))
    for chrom in ours | theirs:
        yield ours.get(chrom, np.empty(0, int)), theirs.get(chrom, np.empty(0, int))


def boundary_agreement(first: Sequence[Tad], second: Sequence[Tad], tolerance: int) -> list[float | None]:
    """The share of each set's boundaries that lie within the tolerance of one of the other's."""
    near = [0, 0]
    total = [0, 0]
    for pair in _edges(first, second):
        for side, (edges, other) in enumerate((pair, pair[::-1])):
            near[side] += int(
                np.count_nonzero(count_overlaps(edges - tolerance, edges + tolerance + 1, other, other + 1))
            )
            total[side] += len(edges)
    return [ratio(count, whole) for count, whole in zip(near, total, strict=True)]


def partition_agreement(first: Sequence[Tad], second: Sequence[Tad]) -> tuple[float | None, float | None]:
    """Normalized mutual information and the Measure of Concordance, over base pairs.

    A set cuts each chromosome at its TADs' ends, so a gap is a domain too. A chromosome runs from the first
    start to the last end in either set.
    """
    if not first or not second:
        return None, None
    sizes: tuple[list[Ints], list[Ints]] = ([], [])
    pieces = []  # each piece's length, and the lengths of the two domains that it lies in
    for pair in _edges(first, second):
        cuts = np.union1d(*pair)
        columns = [np.diff(cuts)]
        for domain_sizes, edges in zip(sizes, pair, strict=True):
            edges = np.union1d(edges, cuts[[0, -1]])
            domain_sizes.append(np.diff(edges))
            columns.append(domain_sizes[-1][np.searchsorted(edges, cuts[:-1], "right") - 1])
        pieces.append(np.array(columns, float))
    shared, ours, theirs = np.concatenate(pieces, axis=1)
    domains = [np.concatenate(lengths).astype(float) for lengths in sizes]
    if len(domains[0]) == len(domains[1]) == 1:
        return 1.0, 1.0
    entropies = _entropy(domains[0]) + _entropy(domains[1])
    information = 2 * max(entropies - _entropy(shared), 0) / entropies
    concordance = ((shared**2 / (ours * theirs)).sum() - 1) / (np.sqrt(len(domains[0]) * len(domains[1])) - 1)
    return float(information), float(concordance)


def _entropy(sizes: Floats) -> float:
    shares = sizes / sizes.sum()
    return float(-(shares * np.log(shares)).sum())
