"""A value for each bin, as bedGraph or bigWig."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints

BIGWIG_ENDINGS = ("bw", "bigwig")
TRACK_ENDINGS = (*BIGWIG_ENDINGS, "bedgraph", "bdg", "bg")


class BinValues(NamedTuple):
    edges: Ints
    values: Floats  # a bin with NaN is left out

    def rows(self) -> tuple[list[int], list[int], list[float]]:
        known = ~np.isnan(self.values)
        return self.edges[:-1][known].tolist(), self.edges[1:][known].tolist(), self.values[known].tolist()


def format_bedgraph(track: Mapping[str, BinValues]) -> str:
    rows = ((chrom, *row) for chrom, values in track.items() for row in zip(*values.rows(), strict=True))
    return "".join(f"{chrom}\t{start}\t{end}\t{value:.6g}\n" for chrom, start, end, value in rows)


def write_bigwig(track: Mapping[str, BinValues], lengths: Mapping[str, int], path: str) -> bool:
    """Write a bigWig, and return whether all of it can be read back."""
    import pyBigWig

    from lpopt_cli.intervals.tracks import silenced

    rows = {chrom: values.rows() for chrom, values in track.items()}
    try:
        with silenced():
            file = pyBigWig.open(path, "w")
            file.addHeader(list(lengths.items()))
            for chrom, (starts, ends, numbers) in rows.items():
                if starts:
                    file.addEntries([chrom] * len(starts), starts, ends=ends, values=numbers)
            file.close()
            file = pyBigWig.open(path)
            complete = all(
                len(file.intervals(chrom) or ()) == len(starts) for chrom, (starts, _, _) in rows.items() if starts
            )
            file.close()
        content = Path(path).read_bytes()
    except (RuntimeError, OSError):
        return False
    return complete and content[-4:] == content[:4]  # the format ends with its magic number again
