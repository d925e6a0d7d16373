"""Fast reading of a cooler's pixel columns.

Inflating takes most of the time of reading a cooler. libdeflate does it in a third of the time of the zlib
inside HDF5, so chunks stored the usual way are fetched raw and unpacked here. Any other column goes through h5py.
"""

import os
import sys
from typing import Any

import deflate
import h5py
import numpy as np
from numpy.typing import NDArray

from lpopt_cli.matrices._pixels import unshuffle

_USUAL_FILTERS = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]
_JOINED = {"<i4": np.int32, "<i8": np.int32, "<u8": np.int32, "<f4": np.float32}


# Near the end of its input or its output, libdeflate leaves its fast loop. A chunk's high bytes, which are all zero,
# lie just there, so both get room to spare.
_SPARE_INPUT = bytes(64)
_SPARE_OUTPUT = 512
_LISTED_FOR_ONE_FETCH = 30  # chunks; so the list is made once a read has covered a thirtieth of the column


class Column:
    def __init__(self, dataset: Any) -> None:
        if dataset.ndim != 1 or dataset.dtype.kind not in "iuf":
            raise ValueError(f"{dataset.name} is no column of numbers")
        self._dataset = dataset
        self._itemsize = dataset.dtype.itemsize
        settings = dataset.id.get_create_plist()
        filters = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
        self._type: Any = (
            _JOINED.get(dataset.dtype.str) if filters == _USUAL_FILTERS and sys.byteorder == "little" else None
        )
        self._chunk = dataset.chunks[0] if self._type else 0
        self._last: tuple[int, Any] = (-1, None)  # consecutive reads share a chunk
        self._fetches_until_listing = len(dataset) // max(self._chunk, 1) // _LISTED_FOR_ONE_FETCH + 2
        self._places: NDArray[np.int64] | None = None  # each chunk's offset and size in the file
        self._descriptor = -1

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
            size = self._chunk * self._itemsize
            data = deflate.zlib_decompress(self._fetch(first) + _SPARE_INPUT, size + _SPARE_OUTPUT)
            if len(data) != size:
                raise ValueError("not a whole compressed chunk")
            self._last = first, data
        return self._last[1]

    def _fetch(self, first: int) -> bytes:
        """Return a chunk as it is stored. A long read lists the chunks once, and takes them from the file itself."""
        self._fetches_until_listing -= 1
        if self._fetches_until_listing == 0:
            self._list_chunks()
        if self._places is not None:
            place, size = self._places[first // self._chunk].tolist()
            if size:
                return os.pread(self._descriptor, size, place)
        skipped_filters, packed = self._dataset.id.read_direct_chunk((first,))
        if skipped_filters:
            raise ValueError("not a compressed chunk")
        return bytes(packed)

    def _list_chunks(self) -> None:
        file = self._dataset.file
        if file.driver != "sec2" or file.userblock_size or not hasattr(self._dataset.id, "chunk_iter"):
            return
        chunks: list[Any] = []
        self._dataset.id.chunk_iter(chunks.append)
        usual = [(c.chunk_offset[0] // self._chunk, c.byte_offset, c.size) for c in chunks if not c.filter_mask]
        table = np.array(usual, np.int64).reshape(-1, 3)
        places = np.zeros((-(-len(self._dataset) // self._chunk), 2), np.int64)
        table = table[table[:, 0] < len(places)]
        places[table[:, 0]] = table[:, 1:]
        self._descriptor = file.id.get_vfd_handle()
        self._places = places
