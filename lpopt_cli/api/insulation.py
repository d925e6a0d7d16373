"""Insulation scores and their boundaries, as `cooltools insulation` gives them."""

from __future__ import annotations

import contextlib
import logging
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lpopt_cli.api.shared.arguments import Lengths, Names, OneMatrix, OneTable, Paths, SampleSheet, Tables
from lpopt_cli.api.shared.options import matrix_options, sample_inputs
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.base.errors import LpoptError, OptionError, abbreviate_list, require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.base.output import Outputs, file_extension, name_for_sample, unwritable_error
from lpopt_cli.base.tables import Cell, LazyRows, Table
from lpopt_cli.base.units import Length, format_length, parse_length
from lpopt_cli.intervals.track_writer import BIGWIG_ENDINGS, TRACK_ENDINGS, BinValues, format_bedgraph, write_bigwig
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.model.problem import Span
from lpopt_cli.model.scores import diamond
from lpopt_cli.model.scores.diamond import li_threshold, otsu_threshold
from lpopt_cli.normalization.balancing import IGNORED_DIAGONALS
from lpopt_cli.normalization.normalize import normalize
from lpopt_cli.normalization.policy import COOLER_POLICY, NormalizationOptions
from lpopt_cli.normalization.stored_weights import stored_weight_name, usable_bins
from lpopt_cli.run.genome import check_jobs, weights_log_level
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.workers import map_unordered

log = logging.getLogger("lpopt")

USUAL_WINDOW = 10  # bins
_WINDOW_MARK = "{window}"


def insulation(
    matrix: OneMatrix | None = None,
    *,
    window: Lengths | None = None,
    threshold: str | float = "Li",
    ignore_diags: int | None = None,
    output: Paths | None = None,
    chrom: Names | None = None,
    region: str | None = None,
    jobs: int = 1,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Tables | None = None,
    samples: SampleSheet | None = None,
    pool: str | None = None,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
) -> Table:
    """Compute insulation scores and their boundaries.

    Parameters
    ----------
    matrix
        The contact matrix.
    window
        The side of the diamond, or several. By default it is 10 bins.
    threshold
        The least strength of a boundary: "Li", "Otsu" or a number.
    ignore_diags
        How many diagonals to leave out. By default as many as the balancing did, or else 2.
    output
        One file to write or several. A name that ends in .bw or .bedgraph gets the score as a track, and any other
        gets the table. With several windows, a track's name must hold {window}, which stands for each.
    chrom
        The chromosome or chromosomes to work on. By default, all with data.
    region
        The one stretch to work on, as "chr21:15Mb-20Mb".
    jobs
        The number of worker processes, which take a chromosome each.
    resolution
        The bin size, such as "10kb": a stored one, a multiple of one, or "auto" to go by the depth.
    balance
        Which weights apply: "auto", "none", "compute", or the name of a stored vector.
    exclude
        Regions whose bins are masked, such as a blacklist.
    samples
        A sample sheet, which takes the place of the matrices, their labels and their peaks.
    pool
        A column of the sheet. The samples that share a value of it are added up, and named by that value.
    skip_chrom
        Chromosomes to leave out. In a name, * stands for any text.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.

    Returns
    -------
    Table
        The table of `cooltools insulation`, with a row for each bin. For a sheet it ends in the column `sample`.
    """
    with Request(insulation, locals()) as request:
        inputs = sample_inputs(request, request.matrix)
        require(request.ignore_diags is None or request.ignore_diags >= 0, "--ignore-diags must not be negative")
        check_jobs(request.jobs)
        rule = _threshold(request.threshold)
        options = matrix_options(request)
        options = replace(options, resolution=options.bin_size(inputs.matrices, PRESETS["default"]))
        plans = []
        for index, source in enumerate(inputs.matrices):  # every output is claimed before any is made
            paths = [name_for_sample(path, inputs.labels[index]) if inputs.labels else path for path in request.output]
            plans.append(_Plan(request, Samples([source], options), paths))
        tables = [plan.run(request, rule) for plan in plans]
        if request.samples is None:
            return tables[0]
        require(
            all(table.columns == tables[0].columns for table in tables),
            "the samples differ in bin size; give -r or --window",
        )
        named = list(zip(inputs.labels, tables, strict=True))
        rows = LazyRows(lambda: [[*row, label] for label, table in named for row in table.rows])
        return Table("Insulation", [*tables[0].columns, "sample"], rows)


class _Plan:
    """One sample's windows and files."""

    def __init__(self, request: Request, samples: Samples, paths: Sequence[PathLike]) -> None:
        lengths = list(dict.fromkeys(parse_length(length, "--window") for length in request.window))
        self._lengths = lengths or [USUAL_WINDOW * samples.resolution]
        self._spans = samples.selected_spans()
        windows = [_window_bins(length, samples.resolution) for length in self._lengths]
        require(all(start < stop for start, stop in self._spans.values()), "--region must hold at least one whole bin")
        require(2 * min(windows) - 1 > (request.ignore_diags or 0), "--ignore-diags leaves no pixel in the window")
        self._task = InsulationTask(samples, windows, request.ignore_diags)
        self._tables = [path for path in paths if file_extension(path) not in TRACK_ENDINGS]
        self._tracks = [
            named for path in paths if path not in self._tables for named in _track_names(path, self._lengths)
        ]
        for path in self._tables:
            request.outputs.claim(path, "tsv")
        for path, _ in self._tracks:
            request.outputs.claim(path, "binary")

    def run(self, request: Request, threshold: Callable[[Floats], float]) -> Table:
        samples = self._task.samples
        found = measure_insulation(self._task, self._spans, threshold, request.jobs)
        edges = {chrom: samples.grid(chrom).edges(*span) for chrom, span in self._spans.items()}
        counts = np.sum([result.is_boundary.sum(axis=1) for result in found.values()], axis=0)
        sample = f"{samples.first.source.sample}: " if request.samples else ""
        for length, count in zip(self._lengths, counts.tolist(), strict=True):
            level = logging.INFO if count else logging.WARNING
            log.log(level, "%s%d boundaries, with a window of %s", sample, count, format_length(length))
        names = _column_names(self._lengths)
        for path in self._tables:
            request.outputs.write(path, _as_text(names, found, edges))
        lengths = {chrom: grid.end for chrom, grid in samples.first.grids.items()}
        for path, row in self._tracks:
            values = {chrom: BinValues(edges[chrom], found[chrom].scores.log2_scores[row]) for chrom in found}
            _write_track(request.outputs, path, values, lengths)
        return Table("Insulation", names, LazyRows(lambda: _rows(found, edges)))


def _write_track(outputs: Outputs, path: PathLike, track: Mapping[str, BinValues], lengths: Mapping[str, int]) -> None:
    if file_extension(path) not in BIGWIG_ENDINGS:
        outputs.write(path, format_bedgraph(track))
        return
    # The library crashes on a full disk, or passes over it. So it runs in a process of its own, and is checked.
    try:
        [(_, is_whole)] = map_unordered(
            partial(write_bigwig, track, lengths), [str(outputs.draft(path))], 1, apart=True
        )
    except LpoptError:
        is_whole = False
    if not is_whole:
        raise unwritable_error(path, OSError("the bigWig library failed"))


def _threshold(given: str | float) -> Callable[[Floats], float]:
    if rule := {"li": li_threshold, "otsu": otsu_threshold}.get(str(given).lower()):
        return rule
    try:
        least = float(given)
    except ValueError:
        least = math.nan
    if not math.isfinite(least):
        raise OptionError(f"--threshold takes Li, Otsu or a number, not {given!r}")
    return lambda _: least


def _window_bins(length: int, resolution: int) -> int:
    bins = length // resolution
    size = format_length(resolution)
    require(
        length % resolution == 0 and 2 <= bins <= MAX_WINDOW_BINS,
        f"--window {format_length(length)} must be a whole number of the bins of {size}, from 2 to the limit of "
        f"{MAX_WINDOW_BINS:,}; try {format_length(min(max(bins, 3), MAX_WINDOW_BINS) * resolution)}",
    )
    return bins


def _track_names(path: PathLike, lengths: Sequence[int]) -> list[tuple[str, int]]:
    """Each with the number of its window."""
    name = os.fspath(path)
    require(
        len(lengths) == 1 or _WINDOW_MARK in name,
        f"{name}: a track holds one window; give one, or put {_WINDOW_MARK} in the name for a file for each",
    )
    require(
        file_extension(name) not in BIGWIG_ENDINGS or name.lower().endswith(BIGWIG_ENDINGS),
        f"{name}: a bigWig is compressed already; end the name in .bw",
    )
    return [(name.replace(_WINDOW_MARK, str(length)), row) for row, length in enumerate(lengths)]


def _column_names(lengths: Sequence[int]) -> list[str]:
    names = ["chrom", "start", "end", "region", "is_bad_bin"]
    names += [f"{name}_{length}" for length in lengths for name in ("log2_insulation_score", "n_valid_pixels")]
    return names + [f"{name}_{length}" for name in ("boundary_strength", "is_boundary") for length in lengths]


def _values(chrom: str, result: Insulation, edges: Ints) -> Iterator[tuple[Any, ...]]:
    scores = result.scores
    names = [chrom] * (len(edges) - 1)
    by_window = [row for pair in zip(scores.log2_scores, scores.valid_pixels, strict=True) for row in pair]
    arrays = [~scores.valid, *by_window, *result.strengths, *result.is_boundary]
    return zip(names, edges[:-1].tolist(), edges[1:].tolist(), names, *(a.tolist() for a in arrays), strict=True)


def _rows(found: Mapping[str, Insulation], edges: Mapping[str, Ints]) -> list[list[Cell]]:
    rows = (row for chrom, result in found.items() for row in _values(chrom, result, edges[chrom]))
    return [[None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row] for row in rows]


def _as_text(names: Sequence[str], found: Mapping[str, Insulation], edges: Mapping[str, Ints]) -> str:
    windows = len(next(iter(found.values())).strengths)
    row = "%s\t%d\t%d\t%s\t%s" + "\t%.7g\t%d.0" * windows + "\t%.7g" * windows + "\t%s" * windows + "\n"
    parts = ("".join(map(row.__mod__, _values(chrom, result, edges[chrom]))) for chrom, result in found.items())
    return "\t".join(names) + "\n" + "".join(parts)


class Scores(NamedTuple):
    """The arrays of two dimensions have a row for each window, and a column for each bin of the span."""

    valid: Flags
    log2_scores: Floats
    valid_pixels: Floats
    messages: Sequence[tuple[int, str]] = ()


class Insulation(NamedTuple):
    scores: Scores
    strengths: Floats
    is_boundary: Flags


@dataclass(frozen=True)
class InsulationTask:
    samples: Samples
    windows: Sequence[int]  # in bins
    ignored_diagonals: int | None

    def run(self, job: tuple[str, Span]) -> Scores:
        chrom, span = job
        matrix = self.samples.first
        balance = self.samples.matrix_options.balance
        bins = span[1] - span[0]
        excluded = self.samples.excluded(chrom)
        name = stored_weight_name(matrix, balance)
        stored = None if name is None else matrix.stored_weights(name, chrom)
        # cooler stores no weight for a chromosome that its filters leave nothing of.
        filtered = name == "weight" and stored is not None and not usable_bins(stored).any()
        if balance != "none" and (filtered or not matrix.may_have_contacts(chrom)):
            return Scores(
                np.zeros(bins, bool), np.full((len(self.windows), bins), np.nan), np.zeros((len(self.windows), bins))
            )
        region = None if span == (0, matrix.grids[chrom].bins) else span
        options = NormalizationOptions(2 * max(self.windows), balance, COOLER_POLICY, region, excluded)
        sample = normalize(matrix, chrom, options)
        weights = np.zeros(len(sample.allowed))
        weights[slice(*span)] = (sample.allowed if balance == "none" else sample.weights.values)[slice(*span)]
        choices = (self.ignored_diagonals, stored and stored.ignored_diagonals, IGNORED_DIAGONALS)
        nearest = next(choice for choice in choices if isinstance(choice, int))
        steps = np.zeros((len(self.windows), 2, len(weights) + 1))
        valid = weights[slice(*span)] > 0
        for block in sample.values.store.between(*span):
            for window, window_steps in zip(self.windows, steps, strict=True):
                block.add_to_diamonds(weights, window, nearest, window_steps)
        sums, contacts = steps.cumsum(axis=2)[:, :, slice(*span)].transpose(1, 0, 2)
        pixels = np.array([diamond.valid_pixels(valid, window, nearest) for window in self.windows])
        scores = np.array(list(map(diamond.log2_scores, sums * (contacts > 0), pixels)))
        messages = [(weights_log_level(sample.weights.source), f"weights: {sample.weights.source}")]
        messages += [(logging.WARNING, warning) for warning in sample.weights.warnings]
        if (blank := sample.values.first_diagonal()) > max(nearest, 1):
            messages.append((logging.WARNING, f"the first {blank} diagonals are blank; give --ignore-diags {blank}"))
        return Scores(valid, scores, pixels, messages if sample.values.store else ())


def measure_insulation(
    task: InsulationTask, spans: Mapping[str, Span], threshold: Callable[[Floats], float], processes: int
) -> dict[str, Insulation]:
    """`threshold` gives the least strength of a boundary, from the strengths of all minima of one window."""
    task.samples.close()
    jobs = sorted(spans.items(), key=lambda job: job[1][0] - job[1][1])
    with contextlib.closing(task.samples), contextlib.closing(map_unordered(task.run, jobs, processes)) as finished:
        done = {chrom: scores for (chrom, _), scores in finished}
    scores = {chrom: done[chrom] for chrom in spans}
    messages = dict[tuple[int, str], list[str]]()
    for chrom, found in scores.items():
        for message in found.messages:
            messages.setdefault(message, []).append(chrom)
    for (level, text), chroms in messages.items():
        log.log(level, "%s: %s [%s]", task.samples.first.path, text, abbreviate_list(chroms))
    fullest = np.max([found.valid_pixels.max(axis=1, initial=0) for found in scores.values()], axis=0)[:, None]
    strengths = {}
    for chrom, found in scores.items():
        usable = np.where(found.valid_pixels >= diamond.LEAST_VALID_SHARE * fullest, found.log2_scores, np.nan)
        strengths[chrom] = np.array(list(map(diamond.prominences, usable)))
    every = [row[~np.isnan(row)] for row in np.concatenate(list(strengths.values()), axis=1)]
    least = np.array([threshold(row) if len(row) else np.inf for row in every])[:, None]
    return {chrom: Insulation(scores[chrom], strengths[chrom], strengths[chrom] >= least) for chrom in spans}
