"""CTCF peaks on each chromosome's bins."""

import logging
from collections.abc import Collection, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.sources import display_name
from lpopt_cli.intervals.motifs import read_motifs
from lpopt_cli.intervals.peaks import SIGNAL, SUMMIT, read_peaks
from lpopt_cli.model.parameters import check_not_negative
from lpopt_cli.model.scores.anchors import Peaks, motif_strands
from lpopt_cli.run.samples import Samples

log = logging.getLogger("lpopt")

NO_PEAKS = "no CTCF peaks"
_USUAL_MOTIF_SHARE = 0.05  # of peaks; the right motifs are in a third or more, and misplaced ones in about 1%


class CtcfSites(NamedTuple):
    bins: Floats  # each bin's highest rank of a peak, in the pool where that is lowest; 0 if a pool has none there
    peaks: Peaks  # of all pools

    @classmethod
    def none(cls, bins: int) -> "CtcfSites":
        return cls(np.zeros(bins), Peaks(np.zeros(0, int), np.zeros(0), np.zeros(0, int)))


def load_sites(
    pools: Sequence[Sequence[PathLike]],
    samples: Samples,
    chroms: Collection[str],
    min_signal: float | None = None,
    top_peaks: int | None = None,
    motifs: PathLike | None = None,
    *,
    may_miss: bool = False,
) -> dict[str, CtcfSites] | None:
    """The sites of the chromosomes on which some bin has a peak in every pool of files. None without files.

    A pool with no peak on any of them is refused, unless it `may_miss` them.
    """
    check_not_negative(min_signal, "--min-signal")
    require(
        top_peaks is None or (isinstance(top_peaks, Integral) and top_peaks >= 1),
        f"--top-peaks must be a whole number from 1 up, not {top_peaks}",
    )
    if not pools:
        require(min_signal is None and top_peaks is None, "--min-signal and --top-peaks need --ctcf")
        require(motifs is None, "--motifs needs --ctcf")
        return None
    distinct = dict.fromkeys(tuple(pool) for pool in pools)
    each = [_ranked_summits(pool, samples, chroms, min_signal, top_peaks, may_miss) for pool in distinct]
    matches = {} if motifs is None else read_motifs(motifs, samples.first.names)
    sites = {}
    for chrom in chroms:
        if all(chrom in pool for pool in each):
            grid = samples.grid(chrom)
            bins = np.zeros((len(each), grid.bins))
            for bin_ranks, pool in zip(bins, each, strict=True):
                np.maximum.at(bin_ranks, (pool[chrom][0].astype(int) - grid.start) // grid.resolution, pool[chrom][1])
            together = np.concatenate([pool[chrom] for pool in each], axis=1)
            summits, ranks = together[:, together[0].argsort(kind="stable")]
            strands = motif_strands(summits.astype(int), matches.get(chrom, np.zeros((0, 3))))
            if bins.all(axis=0).any():
                sites[chrom] = CtcfSites(bins.min(axis=0), Peaks(summits.astype(int), ranks, strands))
    if motifs is not None and sites:
        share = np.concatenate([chrom_sites.peaks.strands != 0 for chrom_sites in sites.values()]).mean()
        if share < _USUAL_MOTIF_SHARE:
            log.warning(
                "%s: only %.1f%% of the peaks hold a motif; the assemblies may differ, so check that both are of one",
                *(display_name(motifs), 100 * share),
            )
    return sites


def _ranks(signals: Floats) -> Floats:
    """Above 0 and up to 1. Ties share a rank, and a peak with no signal is in the middle."""
    known = np.sort(signals[~np.isnan(signals)])
    places = np.searchsorted(known, signals, "left") + np.searchsorted(known, signals, "right")
    return np.where(np.isnan(signals), 0.5, places / (2 * max(len(known), 1)))


def _ranked_summits(
    pool: Sequence[PathLike],
    samples: Samples,
    chroms: Collection[str],
    min_signal: float | None,
    top: int | None,
    may_miss: bool,
) -> dict[str, Floats]:
    """A row of summits and a row of ranks, for each chromosome that has any.

    Peaks are ranked within their chromosome, so that its calls do not depend on the rest of the file.
    """
    files = " and ".join(map(display_name, pool))
    matrix = samples.first
    peaks = read_peaks(pool, min_signal=min_signal, top=top, chroms=ChromosomeNames(chroms))
    if not peaks:
        fix = "give a file with peaks, or leave out --ctcf" if min_signal is None else "lower --min-signal"
        raise LpoptError(f"{files}: no peak is left to use; {fix}")
    placed = {}
    beyond = {}
    for name, rows in peaks.items():
        if (chrom := matrix.names.find(name)) in chroms and chrom is not None:
            summits = np.array([rows[:, SUMMIT], _ranks(rows[:, SIGNAL])])
            grid = samples.grid(chrom)
            beyond[chrom] = int((summits[0] >= grid.end).sum())
            inside = (grid.start <= summits[0]) & (summits[0] < grid.end)
            if inside.any():
                placed[chrom] = summits[:, inside]
    if any(beyond.values()) and not matrix.open_ended:
        log.warning(
            "%s: %d peaks lie past the end of %s in %s; the assemblies may differ, so check that both are of one",
            *(files, sum(beyond.values()), abbreviate_list(chrom for chrom in beyond if beyond[chrom]), matrix.path),
        )
    if chroms and not placed and not may_miss:
        raise LpoptError(
            f"{files}: no peak falls on {abbreviate_list(chroms)} of {matrix.path}; the peaks are on "
            f"{abbreviate_list(peaks)}, so check the names and the assembly"
        )
    return placed
