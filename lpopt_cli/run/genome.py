"""A whole run: plan the chromosomes, hand them out, and gather TADs, messages and the report."""

import contextlib
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Integral

from lpopt_cli.base.chromosomes import skipped_chromosomes
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.limits import MAX_JOBS
from lpopt_cli.base.report import RunReport
from lpopt_cli.base.version import __version__
from lpopt_cli.intervals.columns import find_column, newest_last
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import Boundaries, TadSet
from lpopt_cli.model.hierarchical.chunk import LENGTH_PENALTY
from lpopt_cli.model.parameters import HierarchicalMethod, Parameters
from lpopt_cli.model.problem import Span
from lpopt_cli.run import advice
from lpopt_cli.run.calling import BoundaryTask, CallColumns, CallTask
from lpopt_cli.run.ctcf_sites import NO_PEAKS, CtcfSites
from lpopt_cli.run.samples import EMPTY, TOO_SHORT, Samples
from lpopt_cli.run.task import ChromosomeJob, ChromosomeResult, ChromosomeTask
from lpopt_cli.run.workers import map_unordered

log = logging.getLogger("lpopt")
progress = logging.getLogger("lpopt.progress")


def check_jobs(jobs: int) -> None:
    require(
        isinstance(jobs, Integral) and 1 <= jobs <= MAX_JOBS,
        f"--jobs must be a whole number from 1 to the limit of {MAX_JOBS}, not {jobs}",
    )


def reasons_to_skip(samples: Samples, spans: Mapping[str, Span], thorough: bool = False) -> dict[str, str]:
    return {chrom: reason for chrom, span in spans.items() if (reason := samples.reason_to_skip(chrom, span, thorough))}


def group_given(tads: TadSet, samples: Samples, source: str, consequence: str) -> dict[str, list[Tad]]:
    """Given TADs by chromosome, stripped of the results of any earlier test."""
    groups: dict[str, list[Tad]] = {}
    for tad in tads:
        extra = {name: cell for name, cell in tad.extra.items() if not find_column(name).measured}
        groups.setdefault(tad.chrom, []).append(replace(tad, pvalue=None, fold=None, score=0, extra=extra))
    check_chromosomes(groups, samples, source, consequence)
    return groups


def choose_given(groups: dict[str, list[Tad]], samples: Samples, spans: dict[str, Span]) -> dict[str, list[Tad]]:
    """Keep the given TADs that lie inside the spans, in the matrix's order."""
    chosen = {}
    whole = samples.matrix_options.region is None
    for chrom, span in spans.items():
        start, end = map(samples.grid(chrom).position, span)
        if inside := [tad for tad in groups.get(chrom, ()) if whole or (start <= tad.start and tad.end <= end)]:
            chosen[chrom] = sort_and_nest(inside)
    return chosen


def check_chromosomes(chroms: Collection[str], samples: Samples, source: str, consequence: str) -> None:
    """Refuse a file whose TADs all lie on chromosomes that the matrix lacks, and warn if only some do.

    `consequence` says what becomes of those TADs.
    """
    skipped = skipped_chromosomes(
        [chrom for chrom in chroms if chrom not in samples.first.grids], samples.matrix_options.skipped
    )
    foreign = [chrom for chrom in chroms if chrom not in samples.first.grids and chrom not in skipped]
    if foreign and len(foreign) == len(chroms):
        raise LpoptError(
            f"{source}: the TADs are on {abbreviate_list(chroms)}, but {samples.first.path} has "
            f"{abbreviate_list(samples.first.grids)}; check the names and the assembly"
        )
    if foreign:
        log.warning("%s: TADs on %s are %s, as the matrix lacks them", source, abbreviate_list(foreign), consequence)


def kept_columns(tads: TadSet, refilled: Collection[str]) -> list[str]:
    """The further columns of given TADs that still hold after a new test, or that it fills again."""
    return [name for name in tads.extra_columns if name in refilled or not find_column(name).measured]


def run_genome(
    task: CallTask,
    spans: Mapping[str, Span],
    skipped: Mapping[str, str],
    *,
    sites: Mapping[str, CtcfSites] | None = None,
    given: Mapping[str, Sequence[Tad]] | None = None,
    processes: int = 1,
) -> TadSet:
    """Call the spans, or with `given`, test those TADs and look inside them. `skipped` holds reasons."""
    jobs = []
    skipped = dict(skipped)
    for chrom, span in spans.items():
        given_tads = None if given is None else given[chrom]
        peaks = None if sites is None else sites.get(chrom)
        if sites is not None and peaks is None and chrom not in skipped:
            if given_tads is None:
                skipped[chrom] = NO_PEAKS
            else:
                peaks = CtcfSites.none(task.samples.grid(chrom).bins)
                log.warning("%s has %s, so no TADs are sought inside those given", chrom, NO_PEAKS)
        jobs.append(ChromosomeJob(chrom, span, peaks, given_tads))
    results = run_jobs(task, jobs, skipped, processes)
    tads = sort_and_nest(tad for result in results.values() for tad in result.tads)
    return TadSet(tads, extra_columns=task.columns.names, report=make_report(task, results))


def run_jobs(
    task: ChromosomeTask, jobs: Sequence[ChromosomeJob], skipped: Mapping[str, str], processes: int
) -> dict[str, ChromosomeResult]:
    """Each chromosome's outcome, in the jobs' order."""
    results = {job.chrom: ChromosomeResult(list(job.given or ()), {"skipped": skipped.get(job.chrom)}) for job in jobs}
    # The longest go first, so that workers finish together.
    jobs = sorted((job for job in jobs if job.chrom not in skipped), key=lambda job: job.span[0] - job.span[1])
    task.samples.close()
    with contextlib.closing(task.samples), contextlib.closing(map_unordered(task.run, jobs, processes)) as finished:
        progress.debug("0 of %d chromosomes", len(jobs))
        for done, (job, result) in enumerate(finished, 1):
            results[job.chrom] = result
            log.debug("%s: %d TADs", job.chrom, len(result.tads))
            progress.debug("%d of %d chromosomes", done, len(jobs))
    progress.debug("")
    return results


def reported_parameters(parameters: Parameters, window: int, overlap: int) -> dict[str, object]:
    """The report's `parameters`. Its keys are released, so they are written out here and follow no field's name."""
    method: dict[str, object] = {}
    if isinstance(hierarchical := parameters.method, HierarchicalMethod):
        weights = hierarchical.score
        method = {
            "window": hierarchical.window,
            "typical": hierarchical.typical,
            "finest": hierarchical.finest,
            "shortest": hierarchical.shortest,
            "least_contrast": hierarchical.least_contrast,
            "off_site_fold": hierarchical.off_site_fold,
            "block_levels": hierarchical.block_levels,
            "ring": hierarchical.circular,
            "score": {
                "base": weights.base,
                "ends": weights.ends,
                "corner": weights.corner,
                "edges": weights.edges,
                "filled": weights.filled,
                "length": weights.length,
                "site": weights.site,
                "long_corner": float(LENGTH_PENALTY),
                "block": weights.block,
                "outward_base": weights.outward_base,
                "outward": weights.outward,
            },
        }
    return {
        "levels": parameters.levels,
        "quantile": parameters.quantile,
        "window": window,
        "overlap": overlap,
        "max_tads": parameters.max_tads,
        "pvalue": parameters.pvalue,
        "fdr": parameters.fdr,
        "min_fold": parameters.min_fold,
        "require_ctcf": parameters.require_ctcf,
        "solver": parameters.solver,
        "method": method,
    }


def make_report(task: ChromosomeTask, results: Mapping[str, ChromosomeResult]) -> RunReport:
    """Build the report of a run, and log its messages."""
    samples = task.samples
    parameters = task.parameters
    resolution = task.samples.resolution
    window = parameters.window_bins(resolution)
    overlap = parameters.overlap_bins(resolution)
    return {
        "version": __version__,
        "resolution": resolution,
        "parameters": reported_parameters(parameters, window * resolution, overlap * resolution),
        "chromosomes": {
            chrom: {
                "start": samples.grid(chrom).start,
                "end": samples.grid(chrom).end,
                "skipped": None,
                **result.report,
            }
            for chrom, result in results.items()
        },
        "warnings": _summarize(task, results),
    }


def weights_log_level(source: str) -> int:
    """A user must know when a map is not used as its file says, but not that its stored weights apply."""
    return logging.DEBUG if source.startswith("weight (") else logging.INFO


def _summarize(task: ChromosomeTask, results: Mapping[str, ChromosomeResult]) -> list[str]:
    """Log each distinct message once, with the chromosomes that it concerns. Returns the warnings."""
    messages: dict[tuple[int, str], list[str]] = {}
    for chrom, result in results.items():
        logged = [(logging.WARNING, warning) for warning in result.warnings]
        for matrix, source in zip(task.samples.matrices, result.report.get("weights", ()), strict=False):
            logged.append((weights_log_level(source), f"{matrix.path}: weights: {source}"))
        if (reason := result.report.get("skipped")) in (TOO_SHORT, EMPTY):
            logged.append((logging.INFO, f"skipped for having {TOO_SHORT} or {EMPTY}"))
        elif reason:
            logged.append((logging.WARNING, f"skipped: {reason}"))
        for message in dict.fromkeys(logged):
            messages.setdefault(message, []).append(chrom)
    lines = [(level, f"{text} [{abbreviate_list(chroms)}]") for (level, text), chroms in messages.items()]
    diagnostics = {chrom: result.diagnostics for chrom, result in results.items()}
    valid_bins = sum(result.report.get("valid_bins", 0) for result in results.values())
    warnings = advice.run_warnings(task.samples, diagnostics, valid_bins)
    lines += [(logging.WARNING, warning) for warning in warnings]
    if (note := advice.long_domain_note(task.samples.resolution, diagnostics)) and not any(note in w for w in warnings):
        lines.append((logging.INFO, note))
    for level, line in lines:
        log.log(level, "%s", line)
    return [line for level, line in lines if level == logging.WARNING]


def measure_given(
    rows: TadSet, samples: Samples, parameters: Parameters, labels: Sequence[str], source: str, processes: int
) -> TadSet:
    """Test TADs on the samples, or measure the strength of boundaries. Rows on other chromosomes get no values."""
    given = group_given(rows, samples, source, "not tested")
    spans = {chrom: (0, grid.bins) for chrom, grid in samples.first.grids.items() if chrom in given}
    task: CallTask | BoundaryTask
    if isinstance(rows, Boundaries):
        task = BoundaryTask(samples, parameters, labels)
        first = []
        filled = task.column_names
    else:
        columns = CallColumns(labels, with_corners=parameters.measures_corners)
        task = CallTask(samples, parameters, columns, only_tests=True)
        first = columns.tests
        filled = columns.names
    jobs = [ChromosomeJob(chrom, span, given=given[chrom]) for chrom, span in spans.items()]
    results = run_jobs(task, jobs, reasons_to_skip(samples, spans), processes)
    tested = sort_and_nest(tad for result in results.values() for tad in result.tads)
    foreign = [tad for chrom in given if chrom not in spans for tad in given[chrom]]
    names = newest_last([*first, *kept_columns(rows, filled), *filled])
    kind = Boundaries if isinstance(rows, Boundaries) else TadSet
    return kind([*tested, *foreign], extra_columns=names, report=make_report(task, results))
