"""Which TADs of two sets correspond."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from lpopt_cli.analysis.overlaps import overlapping_pairs, spans_by_chromosome
from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.intervals.tads import Tad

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
    forward, backward = Partners.none(len(first)), Partners.none(len(second))
    links = [np.empty((2, 0), np.int32)]
    others = spans_by_chromosome(second)
    for chrom, (index, spans) in spans_by_chromosome(first).items():
        if chrom in others:
            for i, j, jaccard in overlapping_pairs(spans, others[chrom][1]):
                rows, columns = index[i], others[chrom][0][j]
                forward.offer(rows, columns, jaccard)
                backward.offer(columns, rows, jaccard)
                links.append(np.array([rows[jaccard > cutoff], columns[jaccard > cutoff]], np.int32))
    rows, columns = np.concatenate(links, axis=1)
    if not len(rows):
        return Matching(0, forward, backward)
    graph = csr_matrix((np.ones(len(rows), bool), (rows, columns)), shape=(len(first), len(second)))
    return Matching(int((maximum_bipartite_matching(graph) >= 0).sum()), forward, backward)
