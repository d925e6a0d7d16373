"""TADs or boundaries, measured in every sample."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lpopt_cli.analysis.courses import cluster_courses
from lpopt_cli.analysis.matching import on_chromosomes
from lpopt_cli.api.insulation import USUAL_WINDOW, InsulationTask
from lpopt_cli.api.shared.arguments import Matrices, Names, OneTable, OneTadSet, Paths, SampleSheet, Tables
from lpopt_cli.api.shared.options import matrix_options, sample_inputs
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.output import PICTURE_FORMATS, file_extension
from lpopt_cli.base.sources import MatrixSource
from lpopt_cli.base.tables import Cell
from lpopt_cli.base.units import Length, format_length
from lpopt_cli.intervals.tad_reader import AS_BOUNDARIES, read_tads, source_name
from lpopt_cli.intervals.tad_writer import choose_format
from lpopt_cli.intervals.tads import Tad, by_chromosome, column_number, with_values
from lpopt_cli.intervals.tadset import Boundaries, TadSet, format_set, same_kind
from lpopt_cli.model.parameters import find_preset
from lpopt_cli.run.genome import check_jobs, measure_given
from lpopt_cli.run.samples import Samples

log = logging.getLogger("lpopt")

_PROFILE_BINS = 20  # on each side of a boundary: twice the diamond, so that the score is seen to level off


def quantify(
    features: OneTadSet,
    matrices: Matrices | None = None,
    *,
    samples: SampleSheet | None = None,
    pool: str | None = None,
    labels: Names = (),
    clusters: int | None = None,
    output: Paths | None = None,
    preset: str = "default",
    chrom: Names | None = None,
    region: str | None = None,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Tables | None = None,
    jobs: int = 1,
) -> TadSet:
    """Measure TADs or boundaries in every sample, whether or not they were called there.

    A value depends neither on the other rows nor on the other samples.

    Parameters
    ----------
    features
        Any caller's TADs or boundaries.
    matrices
        The samples' contact matrices.
    labels
        A name for each sample's columns. By default, its file's stem.
    clusters
        Put the rows into so many groups by their course over the samples, in the column `cluster`.
    output
        One file to write or several. A name that ends in .png, .svg or .pdf gets the heat map, and any other the table.
    samples, pool, preset, chrom, region, skip_chrom, chrom_alias, resolution, balance, exclude, jobs
        As in `call`.

    Returns
    -------
    TadSet
        The rows, with `fold_LABEL` and `corner_fold_LABEL` for TADs, or `strength_LABEL` for boundaries.
    """
    with Request(quantify, locals()) as request:
        inputs = sample_inputs(request, request.matrices)
        names = label_files(inputs.matrices, inputs.labels, blanks=False)
        check_jobs(request.jobs)
        require(request.clusters is None or request.clusters >= 1, "--clusters must be 1 or more")
        require(request.clusters is None or len(names) >= 2, "--clusters needs two or more samples")
        pictures = [path for path in request.output if file_extension(path) in PICTURE_FORMATS]
        tables = [path for path in request.output if path not in pictures]
        for path in request.output:
            request.outputs.claim(path, "picture" if path in pictures else choose_format(None, path).removesuffix("9"))
        each = _open_each(request, inputs.matrices)
        rows = _measure(request, _read_features(request, each[0]), dict(zip(names, each, strict=True)))
        courses = _courses(rows, names)
        if request.clusters is not None:
            groups = cluster_courses(courses, request.clusters).tolist()
            clustered = (with_values(row, {"cluster": group or None}) for row, group in zip(rows, groups, strict=True))
            rows = same_kind(rows, clustered, dict.fromkeys([*rows.extra_columns, "cluster"]))
        for path in tables:
            request.outputs.write(path, format_set(rows, path=path))
        if pictures:
            _draw(request, pictures, rows, courses, dict(zip(names, each, strict=True)))
        return rows


def _open_each(request: Request, matrices: Sequence[MatrixSource]) -> list[Samples]:
    """Open every sample by itself, so that none masks another's bins."""
    parameters = find_preset(request.preset)
    options = matrix_options(request)
    options = replace(options, resolution=options.bin_size(matrices, parameters))
    each = [Samples([matrix], options, parameters) for matrix in matrices]
    if len(sizes := dict.fromkeys(samples.resolution for samples in each)) > 1:
        raise LpoptError(
            f"the maps have bins of {abbreviate_list(map(format_length, sizes))}, and their values would not compare; "
            "bring them to one size with -r"
        )
    return each


def _read_features(request: Request, first: Samples) -> TadSet:
    rows = read_tads([request.features], ChromosomeNames(first.first.grids), AS_BOUNDARIES)
    if request.region is not None:
        chrom, start, end = first.first.locate(request.region)
        return on_chromosomes(rows, [chrom], (), start, end)
    return on_chromosomes(rows, [first.first.chromosome(name) for name in request.chrom], request.skip_chrom)


def _measure(request: Request, rows: TadSet, each: Mapping[str, Samples]) -> TadSet:
    is_boundaries = isinstance(rows, Boundaries)
    measures = ["strength"] if is_boundaries else ["fold", "corner_fold"]
    values: list[dict[str, Cell]] = [{} for _ in rows]
    for label, samples in each.items():
        # With no parent, a TAD's flanks are not cut at another row.
        names = ChromosomeNames(samples.first.grids)
        bare = [Tad(names.find(row.chrom) or row.chrom, row.start, row.end) for row in rows]
        source = source_name(request.features)
        measured = measure_given(
            same_kind(rows, bare, ()), samples, find_preset(request.preset), [label], source, request.jobs
        )
        by_name = {row.name: row for row in measured}
        for row_values, row in zip(values, bare, strict=True):
            found = by_name[row.name]
            row_values |= {f"{name}_{label}": found.fold if name == "fold" else found.value(name) for name in measures}
    columns = [f"{name}_{label}" for name in measures for label in each]
    if replaced := [name for name in columns if name in rows.extra_columns]:
        level = logging.WARNING if rows.kind == "changes" else logging.INFO  # diff's folds go with its effect
        log.log(level, "%s: its columns %s are measured anew", source_name(request.features), abbreviate_list(replaced))
    log.info("%d %s in %d samples", len(rows), "boundaries" if is_boundaries else "TADs", len(each))
    kept = [name for name in rows.extra_columns if name != "cluster"]
    return same_kind(rows, map(with_values, rows, values), dict.fromkeys([*kept, *columns]))


def _courses(rows: TadSet, labels: Sequence[str]) -> Floats:
    """A row for each feature and a column for each sample: the strength, or log2 of the fold."""
    prefix = "strength" if isinstance(rows, Boundaries) else "fold"
    values = np.array([[column_number(row, f"{prefix}_{label}") for label in labels] for row in rows]).reshape(
        -1, len(labels)
    )
    return values if prefix == "strength" else np.log2(np.where(values > 0, values, np.nan))


def _draw(
    request: Request, paths: Sequence[PathLike], rows: TadSet, courses: Floats, each: Mapping[str, Samples]
) -> None:
    from lpopt_cli.figures.heat_map import draw_heat_map
    from lpopt_cli.figures.style import write_picture

    if not np.isfinite(courses).all(axis=1).any():
        raise LpoptError(
            f"{source_name(request.features)}: no row has a value in every sample, so none can be drawn; check the maps"
        )
    groups = np.array([row.value("cluster") or 0 for row in rows]) if request.clusters else np.ones(len(rows), int)
    profiles = None
    if isinstance(rows, Boundaries):
        profiles = np.array([_mean_insulation(rows, samples) for samples in each.values()])
    figure = draw_heat_map(courses, groups, list(each), profiles, next(iter(each.values())).resolution)
    for path in paths:
        write_picture(request.outputs, path, figure)


def _mean_insulation(boundaries: TadSet, samples: Samples) -> Floats:
    """The mean of `insulation`'s score in the bins on each side of the boundaries."""
    task = InsulationTask(samples, [USUAL_WINDOW], None)
    sums, counts = np.zeros((2, 2 * _PROFILE_BINS))
    with contextlib.closing(samples):
        for name, rows in by_chromosome(boundaries).items():
            if (chrom := samples.first.names.find(name)) is not None:
                grid = samples.grid(chrom)
                scores = np.pad(task.run((chrom, (0, grid.bins))).log2_scores[0], _PROFILE_BINS, constant_values=np.nan)
                middles = [(row.start + row.end) // 2 for row in rows]
                edges = np.array([grid.nearest_bins(middle, middle)[0] for middle in middles])
                around = scores[edges[:, None] + np.arange(2 * _PROFILE_BINS)]
                sums += np.nansum(around, axis=0)
                counts += np.isfinite(around).sum(axis=0)
    return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)
