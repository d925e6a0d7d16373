"""Pools and coarsened maps keep to the grid of their files."""

import cooler
import numpy as np
import pandas as pd
from builders import BIN, planted, read_dense, write_cool

from lpopt_cli.matrices.open import open_matrix


def write_shifted(path, counts, start):
    starts = start + np.arange(len(counts)) * BIN
    rows, columns = np.nonzero(np.triu(counts))
    cooler.create_cooler(
        path,
        pd.DataFrame({"chrom": "chr1", "start": starts, "end": starts + BIN}),
        pd.DataFrame({"bin1_id": rows, "bin2_id": columns, "count": counts[rows, columns]}),
    )
    return path


def test_merged_bins_start_where_the_stored_ones_do():
    counts = np.triu(planted())
    path = write_shifted("m.cool", counts, 1_030_000)
    assert open_matrix(path, 4 * BIN).grids["chr1"].position(1) == 1_070_000
    assert (read_dense(path, "chr1", 4 * BIN) == counts.reshape(30, 4, 30, 4).sum(axis=(1, 3))).all()


def test_maps_on_different_grids_are_not_pooled(error):
    write_cool("a.cool"), write_shifted("b.cool", planted(), 500_000), write_cool("c.cool", planted(150))
    assert "from 500,000 to 1,700,000 in b.cool" in error("call", "a.cool,b.cool")
    assert "from 0 to 1,500,000 in c.cool" in error("call", "a.cool,c.cool")
