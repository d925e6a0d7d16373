"""How deep a library is, and how its contacts fall with distance."""

import logging
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.tables import Cell, Table, ratio
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.normalization.depth import supported_resolution

log = logging.getLogger("lpopt")

LONG_RANGE = 20_000
_STEPS_IN_DECADE = 8
_COLUMNS = (
    *("sample", "matrix", "resolution", "contacts", "cis_contacts", "cis_share"),
    *("long_from", "long_share", "long_share_of_cis", "contacts_per_bin", "advised_resolution"),
)


class _Distances(NamedTuple):
    """For each distance in bins, the sum of the values and the number of pixels between covered bins."""

    sums: Floats
    pixels: Floats


def _by_distance(matrix: Matrix, chroms: Collection[str]) -> _Distances:
    sums, pixels = np.zeros((2, max(matrix.grids[chrom].bins for chrom in chroms)))
    for chrom in filter(matrix.may_have_contacts, chroms):
        bins = matrix.grids[chrom].bins
        ones = np.ones(bins)
        coverage = np.zeros(bins)
        for block in matrix.blocks(chrom, 0, bins, bins):
            found = np.bincount(block.distances, block.counts)
            sums[: len(found)] += found
            block.add_product(ones, coverage, 0, bins)
        pixels[:bins] += np.fft.irfft(np.abs(np.fft.rfft(coverage > 0, 2 * bins)) ** 2)[:bins].round()
    return _Distances(sums, pixels)


def _decay_rows(label: str, distances: _Distances, resolution: int) -> list[list[Cell]]:
    """A pixel's mean over that of all cis contacts of a bin, for a base pair, so that samples and bin sizes compare."""
    sums, pixels = distances
    firsts = np.unique((10 ** np.arange(0, np.log10(len(sums)), 1 / _STEPS_IN_DECADE)).astype(int))
    if not len(firsts) or not sums.any():
        return []
    totals, counts, moments = (np.add.reduceat(row, firsts) for row in (sums, pixels, pixels * np.arange(len(sums))))
    scale = sums.sum() / pixels[0] * resolution
    rows = zip(totals.tolist(), counts.tolist(), moments.tolist(), strict=True)
    return [
        [label, round(moment / count * resolution), total / count / scale]
        for total, count, moment in rows
        if total and count
    ]


def library_statistics(
    matrices: Sequence[Matrix], labels: Sequence[str], chroms: Collection[str] = ()
) -> dict[str, Table]:
    """The tables `stats` and `decay`. On some `chroms` alone, the contacts between chromosomes are not counted."""
    window, finest = PRESETS["default"].scale()
    rows: list[list[Cell]] = []
    decay: list[list[Cell]] = []
    for matrix, label in zip(matrices, labels, strict=True):
        chosen = list(dict.fromkeys(filter(None, map(matrix.names.find, chroms))) or matrix.grids)
        size = matrix.resolution
        distances = _by_distance(matrix, chosen)
        read = matrix.read_value
        whole = len(chosen) == len(matrix.grids)
        trans = matrix.trans_total() if whole else None
        matrix.close()
        first_long = -(-LONG_RANGE // size)
        cis = float(distances.sums.sum())
        long = float(distances.sums[first_long:].sum())
        if whole and not trans:
            log.debug("%s: holds no contacts between chromosomes, so its cis share says nothing of it", matrix.path)
        shares = [
            ratio(cis, cis + (trans or 0)) if whole else None,
            first_long * size,
            ratio(long, cis + (trans or 0)),
            ratio(long, cis),
        ]
        counts: list[Cell] = [None] * 4
        if read is None:
            log.warning("%s: holds normalized values, so its reads cannot be counted; give the raw map", matrix.path)
        else:
            nearby = ratio(distances.sums[1 : max(window // size, 20)].sum() / read, distances.pixels[0])
            only = chosen[0] if len(chosen) == 1 else None
            advised = supported_resolution([matrix.source], only, None, window, finest, size)[0] if cis else None
            counts = [round((cis + (trans or 0)) / read), round(cis / read), nearby and round(nearby, 1), advised]
        rows.append([label, str(matrix.source), size, *counts[:2], *shares, *counts[2:]])
        decay += _decay_rows(label, distances, size)
    return {
        "stats": Table("Libraries", _COLUMNS, rows),
        "decay": Table("Contacts against distance", ("sample", "distance", "probability"), decay),
    }
