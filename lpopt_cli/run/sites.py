"""CTCF peaks as a 0/1 vector over each chromosome's bins."""

import logging
from collections.abc import Collection, Sequence
from numbers import Integral

import numpy as np

from lpopt_cli.base.arrays import Flags
from lpopt_cli.base.errors import LpoptError, listing, require
from lpopt_cli.base.sniff import PathLike
from lpopt_cli.base.text import display_name
from lpopt_cli.intervals.peaks import by_chromosome, read_peaks
from lpopt_cli.model.parameters import check_not_negative
from lpopt_cli.run.samples import Samples

log = logging.getLogger("lpopt")

NO_PEAKS = "no CTCF peaks"


def load_sites(
    pools: Sequence[Sequence[PathLike]],
    samples: Samples,
    chroms: Collection[str],
    min_signal: float | None = None,
    top_peaks: int | None = None,
) -> dict[str, Flags] | None:
    """The bins with a peak in every pool of files, for the chromosomes that have any. None without files."""
    check_not_negative(min_signal, "--min-signal")
    require(
        top_peaks is None or (isinstance(top_peaks, Integral) and top_peaks >= 1),
        f"--top-peaks must be a whole number from 1 up, not {top_peaks}",
    )
    if not pools:
        require(min_signal is None and top_peaks is None, "--min-signal and --top-peaks need --ctcf")
        return None
    distinct = dict.fromkeys(tuple(pool) for pool in pools)
    each = [_pool_sites(pool, samples, chroms, min_signal, top_peaks) for pool in distinct]
    common = {chrom: np.logical_and.reduce([sites[chrom] for sites in each]) for chrom in chroms}
    return {chrom: sites for chrom, sites in common.items() if sites.any()}


def _pool_sites(
    pool: Sequence[PathLike], samples: Samples, chroms: Collection[str], min_signal: float | None, top: int | None
) -> dict[str, Flags]:
    files, matrix = " and ".join(map(display_name, pool)), samples.first
    peaks = read_peaks(pool, min_signal=min_signal, top=top)
    if not peaks:
        fix = "give a file with peaks, or leave out --ctcf" if min_signal is None else "lower --min-signal"
        raise LpoptError(f"{files}: no peak is left to use; {fix}")
    placed = by_chromosome(peaks, matrix.names)
    beyond = {chrom: int((rows[:, 2] >= samples.grid(chrom).end).sum()) for chrom, rows in placed.items()}
    if any(beyond.values()) and not matrix.open_ended:
        log.warning(
            "%s: %d peaks lie past the end of %s in %s; the assemblies may differ, so check that both are of one",
            *(files, sum(beyond.values()), listing(chrom for chrom in beyond if beyond[chrom]), matrix.path),
        )
    sites = {}
    for chrom in chroms:
        grid = samples.grid(chrom)
        sites[chrom] = np.zeros(grid.bins, bool)
        if chrom in placed:
            summits = placed[chrom][:, 2]
            summits = summits[(grid.start <= summits) & (summits < grid.end)]
            sites[chrom][(summits - grid.start) // grid.resolution] = True
    if chroms and not any(vector.any() for vector in sites.values()):
        raise LpoptError(
            f"{files}: no peak falls on {listing(chroms)} of {matrix.path}; the peaks are on "
            f"{listing(dict.fromkeys(peak.chrom for peak in peaks))}, so check the names and the assembly"
        )
    return sites
