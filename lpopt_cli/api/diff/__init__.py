"""Which TADs and boundaries change between conditions."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from lpopt_cli.api.call import choose_given, read_given
from lpopt_cli.api.diff.chromosome import DiffTask
from lpopt_cli.api.diff.genome import Thresholds, find_changes
from lpopt_cli.api.diff.measurements import measurement_files, pack_results, read_results
from lpopt_cli.api.diff.study import Study, study_of_conditions, study_of_sheet
from lpopt_cli.api.shared.arguments import (
    Conditions,
    OnePath,
    OneTable,
    Paths,
    Tables,
    TadSets,
    as_list,
    check_standard_input,
    files,
)
from lpopt_cli.api.shared.options import RunOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike, split_uri
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.log import collect_layouts, collect_warnings
from lpopt_cli.base.output import Outputs
from lpopt_cli.intervals.sample_sheet import read_sheet
from lpopt_cli.intervals.tad_reader import source_name
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Differences
from lpopt_cli.model.parameters import check_not_negative, check_probability, find_preset
from lpopt_cli.run.ctcf_sites import load_sites
from lpopt_cli.run.genome import check_jobs, reasons_to_skip, run_jobs
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.task import ChromosomeJob, ChromosomeResult

log = logging.getLogger("lpopt")

_REPORTED = ("preset", "balance", "region", "fdr", "tau", "relative", "min_effect")


@dataclass(frozen=True)
class MeasureRequest(RunOptions):
    """
    conditions: Each condition's name with its replicates' matrices, or a list with one matrix for each condition.
        The matrices must hold raw counts.
    samples: A sample sheet, in place of the conditions. It has the columns sample, matrix and any others.
    design: A formula of the sheet's columns, such as "~ donor + condition". The last term is tested.
    reference: The condition that the others are compared with. By default it is the first.
    ctcf: CTCF peaks, which help to find the candidates. Several files are pooled. By default, those of the sheet.
    tads: Any caller's TADs, to be tested in place of our candidates.
    tau: The standard deviation of a TAD's log fold between biological replicates. By default it is measured, or
        without replicates, 0.03.
    relative: Test each change against the genome-wide trend in sharpness, and not against no change.
    """

    conditions: Conditions | None = None
    _: KW_ONLY
    samples: OnePath | None = None
    design: str | None = None
    reference: str | None = None
    ctcf: Tables | None = None
    tads: TadSets | None = None
    tau: float | None = None
    relative: bool = False


@dataclass(frozen=True, kw_only=True)
class DiffRequest(MeasureRequest):
    """
    fdr: The false discovery rate, over the whole run.
    min_effect: Test for an effect beyond this one, in log2.
    measurements: The files that `measure_diff` wrote for the same samples and keywords, or their folder.
    html: Where to write a self-contained report.
    genes: A GTF or BED file of genes, which that report lists for the top events.
    """

    fdr: float = 0.05
    min_effect: float = 0.0
    measurements: Paths | None = None
    html: OnePath | None = None
    genes: OneTable | None = None


@dataclass(frozen=True, kw_only=True)
class SaveMeasurementsRequest(MeasureRequest):
    """output: The .npz file to write."""

    output: OnePath


@public_function(DiffRequest)
def diff(request: DiffRequest) -> Differences:
    """Test which TADs and boundaries differ between conditions, or follow any other term of a design."""
    check_probability(request.fdr, "--fdr")
    check_not_negative(request.min_effect, "--min-effect")
    require(
        request.genes is None or request.html is not None, "--genes is for --html; lpopt annotate adds them to a table"
    )
    parts = measurement_files(as_list(request.measurements))
    with collect_warnings() as warnings, collect_layouts() as layouts:
        study = _read_study(request)
        with Outputs([request.html], files([*_inputs(request, study), *parts, request.genes])) as outputs:
            plan = _Plan(request, study)
            results = plan.measure() if request.measurements is None else plan.read(parts)
            limits = Thresholds(request.fdr, request.min_effect)
            found = find_changes(plan.task, results, plan.foreign, study.names, limits)
            if not any(tad.pvalue is not None for tad in found):
                log.warning("no TAD could be tested; --report shows the depth, and what was skipped")
            report, conditions = found.report, dict[str, list[str]]()
            for sample, matrix in zip(report["diff"]["samples"], study.matrices, strict=True):
                conditions.setdefault(sample["condition"], []).append(os.fspath(matrix))
            report["parameters"] = {name: getattr(request, name) for name in _REPORTED}
            sheet = request.samples and os.fspath(request.samples)
            report["inputs"] = {"conditions": conditions, "samples": sheet, **plan.text_inputs}
            report["warnings"], report["layouts"] = list(dict.fromkeys([*warnings, *report["warnings"]])), layouts
            if request.html is not None:
                from lpopt_cli.api.shared.html_reports import diff_report

                outputs.write(request.html, diff_report(found, plan.task.samples, request.genes))
    return found


@public_function(SaveMeasurementsRequest)
def measure_diff(request: SaveMeasurementsRequest) -> None:
    """Measure some chromosomes and save that, so that `diff` can test all of them later with `measurements`."""
    require(os.fspath(request.output).endswith(".npz"), f"{request.output}: the name of measurements must end in .npz")
    study = _read_study(request)
    with Outputs([request.output], files(_inputs(request, study)), text=False) as outputs:
        plan = _Plan(request, study)
        outputs.write(request.output, pack_results(plan.measure(), plan.settings()))


@public_function(MeasureRequest)
def measurable_chromosomes(request: MeasureRequest) -> list[str]:
    """The chromosomes that `diff` with these keywords would measure."""
    plan = _Plan(request, _read_study(request))
    plan.task.samples.close()
    return plan.chroms


def sheet_files(path: PathLike | None) -> list[PathLike]:
    """A sheet and the files that it names, which no output may replace."""
    return (
        [] if path is None else [path, *(file for sample in read_sheet(Path(path)).values() for file in sample.files)]
    )


def _read_study(request: MeasureRequest) -> Study:
    if request.samples is not None:
        require(not request.conditions, "give --samples or the conditions' matrices, not both")
        return study_of_sheet(Path(request.samples), request.design or "~ condition", request.reference)
    require(request.design is None, "--design needs --samples, a sheet with the columns that it names")
    given = request.conditions
    if not isinstance(given, Mapping):
        given = dict(zip(label_files(as_list(given)), as_list(given), strict=True))
    return study_of_conditions({name: as_list(matrices) for name, matrices in given.items()}, request.reference)


def _inputs(request: MeasureRequest, study: Study) -> list[object]:
    texts = [*as_list(request.tads), *as_list(request.ctcf), *as_list(request.exclude), request.samples]
    check_standard_input(texts)
    return [*study.matrices, *study.peaks, *texts]


class _Plan:
    """The task, and a job for each chromosome."""

    def __init__(self, request: MeasureRequest, study: Study) -> None:
        check_not_negative(request.tau, "--tau")
        check_jobs(request.jobs)
        _warn_of_repeats(study.matrices)
        parameters, peaks = find_preset(request.preset), as_list(request.ctcf) or list(study.peaks)
        samples, tads = Samples(study.matrices, request.matrix_options(), parameters), as_list(request.tads)
        spans, whole = samples.selected_spans(), not (samples.matrix_options.chroms or request.region)
        listed = read_given(tads, samples, "not tested") if tads else {}
        self.foreign: list[Tad] = [tad for chrom in listed if whole and chrom not in spans for tad in listed[chrom]]
        given = choose_given(listed, samples, spans)
        spans = {chrom: spans[chrom] for chrom in given} if tads else spans
        self._request, self._skipped = request, reasons_to_skip(samples, spans)
        self.chroms = [chrom for chrom in spans if chrom not in self._skipped]
        # One job of many may have a chromosome with no peak, which is no fault of the file.
        partial = isinstance(request, SaveMeasurementsRequest)
        sites = load_sites([peaks] if peaks else [], samples, self.chroms, may_miss=partial) or {}
        self._jobs = [ChromosomeJob(chrom, span, sites.get(chrom), given.get(chrom)) for chrom, span in spans.items()]
        self.task = DiffTask(samples, parameters, study.design, request.tau, request.relative)
        self.text_inputs = {
            "ctcf": list(map(os.fspath, peaks)),
            "exclude": list(map(os.fspath, as_list(request.exclude))),
            "tads": source_name(tads) if tads else None,
        }

    def measure(self) -> dict[str, ChromosomeResult]:
        return run_jobs(self.task, self._jobs, self._skipped, self._request.jobs)

    def read(self, paths: list[PathLike]) -> dict[str, ChromosomeResult]:
        """The results that `measure` would give."""
        skipped = [job for job in self._jobs if job.chrom in self._skipped]
        results = read_results(paths, self.settings(), self.chroms) | run_jobs(self.task, skipped, self._skipped, 1)
        return {job.chrom: results[job.chrom] for job in self._jobs}

    def settings(self) -> dict[str, object]:
        """All that the measurements depend on. A file goes by its name and size, as jobs may see other folders."""
        request, samples, design = self._request, self.task.samples, self.task.design
        inputs = {"matrices": [matrix.path for matrix in samples.matrices], "--ctcf": self.text_inputs["ctcf"]}
        inputs |= {"--exclude": as_list(request.exclude), "--tads": as_list(request.tads)}
        settings: dict[str, object] = {
            name: [
                (os.path.basename(file), os.path.isfile(file) and os.path.getsize(file)) for file in files(paths or ())
            ]
            for name, paths in inputs.items()
        }
        settings |= {"--design": [design.matrix.round(9).tolist(), design.tested], "--resolution": samples.resolution}
        return settings | {
            f"--{name}": getattr(request, name) for name in ("preset", "balance", "region", "tau", "relative")
        }


def _warn_of_repeats(matrices: list[PathLike]) -> None:
    places = [(os.path.realpath(path), group) for path, group in map(split_uri, matrices)]
    repeated = {place: matrix for place, matrix in zip(places, matrices, strict=True) if places.count(place) > 1}
    for matrix in repeated.values():
        log.warning("%s is given more than once, but the test takes every sample to have reads of its own", matrix)
