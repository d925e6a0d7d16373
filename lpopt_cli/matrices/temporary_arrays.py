"""Arrays that wait in a nameless temporary file."""

import os
import tempfile
import weakref
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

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
                self._size, data = self._size + written, data[written:]
        return locations

    def get(self, locations: ArrayLocations) -> list[NDArray[Any]]:
        assert self._file is not None
        return [np.frombuffer(os.pread(self._file.fileno(), size, place), dtype) for place, size, dtype in locations]
