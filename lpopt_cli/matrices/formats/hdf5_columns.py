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

from lpopt_cli.matrices._pixels import unshuffle

_USUAL_FILTERS = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]
_JOINED = {"<i4": np.int32, "<i8": np.int32, "<u8": np.int32, "<f4": np.float32}


class Column:
    def __init__(self, dataset: Any) -> None:
        if dataset.ndim != 1 or dataset.dtype.kind not in "iuf":
            raise ValueError(f"{dataset.name} is no column of numbers")
        self._dataset, self._itemsize = dataset, dataset.dtype.itemsize
        self._unpack = dataset.id.read_direct_chunk
        settings = dataset.id.get_create_plist()
        filters = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
        self._type: Any = (
            _JOINED.get(dataset.dtype.str) if filters == _USUAL_FILTERS and sys.byteorder == "little" else None
        )
        self._chunk = dataset.chunks[0] if self._type else 0
        self._last: tuple[int, Any] = (-1, None)  # consecutive reads share a chunk

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """The values from `start` to `stop`. Small integers may come in a narrower type than they are stored in."""
        if self._chunk and start < stop:
            firsts = range(start - start % self._chunk, stop, self._chunk)
            values = np.empty(len(firsts) * self._chunk, np.int32)
            try:
                if all(unshuffle(self._inflate(at), self._itemsize, values, at - firsts[0]) for at in firsts):
                    return np.asarray(values[start - firsts[0] : stop - firsts[0]].view(self._type))
            except (deflate.DeflateError, OSError, RuntimeError, ValueError):
                pass  # an unwritten, unfiltered or damaged chunk: HDF5 reads it, or says what is wrong
        return np.asarray(self._dataset[start:stop])

    def _inflate(self, first: int) -> Any:
        if self._last[0] != first:
            skipped_filters, packed = self._unpack((first,))
            size = self._chunk * self._itemsize
            data = b"" if skipped_filters else deflate.zlib_decompress(packed, size)
            if len(data) != size:
                raise ValueError("not a whole compressed chunk")
            self._last = first, data
        return self._last[1]
