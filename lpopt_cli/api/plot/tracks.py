"""The files of `plot`, read and placed on the picture's axis."""

import logging
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.tables import Table
from lpopt_cli.figures.contact_maps import ACROSS_JUNCTION
from lpopt_cli.figures.tracks import Signal, Ticks
from lpopt_cli.intervals.locus import Locus
from lpopt_cli.intervals.pairs import junction_tad_parts, pair_places, read_pairs
from lpopt_cli.intervals.peaks import SUMMIT, peaks_on, read_peaks
from lpopt_cli.intervals.tad_reader import renamed
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import TadSet, same_kind
from lpopt_cli.intervals.tracks import open_track

log = logging.getLogger("lpopt")

_SIGNAL_STEPS = 800


def place_tads(rows: TadSet | Table, locus: Locus, source: str) -> TadSet:
    names = ChromosomeNames(locus.chroms)
    if isinstance(rows, Table):
        placed = TadSet(_junction_tads(rows, locus, names))
    else:
        placed = same_kind(rows, locus.tads(renamed(tad, chrom) for tad in rows if (chrom := names.find(tad.chrom))))
    if not placed:
        log.warning("%s has no TADs %s", source, "across this junction" if isinstance(rows, Table) else "in the region")
    return placed


def _junction_tads(rows: Table, locus: Locus, names: ChromosomeNames) -> Iterable[Tad]:
    """Those of call-sv's rows whose two parts meet at this junction."""
    junction = locus.pieces[-1].left
    slack = (locus.end - locus.start) // 20
    for record in rows.records():
        parts = junction_tad_parts(record)
        if all(piece.chrom == names.find(part[0]) for piece, part in zip(locus.pieces, parts, strict=True)):
            (start, left), (right, end) = (
                piece.span(*part[1:]) for piece, part in zip(locus.pieces, parts, strict=True)
            )
            if abs(left - junction) <= slack and abs(right - junction) <= slack:
                yield Tad(locus.chroms[0], start, end, extra={"class": ACROSS_JUNCTION})


def peak_track(label: str, path: PathLike, locus: Locus) -> Ticks:
    wanted = ChromosomeNames(locus.chroms)
    peaks = peaks_on(read_peaks([path], chroms=wanted), wanted)
    if not peaks:
        log.warning("%s has no peaks on %s", display_name(path), abbreviate_list(locus.chroms))
    places = [at for chrom, rows in peaks.items() for at in locus.places(chrom, rows[:, SUMMIT].astype(int).tolist())]
    return Ticks(label, np.array(places, int))


def signal_track(label: str, path: PathLike, locus: Locus) -> Signal:
    track = open_track(path, locus.chroms)
    step = -((locus.start - locus.end) // _SIGNAL_STEPS)
    track.require_any(locus.chroms)
    edges = []
    values = []
    for piece in locus.pieces:
        count = -((piece.start - piece.end) // step)
        means = track.means(piece.chrom, piece.end - count * step if piece.reverse else piece.start, step, count)
        values.append(means[::-1] if piece.reverse else means)
        edges.append(piece.left + step * np.arange(count))
    if np.isnan(joined := np.concatenate(values)).all():
        log.warning("%s has no data in the region", track.path)
    return Signal(label, np.append(np.concatenate(edges), locus.end), np.nan_to_num(joined))


def place_loops(paths: Sequence[PathLike], locus: Locus) -> list[tuple[int, int]]:
    placed = []
    for path in paths:
        names = ChromosomeNames(locus.chroms)
        found: list[tuple[int, int]] = []
        for pair in filter(None, map(pair_places, read_pairs(path))):
            firsts, seconds = (
                locus.places(names.find(chrom) or "", [(start + end) // 2]) for chrom, start, end in pair
            )
            found += product(firsts, seconds)
        if not found:
            log.warning("%s has no loops in the region", display_name(path))
        placed += found
    return placed
