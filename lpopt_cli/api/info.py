"""What a matrix holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from lpopt_cli.api.shared.arguments import Matrices, OnePath, Tables, as_list, files
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.errors import require
from lpopt_cli.base.labels import label_maps
from lpopt_cli.base.output import Outputs, picture_format
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.base.units import Length
from lpopt_cli.matrices.open import list_resolutions, open_matrix
from lpopt_cli.normalization.stored_weights import stored_weight_name
from lpopt_cli.run.ctcf_sites import NO_PEAKS, load_sites
from lpopt_cli.run.genome import reasons_to_skip
from lpopt_cli.run.samples import MatrixOptions, Samples
from lpopt_cli.run.statistics import library_statistics

_STATS_RESOLUTION = 10_000  # of several stored bin sizes, the nearest to this is read


@dataclass(frozen=True)
class InfoRequest:
    """
    matrices: One contact matrix or several.
    resolution: The bin size.
    ctcf: Peak files, each of which must have peaks on a callable chromosome.
    chrom: The one chromosome to list, which also names that of a text matrix.
    stats: Give the tables `stats` and `decay` in place of the others: each library's depth, its share of cis and of
        long contacts, its advised bin size, and its contacts against distance.
    labels: A name for each matrix in those tables. By default, its file's stem.
    output: A .png, .svg or .pdf file, in which to draw the contacts against distance.
    """

    matrices: Matrices
    _: KW_ONLY
    resolution: Length | None = None
    ctcf: Tables | None = None
    chrom: str | None = None
    stats: bool = False
    labels: Sequence[str] = ()
    output: OnePath | None = None


@public_function(InfoRequest)
def info(request: InfoRequest) -> dict[str, Table]:
    """The tables `resolutions`, `weights` and, once the resolution is settled, `chromosomes`.

    A chromosome is callable if it is long enough, and has contacts in every matrix and peaks in every file.
    """
    uris, resolution, chrom = as_list(request.matrices), request.resolution, request.chrom
    require(len(uris) > 0, "give at least one matrix")
    if request.stats:
        return _statistics(request)
    require(request.output is None and not request.labels, "a picture and --label need --stats")
    available = [sizes for uri in uris if (sizes := list_resolutions(uri)) is not None]
    sizes = [size for size in (available or [[]])[0] if size and all(size in others for others in available)]
    samples = None
    if resolution is not None or len(sizes) <= 1:
        size = sizes[0] if resolution is None and sizes else resolution
        samples = Samples(uris, MatrixOptions(size, chroms=as_list(chrom)))
        sizes = sizes or [samples.resolution]
    tables = {"resolutions": Table("Resolutions", ["resolution"], [[size] for size in sizes])}
    opened = samples.matrices if samples else [open_matrix(uri, size, chrom) for uri in uris for size in sizes]
    weights: list[list[Cell]] = [
        [name, matrix.path, matrix.resolution, "yes" if name == stored_weight_name(matrix, "auto") else "no"]
        for matrix in opened
        for name in matrix.weight_names
    ]
    tables["weights"] = Table("Weights", ["weights", "matrix", "resolution", "default"], weights)
    if samples:
        spans = samples.selected_spans()
        reasons = reasons_to_skip(samples, spans, thorough=True)
        remaining = [chrom for chrom in spans if chrom not in reasons]
        sites = load_sites([[path] for path in as_list(request.ctcf)], samples, remaining)
        reasons |= {chrom: NO_PEAKS for chrom in remaining if sites is not None and chrom not in sites}
        rows: list[list[Cell]] = [
            [chrom, grid.end, grid.bins, "no" if chrom in reasons else "yes", reasons.get(chrom)]
            for chrom, grid in samples.first.grids.items()
            if chrom in spans
        ]
        tables["chromosomes"] = Table("Chromosomes", ["chrom", "length", "bins", "callable", "reason"], rows)
        samples.close()
    return tables


def _statistics(request: InfoRequest) -> dict[str, Table]:
    uris, format = as_list(request.matrices), picture_format(request.output)
    require(not as_list(request.ctcf), "--stats does not use --ctcf; leave one of them out")
    labels = label_maps(uris, request.labels)
    with Outputs([request.output], files(uris), text=False) as outputs:
        matrices = []
        for uri in uris:  # they need not share a bin size or an assembly
            stored = [size for size in list_resolutions(uri) or () if size]
            usual = min(stored, key=lambda size: abs(math.log(size / _STATS_RESOLUTION))) if len(stored) > 1 else None
            options = MatrixOptions(request.resolution or usual, chroms=as_list(request.chrom))
            matrices.append(Samples([uri], options).first)
            if request.chrom is not None:
                matrices[-1].chromosome(request.chrom)
        tables = library_statistics(matrices, labels, as_list(request.chrom))
        if request.output is not None:
            from lpopt_cli.figures.curves import draw_decay
            from lpopt_cli.figures.style import render

            outputs.write(request.output, render(draw_decay(tables["decay"]), format, 200))
    return tables
