"""The contacts of a planted genome, and the cooler that they are written to."""

import warnings
from collections.abc import Iterable, Iterator, Mapping

import cooler
import h5py
import numpy as np
import pandas as pd

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.matrices.formats.cool import CoolMatrix
from lpopt_cli.model.band import second_bin_values
from lpopt_cli.normalization.balancing import IGNORED_DIAGONALS
from lpopt_cli.normalization.normalize import normalize
from lpopt_cli.normalization.policy import PAPER_POLICY, NormalizationOptions
from lpopt_cli.simulation.genome import PlantedChromosome

Pixels = tuple[Ints, Ints, Ints]  # row, column and count, sorted; bins count from the chromosome's first

_BLOCK_CELLS = 2_000_000
_NEAR_BINS = 64


def realistic_contacts(
    generator: np.random.Generator, truth: PlantedChromosome, later_bias: Floats, depth: float, trans: float
) -> Iterator[Pixels]:
    """Poisson counts with mean depth / distance, times both bins' bias, times the folds of the TADs around them.

    Pixels near the diagonal are drawn one by one. Farther off, where most are empty, the reads are drawn.
    `later_bias` belongs to the bins of the chromosomes that follow, which take the trans contacts.
    """
    bins = len(truth.bias)
    bias = np.concatenate([truth.bias, later_bias])
    near = min(max([_NEAR_BINS, *(tad.stop - tad.start for tad in truth.tads)]), bins)
    decay = depth / np.maximum(np.arange(bins), 1)
    far_cumulative = np.cumsum(decay[near:])
    far_rate = float(far_cumulative[-1]) if bins > near else 0.0
    trans_rate = trans * float(decay.sum()) if len(later_bias) else 0.0
    rows_at_once = max(1, int(_BLOCK_CELLS / (near + 4 * (far_rate + trans_rate))))
    for start in range(0, bins, rows_at_once):
        stop = min(start + rows_at_once, bins)
        counts = generator.poisson(_near_means(truth, start, stop, decay[:near]))
        rows, distances = np.nonzero(counts)
        keys = [(rows + start) * len(bias) + rows + start + distances]
        values = [counts[rows, distances]]
        for rate, is_trans in ((far_rate, False), (trans_rate, True)):
            if rate:
                # Reads are drawn as if every partner had the highest bias, then thinned to the partner's own.
                ceiling = float(np.quantile(bias, 0.999))
                rows = np.repeat(np.arange(start, stop), generator.poisson(rate * ceiling * bias[start:stop]))
                if is_trans:
                    columns = generator.integers(bins, len(bias), len(rows))
                else:
                    columns = rows + near + np.searchsorted(far_cumulative, generator.random(len(rows)) * rate)
                    rows = rows[columns < bins]
                    columns = columns[columns < bins]
                kept = generator.random(len(rows)) * ceiling < bias[columns]
                pixels, reads = np.unique(rows[kept] * len(bias) + columns[kept], return_counts=True)
                keys.append(pixels)
                values.append(reads)
        order = np.argsort(np.concatenate(keys), kind="stable")
        rows, columns = np.divmod(np.concatenate(keys)[order], len(bias))
        yield rows, columns, np.concatenate(values)[order]


def _near_means(truth: PlantedChromosome, start: int, stop: int, decay: Floats) -> Floats:
    partners = second_bin_values(truth.bias[start : stop + len(decay)], len(decay)).T[: stop - start]
    means: Floats = truth.bias[start:stop, None] * decay * partners
    for tad in truth.tads:
        if tad.start < stop and tad.stop > start:
            rows = np.arange(max(tad.start, start), min(tad.stop, stop))
            inside = rows[:, None] + np.arange(len(decay)) < tad.stop
            means[rows - start] *= np.where(inside & (np.arange(len(decay)) > 0), tad.fold or 1, 1)
    return means


def block_contacts(
    generator: np.random.Generator, truth: PlantedChromosome, alpha: float, beta: float
) -> Iterator[Pixels]:
    """An edge with probability alpha inside a TAD, and beta elsewhere."""
    bins = len(truth.bias)
    reach = np.zeros(bins, int)
    for tad in truth.tads:
        reach[tad.start : tad.stop] = tad.stop
    columns = np.arange(bins)
    for rows in np.array_split(columns, -(-bins * bins // _BLOCK_CELLS)):
        chance = np.where(columns < reach[rows, None], alpha, beta) * (columns > rows[:, None])
        at_rows, at_columns = np.nonzero(generator.random(chance.shape) < chance)
        yield rows[at_rows], at_columns, np.ones(len(at_rows), int)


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
