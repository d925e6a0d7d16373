"""Step 1: read a chromosome's pixels, and find out what the stored values are and whether they were transformed."""

from collections.abc import Iterator
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.matrices._pixels import PixelBlock
from lpopt_cli.matrices.counts import are_whole, as_reads, value_of_one_read
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.matrices.pixel_store import PixelStore

_MOST_BLANK_DIAGONALS = 10
_TELLING_TWOS = 200  # pixels; among counts whose mean is under 10, a fifth as many of one read are due


class ChromosomeValues:
    """One chromosome's pixels. If the stored values are counts times a constant, that constant is divided out."""

    def __init__(self, matrix: Matrix, chrom: str, store: PixelStore, read_value: float | None) -> None:
        self.matrix = matrix
        self.chrom = chrom
        self.store = store
        self._samples = 1  # that are held at once
        self.read_value = read_value  # what one read adds to a stored value; None if the values are not counts

    @property
    def are_counts(self) -> bool:
        return self.read_value is not None

    def to_depth(self, depth: int) -> PixelStore:
        """The pixels up to this distance from the diagonal. The file is read again if they are not held yet."""
        bins = self.store.bins
        if min(depth, bins) > self.store.depth:
            blocks = self.matrix.blocks(self.chrom, 0, bins, depth)
            self.store = PixelStore(
                (as_reads(block, self.read_value or 1) for block in blocks), bins, depth, self._samples
            )
        return self.store

    def keep_near(self, depth: int, samples: int) -> None:
        """Let go of the pixels from this distance on, and keep in memory only a share that suits so many samples."""
        if depth < min(self.store.depth, self.store.bins) or samples > 1:
            blocks = (block.nearer_than(depth) for block in self.store)
            held = (block for block in blocks if len(block.counts))
            self.store = PixelStore(held, self.store.bins, min(depth, self.store.depth), samples)
            self._samples = samples

    def first_diagonal(self) -> int:
        """The nearest distance, from 1 up, that the map holds. Published maps often have the first few blanked."""
        nearest = _MOST_BLANK_DIAGONALS + 1
        for block in self.store:
            nearest = min(nearest, int(block.distances.min(initial=nearest, where=block.distances > 0)))
            if nearest == 1:
                break
        return nearest if nearest <= min(_MOST_BLANK_DIAGONALS, self.store.bins // 4) else 1

    def lacks_single_reads(self) -> bool:
        """Counts with many pixels of two reads have many of one too, unless a threshold has removed those."""
        twos = 0
        for block in self.store if self.are_counts else ():
            if block.counts.min(initial=2) < 2 and (block.counts == 1).any():
                return False
            twos += int((block.counts == 2).sum())
        return twos >= _TELLING_TWOS

    def whole(self) -> PixelStore:
        return self.to_depth(self.store.bins)

    def blocks(self, start: int, stop: int, depth: int) -> Iterator[PixelBlock]:
        return self.to_depth(depth).between(start, stop)


def read_values(matrix: Matrix, chrom: str, depth: int) -> ChromosomeValues:
    bins = matrix.grids[chrom].bins
    store = PixelStore(matrix.blocks(chrom, 0, bins, depth), bins, depth)
    read_value = value_of_one_read(store)
    if read_value is not None and read_value != 1:
        if all(are_whole(block.counts / read_value) for block in store):
            store = PixelStore((as_reads(block, read_value) for block in store), bins, depth)
        else:
            read_value = None
    return ChromosomeValues(matrix, chrom, store, read_value)


_SAMPLE_BINS = 1500
_FEWEST_BINS = 100
_FLAT_DECAY = 2.2  # contacts 2 to 3 bins apart over those 20 to 39 bins apart; real maps have 3.6 and more
_LOG_DECAY = 4
_LARGEST_LOG = 25
_FEWEST_FAR_READS = 20  # of a bin; in a pool of a few cells, a fragment that ligated far away cannot also do so nearby
_OPPOSED = -0.15  # a correlation; raw maps gave -0.03 to 0.96, and balanced ones -0.2 to -0.85


class Transformation(Enum):
    """Each value is the warning."""

    TRUNCATED = (
        "the values seem to be balanced ones that were cut to whole numbers, which loses the weak contacts; "
        "give the raw counts, or convert the map again and keep its values as floats"
    )
    UNIT_RANGE = (
        "the values are scaled to the range 0 to 1; if hicNormalize's norm_range did that, it took the lowest count "
        "off every pixel, and the results are not to be trusted, so give the raw counts"
    )
    OBSERVED_OVER_EXPECTED = (
        "the values do not fall with distance, as in a map of observed over expected, so many TADs will be missed; "
        "give the raw or balanced counts"
    )
    LOGARITHM = "the values seem to be logarithms, so most TADs will be missed; give the raw or balanced counts"


def find_transformation(values: ChromosomeValues, valid: Flags) -> Transformation | None:
    if values.read_value is not None and _spans_unit_range(values, values.read_value):
        return Transformation.UNIT_RANGE
    usable = np.flatnonzero(valid)
    sample = usable[max(len(usable) - _SAMPLE_BINS, 0) // 2 :][:_SAMPLE_BINS]
    if len(sample) < _FEWEST_BINS:
        return None
    if values.are_counts:
        return Transformation.TRUNCATED if _near_and_far_sums_oppose(values.store, sample) else None
    near, far = (_row_sums(values.store, sample, a, b).mean() / (b - a) / 2 for a, b in ((2, 4), (20, 40)))
    if 0 < near < _FLAT_DECAY * far and far < 2:
        return Transformation.OBSERVED_OVER_EXPECTED
    if 0.7 < near < _LOG_DECAY * far and max(block.counts.max() for block in values.store) < _LARGEST_LOG:
        return Transformation.LOGARITHM
    return None


def _row_sums(store: PixelStore, bins: NDArray[np.intp], nearest: int, depth: int) -> Floats:
    sums = np.zeros(store.bins)
    ones = np.ones(store.bins)
    for block in store.between(max(int(bins[0]) - depth, 0), int(bins[-1]) + 1):
        block.add_product(ones, sums, nearest, depth)
    return sums[bins]


def _near_and_far_sums_oppose(store: PixelStore, bins: NDArray[np.intp]) -> bool:
    """A bin's bias raises its near and its far reads alike. After balancing, one makes up for the other."""
    steps = np.diff(np.log([_row_sums(store, bins, 2, 12) + 1, _row_sums(store, bins, 50, 300) + 1]))
    limits = 2 * np.median(np.abs(steps), axis=1, keepdims=True)
    far = _row_sums(store, bins, 50, 300)
    if not limits.all() or np.median(far) < _FEWEST_FAR_READS:
        return False
    return bool(np.corrcoef(np.clip(steps, -limits, limits))[0, 1] < min(_OPPOSED, -4.5 / np.sqrt(len(bins))))


def _spans_unit_range(values: ChromosomeValues, read_value: float) -> bool:
    """The highest value of the whole file is exactly 1."""
    if read_value > 0.1 or max(block.counts.max() for block in values.store) * read_value > 1.001:
        return False
    return abs(values.matrix.highest_near_value - 1) < 1e-6
