"""The null model: given a pixel's pooled reads, each sample's share follows from its own decay and bin bias."""

from collections.abc import Sequence

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.differential._sums import share_out
from lpopt_cli.model.problem import Span

NEAREST = 2  # nearer pixels hold ligation artefacts that differ between libraries
_GROUP_RATIO = 1.1  # distances this alike share a term
_DAMPING = 0.6  # a pixel has two bins, so whole corrections would overshoot
_PSEUDO_READS = 0.5
_NOISE_DEPTH = 31


def _by_bin(band: Floats) -> Floats:
    """Each bin's reads, on both sides of it."""
    sums: Floats = band.sum(axis=-2, dtype=float)
    for distance in range(1, min(band.shape[-2:])):
        sums[..., distance:] += band[..., distance, :-distance]
    return sums


class NullModel:
    """Fitted by iterative proportional fitting."""

    def __init__(self, reads: Floats) -> None:
        """`reads` holds a band for each sample."""
        self.reads, self.pooled = reads, reads.sum(axis=0)
        count, depth, width = reads.shape
        self._groups = np.floor(np.log(np.maximum(np.arange(depth), 1)) / np.log(_GROUP_RATIO)).astype(int)
        self._by_distance, self._by_bin = self._grouped(reads.sum(axis=2, dtype=float)), _by_bin(reads)
        self.coverage = self._by_bin.sum(axis=0)
        shares = (self._by_distance + _PSEUDO_READS) / (self._by_distance + _PSEUDO_READS).sum(axis=0)
        self._decay = np.ascontiguousarray(shares[:, self._groups], np.float32)
        self._bias = np.ones((count, width), np.float32)

    def _grouped(self, by_distance: Floats) -> Floats:
        return np.array([np.bincount(self._groups, own) for own in by_distance])

    def fit(self, rounds: int, free: Sequence[Span] = ()) -> Floats:
        """Go on fitting, and return the expected reads.

        Each of the disjoint `free` domains has a term of its own meanwhile, so that its change is not taken for bias.
        """
        count, depth, width = self.reads.shape
        own, room, owner = np.ones((count, width), np.float32), np.zeros(width, np.int32), np.zeros(width, int)
        by_domain = np.zeros((count, len(free) + 1))
        for index, (start, stop) in enumerate(free, 1):
            owner[start:stop], room[start:stop] = index, np.arange(stop - start, 0, -1)
            inside = np.arange(min(depth, stop - start))[:, None] < room[start:stop]
            by_domain[:, index] = (self.reads[:, : stop - start, start:stop] * inside).sum(axis=(1, 2), dtype=float)

        def shares() -> tuple[Floats, Floats, Floats]:
            return share_out(self.pooled, self._decay, self._bias, own, room)

        for done in range(rounds):
            self._bias *= _correction(self._by_bin, shares()[1]) ** _DAMPING
            if free:
                fitted = np.array([np.bincount(owner, row, len(free) + 1) for row in shares()[2]], float)
                own *= _correction(by_domain, fitted)[:, owner]
            if done % 3 == 0:  # the decay settles much sooner
                self._decay *= _correction(self._by_distance, self._grouped(shares()[0]))[:, self._groups]
        expected = np.zeros_like(self.reads)
        share_out(self.pooled, self._decay, self._bias, own, room * 0, expected)
        return expected

    def dispersion(self, expected: Floats) -> float:
        """Of Pearson residuals, at least 1. It is taken between neighbours in a row, so that real change cancels."""
        squares = pairs = 0.0
        before, seen_before = None, None
        for distance in range(NEAREST, min(_NOISE_DEPTH, len(self.pooled))):
            due, seen = expected[:, distance], self.pooled[distance] > 0
            residuals = (self.reads[:, distance] - due) / np.sqrt(due + 1e-20)
            if before is not None:
                both = seen & seen_before
                squares, pairs = squares + float(((residuals - before)[:, both] ** 2).sum()), pairs + both.sum()
            before, seen_before = residuals, seen
        return max(1.0, squares / max(pairs, 1) / 2 / (len(self.reads) - 1))


def _correction(observed: Floats, fitted: Floats) -> Floats:
    """Observed over fitted sums. `fitted` lacks the last sample, which has the rest of the reads."""
    last = np.maximum(observed.sum(axis=0) - fitted.sum(axis=0), 0)
    ratios: Floats = (observed + _PSEUDO_READS) / (np.vstack([fitted, last]) + _PSEUDO_READS)
    return ratios.astype(np.float32)
