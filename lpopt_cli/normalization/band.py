"""One chromosome's balanced band, filled from its stored pixels as it is needed."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.matrices._pixels import PixelBlock
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.expected import ExpectedContacts, estimate_expected, sample_strips
from lpopt_cli.model.problem import Span


class BalancedContacts:
    def __init__(
        self,
        pixels: Callable[[int, int, int], Iterable[PixelBlock]],
        weights: Floats,
        window: int,
        region: Span | None = None,
        factor: int = 1,
        first_diagonal: int = 1,
    ) -> None:
        """`pixels` gives the blocks that hold the rows from a start to a stop, as far as a depth.

        Decay and noise are measured around the region. Each `factor` stored bins make one bin here.
        The stored diagonals before `first_diagonal` are missing.
        """
        self._pixels = pixels
        self._window = window
        self._region = region
        self._factor = factor
        self._stored_weights = weights
        self._first_diagonal = first_diagonal
        stored = weights > 0
        if factor > 1:  # the merged bin's coverage is the sum of its parts'
            bias = np.divide(1, weights, out=np.zeros(len(weights)), where=stored)
            bias = np.add.reduceat(bias, np.arange(0, len(bias), factor))
            weights = np.divide(1, bias, out=np.zeros(len(bias)), where=bias > 0)
        self.valid: Flags = weights > 0
        # A power of two changes no ratio, and keeps products of weights inside the range of float32.
        usable = np.sort(weights[self.valid])
        scale = 2.0 ** -round(np.log2(usable[len(usable) // 2])) if len(usable) else 1
        self.weights: Floats = (weights * scale).astype(np.float32)
        self._multipliers = self.weights if factor == 1 else np.repeat(self.weights, factor)[: len(stored)] * stored

    def coarsened(self, factor: int, window: int) -> "BalancedContacts":
        region = self._region and (self._region[0] // factor, -(-self._region[1] // factor))
        return BalancedContacts(self._pixels, self._stored_weights, window, region, factor, self._first_diagonal)

    @classmethod
    def pooled(cls, parts: Sequence["BalancedContacts"], shares: Sequence[float]) -> "BalancedContacts":
        """Samples with the same valid bins, added up. A bin's bias is theirs, averaged by their `shares` of reads."""
        first = parts[0]
        if len(parts) == 1:
            return first
        biases = np.array([1 / part._stored_weights[first.valid] for part in parts])
        weights = np.zeros(len(first.valid))
        weights[first.valid] = 1 / np.average(biases / biases.mean(axis=1, keepdims=True), axis=0, weights=shares)
        first_diagonal = min(part._first_diagonal for part in parts)

        def pixels(start: int, stop: int, depth: int) -> Iterable[PixelBlock]:
            return (block for part in parts for block in part._pixels(start, stop, depth))

        return cls(pixels, weights, first._window, first._region, first_diagonal=first_diagonal)

    @cached_property
    def expected_contacts(self) -> ExpectedContacts:
        depth = max(min(self._window, len(self.valid)), 2)
        measured = self.valid.copy()
        if self._region is not None:
            measured[: max(self._region[0] - depth, 0)] = measured[self._region[1] + depth :] = False
        strips = (
            (self.band(start, stop, depth), valid_pairs(self.valid[start : stop + depth], depth)[:, : stop - start])
            for start, stop in sample_strips(measured)
        )
        return estimate_expected(strips, depth, max(self._first_diagonal // self._factor, 1))

    def band(self, start: int, stop: int, depth: int) -> Floats:
        return self._fill(start, stop, depth, self._multipliers)

    def reads(self, start: int, stop: int, depth: int, valid: Flags) -> Floats:
        """The band of the values as stored, at the pixels between some stored bins."""
        return self._fill(start, stop, depth, valid.astype(np.float32))

    def reads_in_squares(self, rows: Ints, columns: Ints, side: int) -> Floats:
        squares = np.zeros((len(rows), side, side))
        depth = int((columns - rows).max()) + side
        for block in self._pixels(max(int(rows[0]), 0), int(rows[-1]) + side, depth):
            block.add_to_squares(squares, np.ascontiguousarray(rows), np.ascontiguousarray(columns))
        return squares

    def _fill(self, start: int, stop: int, depth: int, multipliers: Floats) -> Floats:
        band = np.zeros((depth, stop - start), np.float32)
        factor = self._factor
        for block in self._pixels(start * factor, stop * factor, depth * factor):
            block.add_to_band(band, start, multipliers, factor)
        return band


def dense_contacts(reads: Floats, weights: Floats, window: int) -> BalancedContacts:
    """From a symmetric matrix."""
    rows, columns = np.nonzero(np.triu(reads))
    offsets = np.searchsorted(rows, np.arange(len(reads) + 1))
    block = PixelBlock(0, offsets, (columns - rows).astype(np.int32), reads[rows, columns].astype(np.float32))
    return BalancedContacts(lambda *_: [block], weights, window)
