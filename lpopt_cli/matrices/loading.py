"""From a matrix to one chromosome's balanced contacts: what is read, which weights apply, and what is masked."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import listing
from lpopt_cli.matrices._loops import Block
from lpopt_cli.matrices.balance import IGNORED_DIAGONALS, balance_chromosome
from lpopt_cli.matrices.contacts import StoredContacts
from lpopt_cli.matrices.counts import are_whole, as_reads, is_balanced, read_value, spread
from lpopt_cli.matrices.coverage import captured_stretches, poorly_covered, unlike_the_rest
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.matrices.store import PixelStore
from lpopt_cli.matrices.weights import Weights, mask_wild, orient, stored_name, usable_bins
from lpopt_cli.model.problem import Span

COVERAGE_DEPTH = 300
_WIDE_RANGE = 100  # between the 1st and the 99th percentile of the weights


@dataclass(frozen=True)
class Reading:
    """How to read a chromosome."""

    window: int  # in bins; contacts are read at least this far from the diagonal
    balance: str = "auto"
    as_published: bool = False  # mask and balance as the paper preset always has
    region: Span | None = None
    excluded: Flags | None = None
    depth: int = 0  # read this far, if it is beyond the window


class Loaded:
    """One chromosome of one matrix."""

    def __init__(self, matrix: Matrix, chrom: str, reading: Reading) -> None:
        self._matrix, self._chrom, self._reading = matrix, chrom, reading
        self._bins = matrix.grids[chrom].bins
        self._near = max(reading.window, COVERAGE_DEPTH)
        self._name = stored_name(matrix, reading.balance)
        stored = None if self._name is None else matrix.stored_weights(self._name, chrom)
        self._stored = stored if stored and usable_bins(stored).any() else None
        balances = self._stored is None and reading.balance != "none"
        self.store = self._read(self._bins if balances else max(self._near, reading.depth))
        self._value = read_value(self.store)
        self.counted = self._value is not None  # the store holds reads
        if self._value not in (None, 1):
            self._recover_reads()
        self.coverage = self.store.row_sums(IGNORED_DIAGONALS, self._near)
        self.allowed = np.ones(self._bins, bool) if reading.excluded is None else ~reading.excluded
        notes, alone = self._focus()
        self.weights = self._choose(alone)
        self.weights.warnings += notes
        mask_wild(self.weights)
        self.weights.values *= self.allowed
        if not reading.as_published and reading.balance != "none":
            # Balanced values hide a bin's reads, but not how few pixels it has.
            seen = self.coverage if self.counted else self.store.partners(IGNORED_DIAGONALS).astype(float)
            self.weights.values[poorly_covered(seen * self.allowed, self.weights.values)] = 0

    def _read(self, depth: int, value: float | None = None) -> PixelStore:
        blocks = self._matrix.blocks(self._chrom, 0, self._bins, depth)
        return PixelStore((as_reads(block, value or 1) for block in blocks), self._bins, depth)

    def _recover_reads(self) -> None:
        assert self._value is not None
        value = self._value
        if all(are_whole(block.counts / value) for block in self.store):
            self.store = PixelStore((as_reads(block, value) for block in self.store), self._bins, self.store.depth)
        else:
            self._value, self.counted = None, False

    def deeper(self, depth: int) -> PixelStore:
        """The store, read again if it does not reach this far from the diagonal."""
        if min(depth, self._bins) > self.store.depth:
            self.store = self._read(depth, self._value)
        return self.store

    def _focus(self) -> tuple[list[str], bool]:
        """Where reads crowd into stretches, allow only those. Returns warnings, and whether to balance them alone."""
        region, grid = self._reading.region, self._matrix.grids[self._chrom]
        stretches = captured_stretches(self.coverage)
        named = listing(f"{self._chrom}:{grid.position(a)}-{grid.position(b)}" for a, b in stretches)
        crowding = f"the reads crowd into {named}, as in capture Hi-C"
        if self._reading.as_published and not (stretches and region):
            return [f"{crowding}; give that as --region"] if stretches else [], False
        if region is not None:
            stretches = [(a, b) for a, b in stretches if a < region[1] and b > region[0]]
            stretches = stretches or ([region] if unlike_the_rest(self.coverage, region) else [])
        if not stretches:
            return [], False
        inside = np.zeros(self._bins, bool)
        for stretch in stretches:
            inside[slice(*stretch)] = True
        self.allowed &= inside
        return [] if region else [f"{crowding}, so the rest is masked; --region chooses another stretch"], True

    def _choose(self, alone: bool) -> Weights:
        balance, name = self._reading.balance, self._name
        if balance == "none":
            return self._unweighted("none: counts as stored")
        if balance == "compute":
            return self._compute("balanced in memory")
        if alone and balance == "auto":
            return self._compute("balanced in memory, on the stretch that is called")
        if name is None:
            if not (self.counted and self._reading.as_published) and self._is_balanced:
                self.counted = False
                return self._unweighted("none: the row sums are even, so the values are taken as normalized")
            if self._reading.as_published and not self.counted:
                weights = self._unweighted("none: the values are no counts, and are taken as normalized")
                weights.warnings.append("the row sums are uneven, as if it were not balanced; try --balance compute")
                return weights
            kind = "raw counts" if self._value == 1 else "scaled counts" if self.counted else "uneven row sums"
            unused = f" known to be for balancing (--balance can name {listing(self._matrix.weight_names)})"
            return self._compute(
                f"balanced in memory: {kind} with no weights{unused * bool(self._matrix.weight_names)}"
            )
        if self._stored is None:
            return self._compute(f"balanced in memory: {name} is missing")
        weights, complaint = orient(self._stored, name, self.store)
        if not self.counted and self._is_corrected(weights.values):
            complaint = f"the weights {name} worsen the coverage bias, as if the values were balanced already"
        if complaint and balance == "auto":
            weights = self._compute(f"balanced in memory: {name} is set aside")
            weights.warnings.append(f"{complaint}, and are set aside; --balance {name} uses them all the same")
        elif complaint:
            weights.warnings.append(f"{complaint}; try --balance compute")
        return weights

    @cached_property
    def _is_balanced(self) -> bool:
        return is_balanced(self.deeper(self._bins), self.counted, self.allowed)

    def _is_corrected(self, weights: Floats) -> bool:
        """Whether stored weights would be applied a second time, to values that have them in already."""
        if not self._is_balanced:
            return False
        weighted = weights * self.store.times(weights, IGNORED_DIAGONALS)
        return spread(weighted, weights > 0) > 0.05 + 2 * spread(self.store.row_sums(IGNORED_DIAGONALS), weights > 0)

    def holds_reads(self) -> bool:
        """Whether the values are counts of reads, and not a balanced map that was rounded."""
        return self.counted and not (self.store.whole and self._is_balanced)

    def _unweighted(self, source: str) -> Weights:
        """Without weights, a bin is masked if it has no contact near the diagonal."""
        return Weights((self.store.row_sums(0, COVERAGE_DEPTH) > 0).astype(float), source)

    def _compute(self, source: str) -> Weights:
        damped = not self._reading.as_published
        values, converged = balance_chromosome(self.deeper(self._bins), self.allowed, damped=damped)
        if damped and values.any():  # on a very sparse map, the damped steps converge to wild weights
            low, high = np.quantile(values[values > 0], [0.01, 0.99])
            converged &= bool(high < _WIDE_RANGE * low)
        warning = "balancing in memory has not converged; try a larger bin size or --balance none"
        return Weights(values, source, [] if converged else [warning])

    def _between(self, start: int, stop: int, depth: int) -> Iterator[Block]:
        return self.deeper(depth).between(start, stop)

    def contacts(self) -> StoredContacts:
        reading = self._reading
        return StoredContacts(self._between, self.weights.values, reading.window, reading.region)
