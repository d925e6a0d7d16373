"""Which TADs and boundaries change between conditions."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping
from typing import Literal

from lpopt_cli.analysis.genes import read_gene_index
from lpopt_cli.api.diff.chromosome import DiffTask
from lpopt_cli.api.diff.genome import Thresholds, find_changes
from lpopt_cli.api.diff.measurements import pack_results, read_results
from lpopt_cli.api.diff.study import Study, study_of_conditions, study_of_sheet
from lpopt_cli.api.shared.arguments import (
    BinaryOutput,
    Conditions,
    FilesOrFolders,
    HtmlOutput,
    Names,
    OneTable,
    OutputFolder,
    SampleSheet,
    Tables,
    TadSets,
)
from lpopt_cli.api.shared.options import ReportPlaces, matrix_options
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.chromosomes import ChromosomeNames, skipped_chromosomes
from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike, split_uri
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.log import collect_layouts, collect_warnings
from lpopt_cli.base.sources import MatrixSource, TextSource
from lpopt_cli.base.units import Length
from lpopt_cli.intervals.tad_reader import AS_BOUNDARIES, read_tads, source_name
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Boundaries, Differences, TadSet
from lpopt_cli.model.parameters import check_not_negative, check_probability, find_preset
from lpopt_cli.run.ctcf_sites import load_sites
from lpopt_cli.run.genome import check_jobs, choose_given, group_given, reasons_to_skip, run_jobs
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.task import ChromosomeJob, ChromosomeResult

log = logging.getLogger("lpopt")

_REPORTED = ("preset", "balance", "region", "fdr", "tau", "relative", "min_effect")


def diff(
    conditions: Conditions | None = None,
    *,
    fdr: float = 0.05,
    min_effect: float = 0.0,
    measurements: FilesOrFolders | None = None,
    html: HtmlOutput | None = None,
    genes: OneTable | None = None,
    samples: SampleSheet | None = None,
    design: str | None = None,
    reference: str | None = None,
    ctcf: Tables | None = None,
    tads: TadSets | None = None,
    tau: float | None = None,
    relative: bool = False,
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
) -> Differences:
    """Test which TADs and boundaries differ between conditions, or follow any other term of a design.

    Parameters
    ----------
    conditions
        Each condition's name with its replicates' matrices, or a list with one matrix for each condition. The
        matrices must hold raw counts.
    fdr
        The false discovery rate, over the whole run.
    min_effect
        Test for an effect beyond this one, in log2.
    measurements
        The files that `measure_diff` wrote for the same samples and keywords, or their folder.
    html
        Where to write a self-contained report.
    genes
        A GTF or BED file of genes, which that report lists for the top events.
    samples
        A sample sheet, in place of the conditions. It has the columns sample, matrix and any others.
    design
        A formula of the sheet's columns, such as "~ donor + condition". The last term is tested.
    reference
        The condition that the others are compared with. By default it is the first.
    ctcf
        CTCF peaks, which help to find the candidates. Several files are pooled. By default, those of the sheet.
    tads
        Any caller's TADs or boundaries, to be tested in place of our candidates.
    tau
        The standard deviation of a TAD's log fold between biological replicates. By default it is measured, or
        without replicates, 0.03.
    relative
        Test each change against the genome-wide trend in sharpness, and not against no change.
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
    skip_chrom
        Chromosomes to leave out. In a name, * stands for any text.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.
    figures
        A folder for each figure of the report as a PDF, with its numbers.

    Returns
    -------
    Differences
        Every tested TAD, with the boundaries and the events.
    """
    with Request(diff, locals()) as request:
        check_probability(request.fdr, "--fdr")
        check_not_negative(request.min_effect, "--min-effect")
        places = ReportPlaces.of(request)
        require(request.genes is None or places.wanted, "--genes is for --html; lpopt annotate adds them to a table")
        with collect_warnings() as warnings, collect_layouts() as layouts:
            study = _read_study(request)
            plan = _Plan(request, study)
            gene_index = None if request.genes is None else read_gene_index(request.genes, plan.chroms)
            saved = [file for files in request.measurements for file in files]
            results = plan.read(saved) if request.measurements else plan.measure()
            found = find_changes(plan.task, results, plan.foreign, study, Thresholds(request.fdr, request.min_effect))
            if not any(row.pvalue is not None for row in found):
                log.warning("no TAD could be tested; --report shows the depth, and what was skipped")
        report = found.report
        by_condition: dict[str, list[str]] = {}
        for condition, matrix in zip(study.conditions, study.matrices, strict=True):
            by_condition.setdefault(condition, []).append(os.fspath(matrix))
        report["parameters"] = {name: request.values[name] for name in _REPORTED}
        sheet = request.samples and os.fspath(request.samples.source)
        report["inputs"] = {"conditions": by_condition, "samples": sheet, **plan.text_inputs}
        report["warnings"] = list(dict.fromkeys([*warnings, *report["warnings"]]))
        report["layouts"] = layouts
        if places.wanted:
            from lpopt_cli.api.shared.html_reports import diff_report

            places.write(request.outputs, diff_report(found, plan.task.samples, gene_index))
        return found


def measure_diff(
    conditions: Conditions | None = None,
    *,
    output: BinaryOutput,
    samples: SampleSheet | None = None,
    design: str | None = None,
    reference: str | None = None,
    ctcf: Tables | None = None,
    tads: TadSets | None = None,
    tau: float | None = None,
    relative: bool = False,
    preset: str = "default",
    chrom: Names | None = None,
    region: str | None = None,
    jobs: int = 1,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Tables | None = None,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
) -> None:
    """Measure some chromosomes and save that, so that `diff` can test all of them later with `measurements`.

    Parameters
    ----------
    output
        The .npz file to write.
    conditions, samples, design, reference, ctcf, tads, tau, relative, preset
        As in `diff`.
    chrom, region, jobs, resolution, balance, exclude, skip_chrom, chrom_alias
        As in `diff`.
    """
    with Request(measure_diff, locals()) as request:
        require(
            os.fspath(request.output).endswith(".npz"), f"{request.output}: the name of measurements must end in .npz"
        )
        plan = _Plan(request, _read_study(request))
        request.outputs.write(request.output, pack_results(plan.measure(), plan.settings()))


def measurable_chromosomes(request: Request) -> list[str]:
    """List the chromosomes that `diff` with these arguments would measure."""
    plan = _Plan(request, _read_study(request))
    plan.task.samples.close()
    return plan.chroms


def _read_study(request: Request) -> Study:
    if request.samples is not None:
        require(not request.conditions, "give --samples or the conditions' matrices, not both")
        return study_of_sheet(request.samples, request.design or "~ condition", request.reference)
    require(request.design is None, "--design needs --samples, a sheet with the columns that it names")
    given = request.conditions
    if not isinstance(given, Mapping):
        given = {label: [matrix] for label, matrix in zip(label_files(given), given, strict=True)}
    return study_of_conditions(given, request.reference)


class _Plan:
    """The task, and a job for each chromosome."""

    def __init__(self, request: Request, study: Study) -> None:
        check_not_negative(request.tau, "--tau")
        check_jobs(request.jobs)

        parameters = find_preset(request.preset)
        peaks = request.ctcf or list(study.peaks)
        samples = Samples(study.matrices, matrix_options(request), parameters)
        tads = request.tads
        spans = samples.selected_spans()
        whole = not (samples.matrix_options.chroms or request.region)
        rows = read_tads(tads, ChromosomeNames(samples.first.grids), AS_BOUNDARIES)
        listed = group_given(rows, samples, source_name(tads), "not tested")
        foreign = [chrom for chrom in listed if whole and chrom not in samples.first.grids]
        foreign = [chrom for chrom in foreign if chrom not in skipped_chromosomes(foreign, request.skip_chrom)]
        self.foreign: list[Tad] = [tad for chrom in foreign for tad in listed[chrom]]
        # A chromosome without listed rows is measured too, as the trend and the variance come from the map's own TADs.
        given = choose_given(listed, samples, spans)
        self._request = request
        self._skipped = reasons_to_skip(samples, spans)
        self.chroms = [chrom for chrom in spans if chrom not in self._skipped]
        # One job of many may have a chromosome with no peak, which is no fault of the file.
        partial = "output" in request.values
        sites = load_sites([peaks] if peaks else [], samples, self.chroms, may_miss=partial) or {}
        self._jobs = [ChromosomeJob(chrom, span, sites.get(chrom), given.get(chrom)) for chrom, span in spans.items()]
        self._peaks = peaks
        kind: Literal["TADs", "boundaries"] = "boundaries" if isinstance(rows, Boundaries) else "TADs"
        self.task = DiffTask(samples, parameters, study.design, request.tau, request.relative, kind if tads else None)
        self.text_inputs = {
            "ctcf": list(map(os.fspath, peaks)),
            "exclude": list(map(os.fspath, request.exclude)),
            "tads": source_name(tads) if tads else None,
        }

    def measure(self) -> dict[str, ChromosomeResult]:
        return run_jobs(self.task, self._jobs, self._skipped, self._request.jobs)

    def read(self, paths: list[PathLike]) -> dict[str, ChromosomeResult]:
        """The results that `measure` would give."""
        skipped = [job for job in self._jobs if job.chrom in self._skipped]
        with_rows = [job.chrom for job in self._jobs if job.given or not self.task.given]
        results = read_results(paths, self.settings(), self.chroms, with_rows)
        results |= run_jobs(self.task, skipped, self._skipped, 1)
        return {job.chrom: results[job.chrom] for job in self._jobs if job.chrom in results}

    def settings(self) -> dict[str, object]:
        """All that the measurements depend on. A file goes by its name and size, as jobs may see other folders."""
        request = self._request
        samples = self.task.samples
        design = self.task.design
        inputs = {"matrices": [matrix.source for matrix in samples.matrices], "--ctcf": self._peaks}
        inputs |= {
            "--exclude": request.exclude,
            "--tads": [source for source in request.tads if not isinstance(source, TadSet)],
        }
        settings: dict[str, object] = {
            name: list(map(_name_and_size, _files(sources))) for name, sources in inputs.items()
        }
        groups = [[split_uri(part)[1] for part in matrix.source.parts] for matrix in samples.matrices]
        settings |= {"groups of the matrices": groups}
        settings |= {"--design": [design.matrix.round(9).tolist(), design.tested], "--resolution": samples.resolution}
        return settings | {
            f"--{name}": getattr(request, name) for name in ("preset", "balance", "region", "tau", "relative")
        }


def _files(sources: Iterable[MatrixSource | TextSource]) -> list[str]:
    each = (
        [split_uri(part)[0] for part in source.parts] if isinstance(source, MatrixSource) else source.files
        for source in sources
    )
    return [file for files in each for file in files]


def _name_and_size(file: str) -> tuple[str, int | bool]:
    return os.path.basename(file), os.path.isfile(file) and os.path.getsize(file)
