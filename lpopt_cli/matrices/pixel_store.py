"""One chromosome's pixels, read from the matrix once and gone over many times, in memory or in a temporary file."""

import os
import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.matrices._pixels import PixelBlock

ArrayLocations = list[tuple[int, int, np.dtype[Any]]]  # each array's place, size in bytes and type


class TemporaryArrays:
    """Forked workers can share it, as reading moves no file pointer."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._size = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that is not forked, as on macOS, gets a copy."""
        if self._file is None:
            return TemporaryArrays, ()
        self._file.seek(0)
        return TemporaryArrays, (), self._file.read()

    def __setstate__(self, data: bytes) -> None:
        self.put([np.frombuffer(data, np.uint8)])

    def put(self, arrays: Sequence[NDArray[Any]]) -> ArrayLocations:
        """Raises OSError if there is no room."""
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        locations = []
        for array in arrays:
            locations.append((self._size, array.nbytes, array.dtype))
            data = np.ascontiguousarray(array).view(np.uint8).data
            while data:
                written = os.pwrite(self._file.fileno(), data, self._size)
                self._size = self._size + written
                data = data[written:]
        return locations

    def get(self, locations: ArrayLocations) -> list[NDArray[Any]]:
        assert self._file is not None
        return [np.frombuffer(os.pread(self._file.fileno(), size, place), dtype) for place, size, dtype in locations]


# Pixels beyond these sizes wait in a temporary file, so that memory does not grow with a chromosome's length.
NEAR_BYTES = 48_000_000
WHOLE_BYTES = 160_000_000
SHARED_BYTES = 100_000_000  # for all samples together


class PixelStore:
    def __init__(self, blocks: Iterable[PixelBlock], bins: int, depth: int, samples: int = 1) -> None:
        """`blocks` holds every pixel that is nearer to the diagonal than `depth`. So many `samples` share memory."""
        self.bins = bins
        self.depth = depth
        self._firsts: list[int] = []
        self._stops: list[int] = []
        self._blocks: list[PixelBlock | ArrayLocations] = []
        self._temporary = TemporaryArrays()
        room = min(WHOLE_BYTES if self.whole else NEAR_BYTES, SHARED_BYTES // samples if samples > 1 else WHOLE_BYTES)
        for block in blocks:
            room -= block.distances.nbytes + block.counts.nbytes
            self._firsts.append(block.first)
            self._stops.append(block.stop)
            self._blocks.append(block if room >= 0 else self._set_aside(block))

    def _set_aside(self, block: PixelBlock) -> PixelBlock | ArrayLocations:
        try:
            return self._temporary.put([block.offsets, block.distances, block.counts])
        except OSError:
            return block  # with no room under TMPDIR, memory has to do

    @property
    def whole(self) -> bool:
        return self.depth >= self.bins

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def between(self, start: int, stop: int) -> Iterator[PixelBlock]:
        """The blocks that hold some of these rows."""
        for index in range(bisect_right(self._stops, start), bisect_right(self._firsts, stop - 1)):
            held = self._blocks[index]
            yield held if isinstance(held, PixelBlock) else PixelBlock(self._firsts[index], *self._temporary.get(held))

    def __iter__(self) -> Iterator[PixelBlock]:
        return self.between(0, self.bins)

    def times(self, vector: Floats, nearest: int, depth: int | None = None) -> Floats:
        """The symmetric matrix times a vector, over the distances from `nearest` to below `depth`."""
        product = np.zeros(self.bins)
        for block in self:
            block.add_product(vector, product, nearest, self.bins if depth is None else depth)
        return product

    def partners(self, nearest: int) -> Ints:
        """Each bin's number of pixels at the distance `nearest` or more."""
        partners = np.zeros(self.bins, np.int64)
        for block in self:
            block.add_partners(partners, nearest)
        return partners

    def row_sums(self, nearest: int, depth: int | None = None) -> Floats:
        return self.times(np.ones(self.bins), nearest, depth)
