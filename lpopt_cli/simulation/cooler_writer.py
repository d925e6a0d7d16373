"""Writing a cooler from a stream of pixels."""

import warnings
from collections.abc import Iterable, Mapping

import cooler
import h5py
import numpy as np
import pandas as pd

from lpopt_cli.base.arrays import Ints
from lpopt_cli.matrices.formats.cool import CoolMatrix
from lpopt_cli.normalization.balancing import IGNORED_DIAGONALS
from lpopt_cli.normalization.normalize import normalize
from lpopt_cli.normalization.policy import PAPER_POLICY, NormalizationOptions


def write_cooler(
    path: str, lengths: Mapping[str, int], resolution: int, pixels: Iterable[tuple[Ints, Ints, Ints]]
) -> None:
    """`pixels` holds sorted blocks of row, column and count, with bins numbered through the genome."""
    bins = cooler.binnify(pd.Series(lengths), resolution)
    blocks = (dict(zip(("bin1_id", "bin2_id", "count"), block, strict=True)) for block in pixels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        cooler.create_cooler(path, bins, blocks, ordered=True, boundscheck=False, dupcheck=False, triucheck=False)
    with h5py.File(path, "r+") as file:
        file.attrs.modify("creation-date", "1970-01-01T00:00:00.000000")  # the same seed gives the same bytes


def store_weights(path: str, *, balanced: bool) -> None:
    """Add a `weight` column: that of `cooler balance --cis-only`, or all ones for a map that needs none."""
    matrix = CoolMatrix(path, "/", None)
    reading = NormalizationOptions(0, "compute", PAPER_POLICY)
    weights = np.concatenate(
        [
            normalize(matrix, chrom, reading).weights.values if balanced else np.ones(grid.bins)
            for chrom, grid in matrix.grids.items()
        ]
    )
    matrix.close()
    with h5py.File(path, "r+") as file:
        column = file["bins"].create_dataset("weight", data=np.where(weights > 0, weights, np.nan), compression="gzip")
        column.attrs.update(divisive_weights=False, cis_only=True, ignore_diags=IGNORED_DIAGONALS)
