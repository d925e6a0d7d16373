"""Any rectangle of any format, against the dense genome."""

import cooler
import numpy as np
import pandas as pd
import pytest
from builders import BIN, write_rows

from lpopt_cli import LpoptError
from lpopt_cli.matrices.formats.hic_library import hictkpy
from lpopt_cli.matrices.matrix import Stretch
from lpopt_cli.matrices.open import open_matrix

SIZES = {"chr1": 40, "chr2": 30}
UPPER = np.triu(np.random.default_rng(0).poisson(2, (70, 70)))
BINS = cooler.binnify(pd.Series(SIZES) * BIN, BIN)


def pixels(counts):
    rows, columns = np.nonzero(counts)
    return pd.DataFrame({"bin1_id": rows, "bin2_id": columns, "count": counts[rows, columns]})


def symmetric(upper):
    return upper + np.triu(upper, 1).T


def write(kind):
    if kind == "hic":
        writer = hictkpy.hic.FileWriter("m.hic", {name: bins * BIN for name, bins in SIZES.items()}, BIN)
        writer.add_pixels(pixels(UPPER))
        writer.finalize()
        return "m.hic"
    if kind == "hicpro":
        write_rows("m_abs.bed", [(*row, number) for number, row in enumerate(BINS.to_numpy().tolist(), 1)])
        return write_rows("m.matrix", (pixels(UPPER).to_numpy() + np.array([1, 1, 0])).tolist())
    if kind == "dense":
        names = [f"{chrom}:{start}-{end}" for chrom, start, end in BINS.to_numpy().tolist()]
        return write_rows(
            "m.txt", [["", *names], *([name, *row] for name, row in zip(names, symmetric(UPPER), strict=True))]
        )
    square, halves = kind == "square", [UPPER // 2, UPPER - UPPER // 2]
    parts = halves if kind == "pool" else [symmetric(UPPER) if square else UPPER * (0.25 if kind == "scaled" else 1)]
    for k, part in enumerate(parts):
        options = {"symmetric_upper": not square, "triucheck": not square, "dtypes": {"count": part.dtype}}
        cooler.create_cooler(f"{k}.cool", BINS, pixels(part), **options)
    return ",".join(f"{k}.cool" for k in range(len(parts)))


@pytest.mark.parametrize("factor", [1, 2])
@pytest.mark.parametrize("kind", ["cool", "square", "scaled", "pool", "hic", "hicpro", "dense"])
def test_rectangles_and_the_total_between_chromosomes(kind, factor):
    matrix, generator = open_matrix(write(kind), BIN * factor, with_trans=True), np.random.default_rng(1)
    whole = symmetric(UPPER.reshape(70 // factor, factor, 70 // factor, factor).sum(axis=(1, 3)))
    for _ in range(40):
        stretches, indexes = [], []
        for chrom in generator.choice(list(SIZES), 2).tolist():
            start = int(generator.integers(-4, SIZES[chrom] // factor))
            bins = np.arange(start, start + generator.integers(1, 15))
            stretches.append(Stretch(chrom, start, start + len(bins)))
            inside = (bins >= 0) & (bins < SIZES[chrom] // factor)
            indexes.append(np.where(inside, bins + (chrom == "chr2") * 40 // factor, -1))
        assert (matrix.reads_between(*stretches) == np.pad(whole, (0, 1))[np.ix_(*indexes)]).all()
    assert matrix.trans_total() / matrix.read_value == UPPER[:40, 40:].sum()


def test_normalized_values_are_refused():
    bias = np.random.default_rng(0).uniform(1, 2, 70)
    cooler.create_cooler("m.cool", BINS, pixels(UPPER * np.outer(bias, bias)), dtypes={"count": float})
    with pytest.raises(LpoptError, match="raw counts are needed"):
        open_matrix("m.cool").reads_between(Stretch("chr1", 0, 5), Stretch("chr2", 0, 5))
