"""Step 1: read a chromosome's pixels, and find out what the stored values are."""

from collections.abc import Iterator

from lpopt_cli.matrices._pixels import PixelBlock
from lpopt_cli.matrices.counts import are_whole, as_reads, value_of_one_read
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.matrices.pixel_store import PixelStore

_MOST_BLANK_DIAGONALS = 10


class ChromosomeValues:
    """One chromosome's pixels. If the stored values are counts times a constant, that constant is divided out."""

    def __init__(self, matrix: Matrix, chrom: str, store: PixelStore, read_value: float | None) -> None:
        self.matrix, self.chrom, self.store = matrix, chrom, store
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
            self.store, self._samples = (
                PixelStore(held, self.store.bins, min(depth, self.store.depth), samples),
                samples,
            )

    def first_diagonal(self) -> int:
        """The nearest distance, from 1 up, that the map holds. Published maps often have the first few blanked."""
        nearest = _MOST_BLANK_DIAGONALS + 1
        for block in self.store:
            nearest = min(nearest, int(block.distances.min(initial=nearest, where=block.distances > 0)))
            if nearest == 1:
                break
        return nearest if nearest <= min(_MOST_BLANK_DIAGONALS, self.store.bins // 4) else 1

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
