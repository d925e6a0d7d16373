"""Which TADs and boundaries change between conditions."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from lpopt_cli.api.call import choose_given, read_given
from lpopt_cli.api.shared.arguments import Conditions, OnePath, Tables, TadSets, as_list, check_standard_input, files
from lpopt_cli.api.shared.options import RunOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.api.shared.warnings import collect_warnings
from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike, split_uri
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.output import Outputs
from lpopt_cli.intervals.tad_reader import source_name
from lpopt_cli.intervals.tadset import Differences
from lpopt_cli.model.parameters import check_not_negative, check_probability, find_preset
from lpopt_cli.run.ctcf_sites import load_sites
from lpopt_cli.run.diff.chromosome import DiffTask
from lpopt_cli.run.diff.genome import find_changes
from lpopt_cli.run.genome import check_jobs, reasons_to_skip
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.task import ChromosomeJob

log = logging.getLogger("lpopt")


@dataclass(frozen=True)
class DiffRequest(RunOptions):
    """
    conditions: Each condition's name with its replicates' matrices, or a list with one matrix for each condition.
        The first is the reference. The matrices must hold raw counts.
    ctcf: CTCF peaks, which help to find the candidates. Several files are pooled.
    tads: Any caller's TADs, to be tested in place of our candidates.
    fdr: The false discovery rate, over the whole run.
    tau: The standard deviation of a TAD's log fold between biological replicates. By default it is measured, or
        without replicates, 0.03.
    html: Where to write a self-contained report.
    """

    conditions: Conditions
    _: KW_ONLY
    ctcf: Tables | None = None
    tads: TadSets | None = None
    fdr: float = 0.05
    tau: float | None = None
    html: OnePath | None = None


@public_function(DiffRequest)
def diff(request: DiffRequest) -> Differences:
    """Test which TADs and boundaries differ between two or more conditions."""
    conditions = _named(request.conditions)
    check_probability(request.fdr, "--fdr")
    check_not_negative(request.tau, "--tau")
    check_jobs(request.jobs)
    matrices, peaks = [matrix for own in conditions.values() for matrix in own], as_list(request.ctcf)
    given_tads = as_list(request.tads) or None
    texts = [*(given_tads or ()), *peaks, *as_list(request.exclude)]
    check_standard_input(texts)
    parameters = find_preset(request.preset)
    with Outputs([request.html], files([*matrices, *texts])) as outputs, collect_warnings() as warnings:
        _warn_of_repeats(matrices)
        samples = Samples(matrices, request.matrix_options(), parameters)
        spans = samples.selected_spans()
        listed = {} if given_tads is None else read_given(given_tads, samples, "not tested")
        given = None if given_tads is None else choose_given(listed, samples, spans)
        whole = not (samples.matrix_options.chroms or request.region)
        foreign = [tad for chrom, own in listed.items() if whole and chrom not in spans for tad in own]
        spans = spans if given is None else {chrom: spans[chrom] for chrom in given}
        skipped = reasons_to_skip(samples, spans)
        sites = load_sites([peaks] if peaks else [], samples, [chrom for chrom in spans if chrom not in skipped]) or {}
        jobs = [
            ChromosomeJob(chrom, span, sites.get(chrom), given[chrom] if given else None)
            for chrom, span in spans.items()
        ]
        groups = np.repeat(np.arange(len(conditions)), [len(own) for own in conditions.values()])
        task = DiffTask(samples, parameters, list(conditions), groups)
        found = find_changes(task, jobs, skipped, foreign, request.jobs, request.fdr, request.tau)
        if not any(tad.pvalue is not None for tad in found):
            log.warning("no TAD could be tested; --report shows the depth, and what was skipped")
        report = found.report
        report["parameters"] = {name: getattr(request, name) for name in ("preset", "balance", "region", "fdr", "tau")}
        report["inputs"] = {
            "conditions": {name: [os.fspath(matrix) for matrix in own] for name, own in conditions.items()},
            "ctcf": list(map(os.fspath, peaks)),
            "exclude": list(map(os.fspath, as_list(request.exclude))),
            "tads": None if given_tads is None else source_name(given_tads),
        }
        report["warnings"] = list(dict.fromkeys([*warnings, *report["warnings"]]))
        if request.html is not None:
            from lpopt_cli.api.shared.html_reports import diff_report

            outputs.write(request.html, diff_report(found, samples))
    return found


def _named(given: Conditions) -> dict[str, list[PathLike]]:
    """Names become column names and items of a list with commas."""
    replicates = (
        [as_list(own) for own in given.values()] if isinstance(given, Mapping) else [[m] for m in as_list(given)]
    )
    require(len(replicates) >= 2, "diff needs two or more conditions; give two matrices, or --condition twice")
    require(all(replicates), "each condition needs at least one matrix")
    names = list(given) if isinstance(given, Mapping) else label_files(as_list(given))
    names = [re.sub(r'^[=+@-]|[\s,"\x00-\x1f\x7f\ud800-\udfff]', "_", name.strip()) for name in names]
    require(
        len(set(names) - {"", "."}) == len(names), "each condition needs a name of its own, as in --condition WT=a.cool"
    )
    return dict(zip(names, replicates, strict=True))


def _warn_of_repeats(matrices: list[PathLike]) -> None:
    places = [(os.path.realpath(path), group) for path, group in map(split_uri, matrices)]
    for matrix in {
        place: matrix for place, matrix in zip(places, matrices, strict=True) if places.count(place) > 1
    }.values():
        log.warning("%s is given more than once, but the test takes every sample to have reads of its own", matrix)
