"""Small files with a known content, written by other libraries than ours."""

import os
import sys
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cooler
import h5py
import numpy as np
import pandas as pd
import pyBigWig

from lpopt_cli.intervals import peaks
from lpopt_cli.matrices.formats.hic_library import hictkpy
from lpopt_cli.matrices.open import open_matrix
from lpopt_cli.normalization.normalize import normalize
from lpopt_cli.normalization.policy import PAPER_POLICY, NormalizationOptions

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "lpopt_cli"]
MATRICES, PEAKS, TRUTHS = (
    [ROOT / "test_data" / f"sample.{number}.{ending}" for number in (1, 2, 3)]
    for ending in ("cool", "ctcf.narrowPeak", "tads.bed")
)
MATRIX, CTCF = MATRICES[0], PEAKS[0]

BIN = 10_000
PLANTED = [(10, 40), (40, 64), (70, 105)]
PLANTED_SPANS = [(start * BIN, stop * BIN) for start, stop in PLANTED]


def lpopt_on_path():
    """An environment in which a shell finds the lpopt under test."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def planted(bins=120, tads=PLANTED, *, depth=200, fold=4, decay=1, bias=1, seed=0):
    """A dense, symmetric map of Poisson counts that decay with distance."""
    index = np.arange(bins)
    mean = depth / np.maximum(np.abs(index[:, None] - index), 1) ** decay * np.outer(bias, bias)
    for start, stop in tads:
        mean[start:stop, start:stop] *= fold
    counts = np.triu(np.random.default_rng(seed).poisson(mean))
    return counts + np.triu(counts, 1).T


def coverage_bias(bins=120, seed=1):
    return np.random.default_rng(seed).lognormal(0, 0.4, bins)


def _tables(maps, size, trans=0, square=False, short_by=0):
    maps = maps if isinstance(maps, dict) else {"chr1": maps}
    lengths = pd.Series({name: len(counts) * size - short_by for name, counts in maps.items()})
    bins = cooler.binnify(lengths, size)
    whole = np.full((len(bins), len(bins)), trans, np.result_type(*maps.values()))
    first = 0
    for counts in maps.values():
        whole[first : first + len(counts), first : first + len(counts)] = counts
        first += len(counts)
    rows, columns = np.nonzero(whole if square else np.triu(whole))
    return lengths, bins, pd.DataFrame({"bin1_id": rows, "bin2_id": columns, "count": whole[rows, columns]})


def write_cool(uri, maps=None, *, size=BIN, weights=None, trans=0, square=False, short_by=0):
    """`maps` is one dense map or several by name. By default every bin gets the weight 1."""
    _, bins, pixels = _tables(planted() if maps is None else maps, size, trans, square, short_by)
    for name, values in ({"weight": 1.0} if weights is None else weights).items():
        bins[name] = values
    dtypes = {"count": float} if pixels["count"].dtype.kind == "f" else None
    cooler.create_cooler(
        str(uri), bins, pixels, dtypes=dtypes, mode="a", symmetric_upper=not square, triucheck=not square
    )
    return uri


def write_hic(path, maps=None, *, sizes=(BIN,)):
    lengths, _, pixels = _tables(planted() if maps is None else maps, sizes[0])
    writer = hictkpy.hic.FileWriter(str(path), lengths.to_dict(), list(sizes))
    writer.add_pixels(pixels)
    writer.finalize()
    return path


def set_attributes(path, node, **attributes):
    with h5py.File(path, "r+") as file:
        file[node].attrs.update(attributes)


def write_rows(path, rows):
    Path(path).write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    return path


def write_peaks(path, chroms=("chr1",), tads=PLANTED):
    """A peak in the first and the last bin of each TAD."""
    ends = [end * BIN for start, stop in tads for end in (start, stop - 1)]
    return write_rows(path, [(chrom, end + 4000, end + 4400) for chrom in chroms for end in ends])


def write_bigwig(path, chroms, step=1000):
    """`chroms` holds a value for each step. NaN leaves a hole."""
    with pyBigWig.open(str(path), "w") as file:
        file.addHeader([(name, len(values) * step) for name, values in chroms.items()])
        for name, values in chroms.items():
            known = np.flatnonzero(~np.isnan(values))
            file.addEntries(name, (known * step).tolist(), values=np.asarray(values, float)[known].tolist(), span=step)
    return path


def dense_band(matrix, depth):
    """`band[d, i]` is `matrix[i, i + d]`, and zero on the diagonal."""
    band = np.zeros((depth, len(matrix)), matrix.dtype)
    for distance in range(1, min(depth, len(matrix))):
        band[distance, :-distance] = np.diagonal(matrix, distance)
    return band


def read_band(path, chrom, depth, *, balance="auto", resolution=None):
    """A whole chromosome's band, as the method gets it."""
    matrix = open_matrix(path, resolution)
    chrom = matrix.chromosome(chrom)
    contacts = normalize(matrix, chrom, NormalizationOptions(depth, balance, PAPER_POLICY)).contacts()
    band = contacts.band(0, len(contacts.valid), depth)
    matrix.close()
    return band


def proportional(ours, theirs):
    return np.allclose(ours / ours.sum(dtype=float), theirs / theirs.sum(), rtol=1e-5, atol=0)


def read_dense(source, chrom, resolution=None):
    """A chromosome's upper triangle, as its reader gives it."""
    matrix = open_matrix(source, resolution, chrom)
    bins = matrix.grids[matrix.chromosome(chrom)].bins
    dense = np.zeros((bins, bins))
    for block in matrix.blocks(matrix.chromosome(chrom), 0, bins, bins):
        np.add.at(dense, (block.rows(), block.rows() + block.distances), block.counts)
    matrix.close()
    return dense


def tiling(bins, size, seed=0):
    """Domains back to back, of about one size."""
    cuts = np.cumsum(np.append(0, np.random.default_rng(seed).integers(size * 3 // 5, size * 7 // 5, bins)))
    cuts = [*cuts[cuts < bins - size // 2].tolist(), bins]
    return list(pairwise(cuts))


def found_share(spans, truth, size=BIN):
    """The share of some domains, in bins, that some calls match at Jaccard > 0.8."""
    return np.mean(
        [
            any((min(b * size, d) - max(a * size, c)) / (max(b * size, d) - min(a * size, c)) > 0.8 for c, d in spans)
            for a, b in truth
        ]
    )


class Peak(NamedTuple):
    chrom: str
    start: int
    end: int
    summit: int


def read_peaks(paths, **options):
    """The reader's table as a mapping from each peak to its signal."""
    table = peaks.read_peaks(paths, **options)
    return {Peak(chrom, *map(int, row[:3])): row[3] for chrom, rows in table.items() for row in rows.tolist()}
