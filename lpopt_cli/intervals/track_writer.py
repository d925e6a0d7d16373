"""A value for each bin, as bedGraph or bigWig."""

import os
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.output import Outputs, file_extension, unwritable_error

BIGWIG_ENDINGS = ("bw", "bigwig")
TRACK_ENDINGS = (*BIGWIG_ENDINGS, "bedgraph", "bdg", "bg")


class BinValues(NamedTuple):
    edges: Ints
    values: Floats  # a bin with NaN is left out

    def rows(self) -> tuple[list[int], list[int], list[float]]:
        known = ~np.isnan(self.values)
        return self.edges[:-1][known].tolist(), self.edges[1:][known].tolist(), self.values[known].tolist()


def write_track(outputs: Outputs, path: PathLike, track: Mapping[str, BinValues], lengths: Mapping[str, int]) -> None:
    """The ending of the name decides the format."""
    if file_extension(path) not in BIGWIG_ENDINGS:
        rows = ((chrom, *row) for chrom, values in track.items() for row in zip(*values.rows(), strict=True))
        outputs.write(path, "".join(f"{chrom}\t{start}\t{end}\t{value:.6g}\n" for chrom, start, end, value in rows))
        return
    import pyBigWig

    from lpopt_cli.intervals.tracks import silenced

    draft = os.fspath(outputs.draft(path))
    try:
        with silenced():
            file = pyBigWig.open(draft, "w")
            file.addHeader(list(lengths.items()))
            for chrom, values in track.items():
                starts, ends, numbers = values.rows()
                if starts:
                    file.addEntries([chrom] * len(starts), starts, ends=ends, values=numbers)
            file.close()
            pyBigWig.open(draft).close()  # the library does not report a full disk
    except RuntimeError:
        raise unwritable_error(path, OSError("the bigWig library failed")) from None
