"""Fast reading of a cooler's pixel columns.

Inflating takes most of the time of reading a cooler. libdeflate does it in a third of the time of the zlib
inside HDF5, so chunks stored the usual way are fetched raw and unpacked here. Any other column goes through h5py.
"""

import sys
from typing import Any

import deflate
import h5py
import numpy as np
from numpy.typing import NDArray

_GZIP, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE


class Column:
    def __init__(self, dataset: Any) -> None:
        self._dataset, self._dtype = dataset, dataset.dtype
        settings = dataset.id.get_create_plist()
        filters = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
        plain = self._dtype.kind in "iuf" and self._dtype.isnative and sys.byteorder == "little"
        self._chunk = dataset.chunks[0] if plain and filters in ([_GZIP], [_SHUFFLE, _GZIP]) else 0
        self._shuffled = _SHUFFLE in filters
        self._last: tuple[int, Any] = (-1, None)  # consecutive reads share a chunk

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """The values from `start` to `stop`. Small integers may come in a narrower type than they are stored in."""
        if self._chunk and start < stop:
            first = start - start % self._chunk
            try:
                data = b"".join(map(self._inflate, range(first, stop, self._chunk)))
            except (deflate.DeflateError, OSError, RuntimeError, ValueError):
                pass  # an unwritten, unfiltered or damaged chunk: HDF5 reads it, or says what is wrong
            else:
                values = self._unshuffle(data) if self._shuffled else np.frombuffer(data, self._dtype)
                return values[start - first : stop - first]
        return np.asarray(self._dataset[start:stop])

    def _inflate(self, first: int) -> Any:
        if self._last[0] != first:
            skipped_filters, packed = self._dataset.id.read_direct_chunk((first,))
            size = self._chunk * self._dtype.itemsize
            data = b"" if skipped_filters else deflate.zlib_decompress(packed, size)
            if len(data) != size:
                raise ValueError("not a whole compressed chunk")
            self._last = first, data
        return self._last[1]

    def _unshuffle(self, data: bytes) -> NDArray[Any]:
        """A shuffled chunk holds all its values' first bytes, then all their second bytes, and so on."""
        size = self._dtype.itemsize
        planes = np.frombuffer(data, np.uint8).reshape(-1, size, self._chunk)
        while size > 1 and not planes[:, size - 1].max():
            size -= 1
        narrow = size < 4 and self._dtype.kind != "f" and size < self._dtype.itemsize
        values = planes[:, size - 1].astype(np.int32 if narrow else f"u{self._dtype.itemsize}")
        for plane in reversed(range(size - 1)):
            values <<= 8
            values |= planes[:, plane]
        return values.ravel() if narrow else values.ravel().view(self._dtype)
