"""Calling TADs: in one sample, jointly in several, or inside given domains."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Sequence
from dataclasses import replace

from lpopt_cli.api.shared.arguments import (
    HtmlOutput,
    Matrices,
    Names,
    OneMatrix,
    OneTable,
    OutputFolder,
    SampleSheet,
    TablePools,
    Tables,
    TadSets,
)
from lpopt_cli.api.shared.options import ReportPlaces, SampleInputs, call_parameters, matrix_options, sample_inputs
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import abbreviate_list, require
from lpopt_cli.base.labels import label_files, label_maps
from lpopt_cli.base.limits import MAX_BOOTSTRAP_DRAWS
from lpopt_cli.base.log import collect_layouts, collect_warnings
from lpopt_cli.base.sources import TextSource
from lpopt_cli.base.units import Length
from lpopt_cli.intervals.tad_reader import TadSource, read_tads, source_name
from lpopt_cli.intervals.tads import with_values
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.model.parameters import Solver
from lpopt_cli.run.calling import CallColumns, CallTask
from lpopt_cli.run.ctcf_sites import load_sites
from lpopt_cli.run.genome import check_jobs, choose_given, group_given, reasons_to_skip, run_genome
from lpopt_cli.run.samples import MatrixOptions, Samples

log = logging.getLogger("lpopt")


def call(
    matrix: OneMatrix | None = None,
    *,
    html: HtmlOutput | None = None,
    ctcf: TablePools | None = None,
    motifs: OneTable | None = None,
    min_signal: float | None = None,
    top_peaks: int | None = None,
    require_ctcf: bool | None = None,
    levels: int | None = None,
    quantile: float | Sequence[float] | None = None,
    window: Length | None = None,
    overlap: Length | None = None,
    max_tads: int | None = None,
    pvalue: float | None = None,
    fdr: float | None = None,
    min_fold: float | None = None,
    solver: Solver | None = None,
    preset: str = "default",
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
    bootstrap: int | None = None,
    figures: OutputFolder | None = None,
) -> TadSet:
    """Call nested TADs in one matrix.

    Parameters
    ----------
    matrix
        The contact matrix.
    html
        Where to write a self-contained report.
    ctcf
        CTCF peaks. For one matrix, several files are pooled. For several matrices, give one file for all, or a list
        with an entry for each; an entry that is a list is pooled.
    motifs
        Stranded motifs, as BED6 or FIMO's table. They help to pick anchors, and add their orientation.
    min_signal
        Use only peaks with at least this signal value.
    top_peaks
        Use only each sample's so many strongest peaks, genome-wide.
    require_ctcf
        Allow boundaries only in bins with a peak.
    levels
        The total depth of nesting.
    quantile
        The threshold of level 1, or a list with that of each level.
    window
        The reach of a threshold, and the longest TAD.
    overlap
        The overlap of neighbouring windows.
    max_tads
        At most so many TADs in a window or parent.
    pvalue
        Keep TADs below this p-value.
    fdr
        Also apply Benjamini and Hochberg's step at this rate, for each chromosome and level. It is a stricter cut and
        no error rate, as the candidates were chosen on the same map.
    min_fold
        The least enrichment over the flanks.
    solver
        "highs" or "dp". Both give the same TADs.
    preset
        The name of a set of parameters. Any keyword that is given overrides it.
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
    bootstrap
        Call so many resampled maps too, for each TAD's `support` and the intervals of its ends.
    figures
        A folder for each figure of the report as a PDF, with its numbers.

    Returns
    -------
    TadSet
        The TADs. For a sheet, they have the column `sample`, and `by_sample` holds each sample's own.
    """
    with Request(call, locals()) as request:
        inputs = sample_inputs(request, request.matrix)
        return _run(request, inputs) if request.samples is None else _call_each(request, inputs)


def call_joint(
    matrices: Matrices | None = None,
    *,
    labels: Names = (),
    html: HtmlOutput | None = None,
    ctcf: TablePools | None = None,
    motifs: OneTable | None = None,
    min_signal: float | None = None,
    top_peaks: int | None = None,
    require_ctcf: bool | None = None,
    levels: int | None = None,
    quantile: float | Sequence[float] | None = None,
    window: Length | None = None,
    overlap: Length | None = None,
    max_tads: int | None = None,
    pvalue: float | None = None,
    fdr: float | None = None,
    min_fold: float | None = None,
    solver: Solver | None = None,
    preset: str = "default",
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
    bootstrap: int | None = None,
    figures: OutputFolder | None = None,
) -> TadSet:
    """Call the TADs that two or more samples share.

    Parameters
    ----------
    matrices
        The samples' contact matrices.
    labels
        A name for each sample's columns. By default, its file's stem.
    html, ctcf, motifs, min_signal, top_peaks, require_ctcf, levels, quantile, window
        As in `call`.
    overlap, max_tads, pvalue, fdr, min_fold, solver, preset, chrom, region
        As in `call`.
    jobs, resolution, balance, exclude, samples, pool, skip_chrom, chrom_alias, bootstrap
        As in `call`.
    figures
        As in `call`.

    Returns
    -------
    TadSet
        The shared TADs, with each sample's p-value and fold.
    """
    with Request(call_joint, locals()) as request:
        inputs = sample_inputs(request, request.matrices)
        require(len(inputs.matrices) >= 2, "a joint call needs two or more matrices; for one, use call")
        return _run(request, inputs)


def nested(
    matrices: Matrices,
    *,
    tads: TadSets,
    labels: Names = (),
    html: HtmlOutput | None = None,
    ctcf: TablePools | None = None,
    motifs: OneTable | None = None,
    min_signal: float | None = None,
    top_peaks: int | None = None,
    require_ctcf: bool | None = None,
    levels: int | None = None,
    quantile: float | Sequence[float] | None = None,
    window: Length | None = None,
    overlap: Length | None = None,
    max_tads: int | None = None,
    pvalue: float | None = None,
    fdr: float | None = None,
    min_fold: float | None = None,
    solver: Solver | None = None,
    preset: str = "default",
    chrom: Names | None = None,
    region: str | None = None,
    jobs: int = 1,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Tables | None = None,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
    figures: OutputFolder | None = None,
) -> TadSet:
    """Call sub-TADs inside given domains, and return both.

    Parameters
    ----------
    matrices
        The samples' contact matrices.
    tads
        The domains to look inside.
    labels
        A name for each sample's columns. By default, its file's stem.
    html, ctcf, motifs, min_signal, top_peaks, require_ctcf, levels, quantile, window
        As in `call`.
    overlap, max_tads, pvalue, fdr, min_fold, solver, preset, chrom, region
        As in `call`.
    jobs, resolution, balance, exclude, skip_chrom, chrom_alias, figures
        As in `call`.

    Returns
    -------
    TadSet
        The given domains, tested on the matrices, and the TADs inside them.
    """
    with Request(nested, locals()) as request:
        require(bool(request.tads), "give the domains to look inside, as tads")
        return _run(request, sample_inputs(request, request.matrices), request.tads)


def _planned_inputs(request: Request) -> SampleInputs:
    return sample_inputs(request, request.values.get("matrix") or request.values.get("matrices"))


def callable_chromosomes(request: Request) -> list[str]:
    """List the chromosomes that a call with these arguments would work on."""
    inputs = _planned_inputs(request)
    with contextlib.closing(Samples(inputs.matrices, matrix_options(request), call_parameters(request))) as samples:
        spans = samples.selected_spans()
        skipped = reasons_to_skip(samples, spans, thorough=True)
        chroms = [chrom for chrom in spans if chrom not in skipped]
        sites = load_sites(_peak_pools(request, inputs), samples, chroms, request.min_signal, request.top_peaks)
    return [chrom for chrom in chroms if sites is None or chrom in sites]


def chosen_resolution(request: Request) -> int:
    """Find the bin size that a call with these arguments would work at."""
    matrices = _planned_inputs(request).matrices
    with contextlib.closing(Samples(matrices, matrix_options(request), call_parameters(request))) as samples:
        return samples.resolution


def _peak_pools(request: Request, inputs: SampleInputs) -> list[list[TextSource]]:
    """The files that are pooled for each sample, or one pool for all. `ctcf` overrides the sheet's."""
    pools: list[list[TextSource]] = request.ctcf or inputs.peaks
    if len(inputs.matrices) == 1 and pools:
        return [[path for pool in pools for path in pool]]
    return pools


def _call_each(request: Request, inputs: SampleInputs) -> TadSet:
    """Call each sample of a sheet by itself. With -r auto, all get the bin size that the shallowest supports."""
    places = {name: ReportPlaces.of(request).for_sample(name, request.outputs) for name in inputs.labels}
    size = matrix_options(request).bin_size(inputs.matrices, call_parameters(request))
    by_sample = {}
    for index, name in enumerate(inputs.labels):
        one = SampleInputs([inputs.matrices[index]], [name], inputs.peaks[index : index + 1])
        by_sample[name] = _run(request, one, places=places[name], resolution=size)
    rows = (with_values(tad, {"sample": name}) for name, tads in by_sample.items() for tad in tads)
    together = TadSet(rows, extra_columns=[*by_sample[inputs.labels[0]].extra_columns, "sample"])
    together.by_sample = by_sample
    return together


def _run(
    request: Request,
    inputs: SampleInputs,
    parents: Sequence[TadSource] = (),
    *,
    places: ReportPlaces | None = None,
    resolution: int | None = None,
) -> TadSet:
    """Call, and write the report if one is asked for."""
    options = replace(matrix_options(request), resolution=resolution or request.resolution)
    with collect_warnings() as warnings, collect_layouts() as layouts:
        samples, tads = _call(request, inputs, options, parents)
    tads.report["warnings"] = list(dict.fromkeys([*warnings, *tads.report["warnings"]]))
    tads.report["layouts"] = layouts
    places = places or ReportPlaces.of(request)
    if places.wanted:
        from lpopt_cli.api.shared.html_reports import call_report

        places.write(request.outputs, call_report(tads, samples, label_maps(inputs.matrices, inputs.labels)))
    return tads


def _call(
    request: Request, inputs: SampleInputs, options: MatrixOptions, parents: Sequence[TadSource]
) -> tuple[Samples, TadSet]:
    matrices = inputs.matrices
    labels = label_files(matrices, inputs.labels, blanks=False)
    pools = _peak_pools(request, inputs)
    parameters = call_parameters(request)
    draws = request.values.get("bootstrap")
    require(bool(pools) or not request.require_ctcf, "--require-ctcf needs --ctcf")
    require(
        draws is None or 1 <= draws <= MAX_BOOTSTRAP_DRAWS,
        f"--bootstrap must be from 1 to the limit of {MAX_BOOTSTRAP_DRAWS:,}, not {draws}",
    )
    check_jobs(request.jobs)
    require(
        len(pools) in (0, 1, len(matrices)),
        f"--ctcf is given {len(pools)} times for {len(matrices)} matrices; give it once for all, or once for each",
    )
    samples = Samples(matrices, options, parameters)
    parameters.overlap_bins(samples.resolution)  # refuses a bad window or overlap before any work
    spans = samples.selected_spans()
    given = None
    if parents:
        domains = read_tads(parents, ChromosomeNames(samples.first.grids))
        given = choose_given(group_given(domains, samples, source_name(parents), "left out"), samples, spans)
        spans = {chrom: spans[chrom] for chrom in given}
    skipped = reasons_to_skip(samples, spans)
    chroms = [chrom for chrom in spans if chrom not in skipped]
    sites = load_sites(pools, samples, chroms, request.min_signal, request.top_peaks, request.motifs)
    if sites is None:
        log.debug("no --ctcf: every valid bin is a candidate boundary")
    columns = CallColumns(
        labels,
        with_sites=sites is not None and not parameters.require_ctcf,
        with_confidence=True,
        with_anchors=sites is not None,
        with_motifs=request.motifs is not None,
        with_corners=parameters.measures_corners,
        with_support=draws is not None,
    )
    task = CallTask(samples, parameters, columns, draws=draws or 0)
    tads = run_genome(task, spans, skipped, sites=sites, given=given, processes=request.jobs)
    reported = ("preset", "balance", "region", "min_signal", "top_peaks")
    tads.report["parameters"] |= {name: request.values[name] for name in reported} | {"bootstrap": draws}
    tads.report["inputs"] = {
        "matrices": [os.fspath(matrix) for matrix in matrices],
        "ctcf": [[os.fspath(path) for path in pool] for pool in pools],
        "motifs": None if request.motifs is None else os.fspath(request.motifs),
        "exclude": [os.fspath(path) for path in request.exclude],
        "tads": source_name(parents) if parents else None,
    }
    sample = f"{labels[0]}: " if inputs.labels and len(labels) == 1 else ""
    if tads:
        log.info("%s%d TADs on %s", sample, len(tads), abbreviate_list(dict.fromkeys(tad.chrom for tad in tads)))
    else:
        log.warning(
            "%sno TADs were found; --report shows what was skipped and how many candidates failed the test", sample
        )
    return samples, tads
