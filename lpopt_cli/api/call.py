"""Calling TADs: in one sample, jointly in several, or inside given domains."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from lpopt_cli.api.shared.arguments import Matrices, OneMatrix, OnePath, TadSets, as_list, check_standard_input, files
from lpopt_cli.api.shared.options import CallOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import abbreviate_list, require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.labels import label_files, label_maps
from lpopt_cli.base.log import collect_layouts, collect_warnings
from lpopt_cli.base.output import Outputs
from lpopt_cli.intervals.tad_reader import TadSource, read_tads, source_name
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.model.problem import Span
from lpopt_cli.run.calling import CallColumns, CallTask
from lpopt_cli.run.ctcf_sites import load_sites
from lpopt_cli.run.genome import check_jobs, group_given, reasons_to_skip, run_genome
from lpopt_cli.run.samples import Samples

log = logging.getLogger("lpopt")


@dataclass(frozen=True, kw_only=True)
class ReportedCallOptions(CallOptions):
    """html: Where to write a self-contained report."""

    html: OnePath | None = None


@dataclass(frozen=True)
class CallRequest(ReportedCallOptions):
    """matrix: The contact matrix."""

    matrix: OneMatrix


@dataclass(frozen=True)
class CallJointRequest(ReportedCallOptions):
    """
    matrices: The samples' contact matrices.
    labels: A name for each sample's columns. By default, its file's stem.
    """

    matrices: Matrices
    _: KW_ONLY
    labels: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class NestedRequest(CallJointRequest):
    """tads: The domains to look inside."""

    tads: TadSets


@public_function(CallRequest)
def call(request: CallRequest) -> TadSet:
    """Call nested TADs in one matrix."""
    return _run(request, [request.matrix])


@public_function(CallJointRequest)
def call_joint(request: CallJointRequest) -> TadSet:
    """Call the TADs that two or more samples share."""
    require(len(as_list(request.matrices)) >= 2, "a joint call needs two or more matrices; for one, use call")
    return _run(request, as_list(request.matrices), request.labels)


@public_function(NestedRequest)
def nested(request: NestedRequest) -> TadSet:
    """Call sub-TADs inside given domains, and return both."""
    return _run(request, as_list(request.matrices), request.labels, as_list(request.tads))


@public_function(CallJointRequest)
def callable_chromosomes(request: CallJointRequest) -> list[str]:
    """The chromosomes that a call with these keywords would work on."""
    matrices = as_list(request.matrices)
    samples = Samples(matrices, request.matrix_options(), request.parameters())
    spans = samples.selected_spans()
    skipped = reasons_to_skip(samples, spans, thorough=True)
    chroms = [chrom for chrom in spans if chrom not in skipped]
    sites = load_sites(_pools(request, matrices), samples, chroms, request.min_signal, request.top_peaks)
    samples.close()
    return [chrom for chrom in chroms if sites is None or chrom in sites]


@public_function(CallJointRequest)
def chosen_resolution(request: CallJointRequest) -> int:
    """The bin size that a call with these keywords would work at."""
    with contextlib.closing(
        Samples(as_list(request.matrices), request.matrix_options(), request.parameters())
    ) as samples:
        return samples.resolution


def _pools(options: CallOptions, matrices: Sequence[PathLike]) -> list[list[PathLike]]:
    pools = [as_list(pool) for pool in as_list(options.ctcf)]
    return [[path for pool in pools for path in pool]] if len(matrices) == 1 and pools else pools


def _run(
    options: ReportedCallOptions,
    matrices: list[PathLike],
    given_labels: Sequence[str] = (),
    parents: Sequence[TadSource] | None = None,
) -> TadSet:
    pools = _pools(options, matrices)
    texts = [*(parents or ()), options.motifs, *as_list(options.exclude), *(path for pool in pools for path in pool)]
    check_standard_input(texts)
    labels = label_files(matrices, given_labels, blanks=False)
    with (
        Outputs([options.html], files([*matrices, *texts])) as outputs,
        collect_warnings() as warnings,
        collect_layouts() as layouts,
    ):
        samples, tads = _call(options, matrices, labels, pools, parents)
        tads.report["warnings"] = list(dict.fromkeys([*warnings, *tads.report["warnings"]]))
        tads.report["layouts"] = layouts
        if options.html is not None:
            from lpopt_cli.api.shared.html_reports import call_report

            outputs.write(options.html, call_report(tads, samples, label_maps(matrices, given_labels)))
    return tads


def _call(
    options: CallOptions,
    matrices: list[PathLike],
    labels: Sequence[str],
    pools: list[list[PathLike]],
    parents: Sequence[TadSource] | None,
) -> tuple[Samples, TadSet]:
    require(bool(pools) or not options.require_ctcf, "--require-ctcf needs --ctcf")
    parameters = options.parameters()
    check_jobs(options.jobs)
    require(
        len(pools) in (0, 1, len(matrices)),
        f"--ctcf is given {len(pools)} times for {len(matrices)} matrices; give it once for all, or once for each",
    )
    samples = Samples(matrices, options.matrix_options(), parameters)
    parameters.overlap_bins(samples.resolution)  # refuses a bad window or overlap before any work
    spans = samples.selected_spans()
    given = None
    if parents is not None:
        given = choose_given(read_given(parents, samples), samples, spans)
        spans = {chrom: spans[chrom] for chrom in given}
    skipped = reasons_to_skip(samples, spans)
    chroms = [chrom for chrom in spans if chrom not in skipped]
    sites = load_sites(pools, samples, chroms, options.min_signal, options.top_peaks, options.motifs)
    if sites is None:
        log.info("no --ctcf: every valid bin is a candidate boundary")

    columns = CallColumns(
        labels,
        with_sites=sites is not None and not parameters.require_ctcf,
        with_confidence=True,
        with_anchors=sites is not None,
        with_motifs=options.motifs is not None,
    )
    tads = run_genome(
        CallTask(samples, parameters, columns), spans, skipped, sites=sites, given=given, processes=options.jobs
    )
    tads.report["parameters"] |= {"preset": options.preset, "balance": options.balance, "region": options.region}
    tads.report["parameters"] |= {"min_signal": options.min_signal, "top_peaks": options.top_peaks}
    tads.report["inputs"] = {
        "matrices": [os.fspath(matrix) for matrix in matrices],
        "ctcf": [[os.fspath(path) for path in pool] for pool in pools],
        "motifs": None if options.motifs is None else os.fspath(options.motifs),
        "exclude": [os.fspath(path) for path in as_list(options.exclude)],
        "tads": None if parents is None else source_name(parents),
    }
    if tads:
        log.info("%d TADs on %s", len(tads), abbreviate_list(dict.fromkeys(tad.chrom for tad in tads)))
    else:
        log.warning("no TADs were found; --report shows what was skipped and how many candidates failed the test")
    return samples, tads


def read_given(source: Sequence[TadSource], samples: Samples, fate: str = "left out") -> dict[str, list[Tad]]:
    """The given TADs by chromosome. `fate` is that of those on one that the matrix lacks."""
    tads = read_tads(as_list(source), ChromosomeNames(samples.first.grids))
    return group_given(tads, samples, source_name(source), fate)


def choose_given(groups: dict[str, list[Tad]], samples: Samples, spans: dict[str, Span]) -> dict[str, list[Tad]]:
    """Those that lie inside the spans, in the matrix's order."""
    chosen, whole = {}, samples.matrix_options.region is None
    for chrom, span in spans.items():
        start, end = map(samples.grid(chrom).position, span)
        if inside := [tad for tad in groups.get(chrom, ()) if whole or (start <= tad.start and tad.end <= end)]:
            chosen[chrom] = sort_and_nest(inside)
    return chosen
