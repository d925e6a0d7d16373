"""Peaks and signal at TADs."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence

import numpy as np

from lpopt_cli.analysis import signal as signals
from lpopt_cli.analysis.boundaries import boundary_points, guess_resolution, peak_enrichment
from lpopt_cli.analysis.matching import match, specific_tads
from lpopt_cli.api.shared.arguments import Names, OneTable, OneTadSet, PictureOutput, Tables, TadSets
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.limits import MAX_PROFILE_STEPS, MAX_SHUFFLES
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.tables import Cell, Table, ratio
from lpopt_cli.base.units import Length, format_length, parse_length
from lpopt_cli.intervals.peaks import SIGNAL, peaks_on, read_peaks
from lpopt_cli.intervals.tad_reader import EITHER, read_tads
from lpopt_cli.intervals.tadset import Boundaries, TadSet
from lpopt_cli.intervals.tracks import SignalTrack, open_track
from lpopt_cli.model.scores.statistics import rank_sum_pvalue

log = logging.getLogger("lpopt")

Points = Mapping[str, Mapping[str, Ints]]  # by set, then by chromosome

_FEWEST_RANDOM_REGIONS = 50


def enrich(
    tads: TadSets,
    *,
    peaks: Tables | None = None,
    signal: Tables | None = None,
    conserved: OneTadSet | None = None,
    specific: bool = False,
    labels: Names = (),
    resolution: Length | None = None,
    distance: Length = 15_000,
    flank: Length = 100_000,
    step: Length = 10_000,
    shuffles: int = 1000,
    seed: int = 0,
    output: PictureOutput | None = None,
    chrom_alias: OneTable | None = None,
) -> dict[str, Table]:
    """Measure peaks and signal at TADs or boundaries.

    Parameters
    ----------
    tads
        One set of TADs or boundaries, or several, from any caller.
    peaks
        Count these peaks at the boundaries.
    signal
        Profile these bigWig or bedGraph tracks around the boundaries.
    conserved
        Correlate the tracks inside these TADs and in random regions.
    specific
        Test each set's specific TADs for the highest signal. Needs a track for each set.
    labels
        A name for each set. By default, its file's stem.
    resolution
        The TADs' bin size; 0 takes their ends as they are. By default, their grid.
    distance
        Count peaks this near a boundary.
    flank
        The reach of a profile on each side.
    step
        The step of a profile.
    shuffles
        The number of random shifts of the boundaries.
    seed
        The seed of the shifts and the random regions.
    output
        A .png, .svg or .pdf file, in which to draw the folds and profiles.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.

    Returns
    -------
    dict of Table
        The tables `peaks`, `profile`, `conserved` and `specific`, as far as the arguments ask for them.
    """
    with Request(enrich, locals()) as request:
        tables = _measure(request)
        if request.output is not None:
            from lpopt_cli.figures.curves import draw_enrichment
            from lpopt_cli.figures.style import write_picture

            write_picture(request.outputs, request.output, draw_enrichment(tables))
        return tables


def _measure(request: Request) -> dict[str, Table]:
    sources = request.tads
    peak_paths = request.peaks
    signal_paths = request.signal
    conserved = request.conserved
    specific = request.specific
    shuffles = request.shuffles
    seed = request.seed
    reach, width, stride = (parse_length(getattr(request, name), f"--{name}") for name in ("distance", "flank", "step"))
    size = None if request.resolution is None else parse_length(request.resolution, "--resolution")
    require(bool(sources), "give at least one TAD file")
    require(bool(peak_paths or signal_paths), "give --peaks, --signal or both")
    require(conserved is None or len(signal_paths) >= 2, "--conserved needs --signal for two or more samples")
    require(
        not specific or len(signal_paths) == len(sources) >= 2,
        "--specific needs two or more TAD files, and one --signal for each, in the same order",
    )
    require(reach > 0, "--distance must be above 0")
    require(
        0 < stride <= width <= stride * MAX_PROFILE_STEPS,
        f"--flank must be from 1 to the limit of {MAX_PROFILE_STEPS:,} times --step, which must be above 0",
    )
    require(1 <= shuffles <= MAX_SHUFFLES, f"--shuffles must be from 1 to the limit of {MAX_SHUFFLES:,}")
    require(seed >= 0, "--seed must not be negative")

    names = ChromosomeNames()
    sets = {
        label: read_tads([source], names, EITHER)
        for label, source in zip(label_files(sources, request.labels), sources, strict=True)
    }
    require(
        not (specific and any(isinstance(tads, Boundaries) for tads in sets.values())),
        "--specific needs TADs, not boundaries",
    )
    points = {label: _points(label, tads, size) for label, tads in sets.items()}
    chroms = list(dict.fromkeys(chrom for by_chrom in points.values() for chrom in by_chrom))
    tracks = {
        label: open_track(path, chroms) for label, path in zip(label_files(signal_paths), signal_paths, strict=True)
    }
    for track in tracks.values():
        track.require_any(chroms)
        track.warn_beyond(tad for tads in sets.values() for tad in tads)

    tables = {}
    if peak_paths:
        placed = {label: _place(path, chroms) for label, path in zip(label_files(peak_paths), peak_paths, strict=True)}
        tables["peaks"] = _peak_table(points, placed, reach, shuffles, seed)
    if tracks:
        tables["profile"] = _profile_table(points, tracks, stride, width // stride)
    if conserved is not None:
        tables["conserved"] = _conserved_table(read_tads([conserved], names), sets, list(tracks.values()), seed)
    if specific:
        tables["specific"] = _specific_table(sets, list(tracks.values()))
    return tables


def _points(label: str, tads: TadSet, resolution: int | None) -> dict[str, Ints]:
    if not tads:
        log.warning("%s has no TADs", label)
    elif resolution is None and not isinstance(tads, Boundaries):
        resolution = guess_resolution(tads)
        taken = f"the middles of bins of {format_length(resolution)}" if resolution else "the TADs' ends, on no grid"
        log.info("%s: boundaries are %s; -r gives another bin size", label, taken)
    return boundary_points(tads, resolution or 0)


def _place(path: PathLike, chroms: list[str]) -> dict[str, Ints]:
    peaks = read_peaks([path])
    placed = {name: rows[:, :SIGNAL].astype(int) for name, rows in peaks_on(peaks, ChromosomeNames(chroms)).items()}
    if chroms and not placed:
        raise LpoptError(
            f"{display_name(path)}: no peak falls on {abbreviate_list(chroms)}, where the TADs are; the peaks are on "
            f"{abbreviate_list(peaks)}, so check the names and the assembly"
        )
    if missing := [chrom for chrom in chroms if chrom not in placed]:
        log.warning(
            "%s has no peaks on %s; boundaries there count as having none", display_name(path), abbreviate_list(missing)
        )
    return placed


def _peak_table(points: Points, peaks: Points, distance: int, shuffles: int, seed: int) -> Table:
    rows: list[list[Cell]] = []
    for label, by_chrom in points.items():
        for name, placed in peaks.items():
            found = peak_enrichment(by_chrom, placed, distance, shuffles, seed)
            count = found.boundaries
            shifted = float(found.shifted_peaks.mean())
            means = ratio(found.peaks, count), ratio(found.with_peak, count), ratio(shifted, count)
            pvalue = (1 + int((found.shifted_peaks >= found.peaks).sum())) / (1 + shuffles) if count else None
            rows.append([label, name, count, *means, ratio(found.peaks, shifted), pvalue])
    columns = ("set", "peaks", "boundaries", "mean_peaks", "share_with_peak", "shifted_mean", "fold", "pvalue")
    return Table(f"Peaks within {format_length(distance)} of a boundary ({shuffles:,} shifts)", columns, rows)


def _profile_table(points: Points, tracks: Mapping[str, SignalTrack], step: int, reach: int) -> Table:
    rows: list[list[Cell]] = []
    for label, by_chrom in points.items():
        for name, track in tracks.items():
            totals, counts = signals.mean_profile(by_chrom, track, step, reach)
            if by_chrom and not counts.any():
                log.warning("%s has no data near any boundary of %s", track.path, label)
            for index, (total, count) in enumerate(zip(totals.tolist(), counts.tolist(), strict=True)):
                rows.append([label, name, (index - reach) * step + step // 2, ratio(total, count), int(count)])
    return Table("Mean signal around boundaries", ("set", "signal", "offset", "mean", "boundaries"), rows)


def _conserved_table(conserved: TadSet, sets: Mapping[str, TadSet], tracks: Sequence[SignalTrack], seed: int) -> Table:
    inside = signals.mean_correlations([(tad.chrom, tad.start, tad.end) for tad in conserved], tracks)
    outside: Floats = np.empty(0)
    if len(inside):
        chroms = {tad.chrom for tad in conserved}
        every = [tad for tads in (conserved, *sets.values()) for tad in tads if tad.chrom in chroms]
        length = int(np.median([tad.end - tad.start for tad in conserved]))
        regions = signals.random_regions(every, length, max(len(conserved), _FEWEST_RANDOM_REGIONS), seed)
        outside = signals.mean_correlations(regions, tracks)
    pvalue = rank_sum_pvalue(inside, outside) if len(outside) else None
    return Table(
        "Correlation between samples inside conserved TADs",
        ("tads", "mean_correlation", "random_regions", "random_correlation", "pvalue"),
        [[len(inside), ratio(inside.sum(), len(inside)), len(outside), ratio(outside.sum(), len(outside)), pvalue]],
    )


def _specific_table(sets: Mapping[str, TadSet], tracks: Sequence[SignalTrack]) -> Table:
    counts = []
    for index, (label, tads) in enumerate(sets.items()):
        partners = [match(tads, other, 1).forward for other in sets.values() if other is not tads]
        counts.append((label, *signals.count_highest(specific_tads(tads, partners), tracks, index)))
    counts.append(("all", sum(row[1] for row in counts), sum(row[2] for row in counts)))
    return Table(
        "Specific TADs whose own sample has the highest signal",
        ("set", "specific_tads", "highest", "expected", "pvalue"),
        [
            [
                label,
                tested,
                highest,
                tested / len(sets),
                signals.binomial_tail(highest, tested, 1 / len(sets)) if tested else None,
            ]
            for label, tested, highest in counts
        ],
    )
