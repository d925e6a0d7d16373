"""What a matrix holds."""

from __future__ import annotations

import math
from dataclasses import replace

from lpopt_cli.api.shared.arguments import Matrices, Names, OneTable, PictureOutput, SampleSheet, Tables
from lpopt_cli.api.shared.options import SampleInputs, matrix_options, sample_inputs
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.errors import require
from lpopt_cli.base.labels import label_maps
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.base.units import Length
from lpopt_cli.matrices.open import list_resolutions, open_matrix
from lpopt_cli.normalization.stored_weights import stored_weight_name
from lpopt_cli.run.ctcf_sites import NO_PEAKS, load_sites
from lpopt_cli.run.genome import reasons_to_skip
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.statistics import library_statistics

_STATS_RESOLUTION = 10_000  # of several stored bin sizes, the nearest to this is read


def info(
    matrices: Matrices | None = None,
    *,
    resolution: Length | None = None,
    ctcf: Tables | None = None,
    chrom: str | None = None,
    stats: bool = False,
    labels: Names = (),
    output: PictureOutput | None = None,
    samples: SampleSheet | None = None,
    pool: str | None = None,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
) -> dict[str, Table]:
    """List what some matrices hold, or measure their libraries.

    Parameters
    ----------
    matrices
        One contact matrix or several.
    resolution
        The bin size.
    ctcf
        Peak files, each of which must have peaks on a callable chromosome.
    chrom
        The one chromosome to list, which also names that of a text matrix.
    stats
        Give the tables `stats` and `decay` in place of the others: each library's depth, its share of cis and of long
        contacts, its advised bin size, and its contacts against distance.
    labels
        A name for each matrix in those tables. By default, its file's stem.
    output
        A .png, .svg or .pdf file, in which to draw the contacts against distance.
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
    dict of Table
        The tables `resolutions`, `weights` and, once the resolution is settled, `chromosomes`. A chromosome is
        callable if it is long enough, and has contacts in every matrix and peaks in every file.
    """
    with Request(info, locals()) as request:
        inputs = sample_inputs(request, request.matrices)
        if request.stats:
            return _statistics(request, inputs)
        require(request.output is None and not request.labels, "a picture and --label need --stats")
        return _contents(request, inputs)


def _contents(request: Request, inputs: SampleInputs) -> dict[str, Table]:
    uris = inputs.matrices
    resolution = request.resolution
    chrom = request.chrom
    available = [sizes for uri in uris if (sizes := list_resolutions(uri)) is not None]
    sizes = [size for size in (available or [[]])[0] if size and all(size in others for others in available)]
    samples = None
    if resolution is not None or len(sizes) <= 1:
        size = sizes[0] if resolution is None and sizes else resolution
        samples = Samples(uris, replace(matrix_options(request), resolution=size))
        sizes = sizes or [samples.resolution]
    tables = {"resolutions": Table("Resolutions", ["resolution"], [[size] for size in sizes])}
    opened = samples.matrices if samples else [open_matrix(uri, size, chrom) for uri in uris for size in sizes]
    weights: list[list[Cell]] = [
        [name, str(matrix.source), matrix.resolution, "yes" if name == stored_weight_name(matrix, "auto") else "no"]
        for matrix in opened
        for name in matrix.weight_names
    ]
    tables["weights"] = Table("Weights", ["weights", "matrix", "resolution", "default"], weights)
    if samples:
        spans = samples.selected_spans()
        reasons = reasons_to_skip(samples, spans, thorough=True)
        remaining = [chrom for chrom in spans if chrom not in reasons]
        sites = load_sites([[path] for path in request.ctcf] or inputs.peaks, samples, remaining)
        reasons |= {chrom: NO_PEAKS for chrom in remaining if sites is not None and chrom not in sites}
        rows: list[list[Cell]] = [
            [chrom, grid.end, grid.bins, "no" if chrom in reasons else "yes", reasons.get(chrom)]
            for chrom, grid in samples.first.grids.items()
            if chrom in spans
        ]
        tables["chromosomes"] = Table("Chromosomes", ["chrom", "length", "bins", "callable", "reason"], rows)
        samples.close()
    return tables


def _statistics(request: Request, inputs: SampleInputs) -> dict[str, Table]:
    require(not request.ctcf, "--stats does not use --ctcf; leave one of them out")
    labels = label_maps(inputs.matrices, inputs.labels)
    matrices = []
    chroms: list[str] = []
    for source in inputs.matrices:  # they need not share a bin size or an assembly
        stored = [size for size in list_resolutions(source) or () if size]
        usual = min(stored, key=lambda size: abs(math.log(size / _STATS_RESOLUTION))) if len(stored) > 1 else None
        samples = Samples([source], replace(matrix_options(request), resolution=request.resolution or usual))
        matrices.append(samples.first)
        chroms += samples.selected_spans()
    tables = library_statistics(matrices, labels, dict.fromkeys(chroms))
    if request.output is not None:
        from lpopt_cli.figures.curves import draw_decay
        from lpopt_cli.figures.style import write_picture

        write_picture(request.outputs, request.output, draw_decay(tables["decay"]))
    return tables
