"""A whole run: plan the chromosomes, hand them out, and gather TADs, messages and the report."""

import contextlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from numbers import Integral
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Flags
from lpopt_cli.base.errors import LpoptError, listing, require
from lpopt_cli.base.limits import MAX_JOBS
from lpopt_cli.base.units import format_length
from lpopt_cli.base.version import __version__
from lpopt_cli.intervals.tads import Tad, arrange
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.model.insulation import PeakFit
from lpopt_cli.model.problem import Span
from lpopt_cli.run.chromosome import Job, Outcome, Study
from lpopt_cli.run.samples import EMPTY, TOO_SHORT, Samples
from lpopt_cli.run.sites import NO_PEAKS
from lpopt_cli.run.workers import map_unordered

log = logging.getLogger("lpopt")
progress = logging.getLogger("lpopt.progress")

COARSE_RESOLUTION = 100_000


def check_jobs(jobs: int) -> None:
    require(
        isinstance(jobs, Integral) and 1 <= jobs <= MAX_JOBS,
        f"--jobs must be a whole number from 1 to the limit of {MAX_JOBS}, not {jobs}",
    )


def find_obstacles(samples: Samples, spans: Mapping[str, Span], thorough: bool = False) -> dict[str, str]:
    return {chrom: reason for chrom, span in spans.items() if (reason := samples.obstacle(chrom, span, thorough))}


def group_given(tads: TadSet, samples: Samples, source: str) -> dict[str, list[Tad]]:
    """Given TADs by chromosome, stripped of the results of any earlier test."""
    groups: dict[str, list[Tad]] = {}
    for tad in tads:
        extra = {name: cell for name, cell in tad.extra.items() if not _is_result(name)}
        groups.setdefault(tad.chrom, []).append(replace(tad, pvalue=None, fold=None, score=0, extra=extra))
    foreign = [chrom for chrom in groups if chrom not in samples.first.grids]
    if foreign and len(foreign) == len(groups):
        raise LpoptError(
            f"{source}: the TADs are on {listing(groups)}, but {samples.first.path} has "
            f"{listing(samples.first.grids)}; check the names and the assembly"
        )
    return groups


def _is_result(column: str) -> bool:
    return column.startswith(("pvalue_", "fold_"))


def kept_columns(tads: TadSet) -> list[str]:
    """The further columns of given TADs that still hold after a new test."""
    return [name for name in tads.extra_columns if not _is_result(name)]


def run_genome(
    study: Study,
    spans: Mapping[str, Span],
    skipped: Mapping[str, str],
    *,
    sites: Mapping[str, Flags] | None = None,
    given: Mapping[str, Sequence[Tad]] | None = None,
    processes: int = 1,
) -> TadSet:
    """Call the spans, or with `given`, test those TADs and look inside them. `skipped` holds reasons."""
    samples = study.samples
    outcomes = {chrom: Outcome() for chrom in spans}
    jobs = []
    for chrom, span in spans.items():
        own = None if given is None else given[chrom]
        if chrom in skipped:
            outcomes[chrom] = Outcome(list(own or ()), {"skipped": skipped[chrom]})
        elif sites is None or chrom in sites:
            jobs.append(Job(chrom, span, None if sites is None else sites[chrom], own))
        elif own is None:
            outcomes[chrom].report["skipped"] = NO_PEAKS
        else:
            jobs.append(Job(chrom, span, np.zeros(samples.grid(chrom).bins, bool), own))
            log.warning("%s has %s, so no TADs are sought inside those given", chrom, NO_PEAKS)
    jobs.sort(key=lambda job: job.span[0] - job.span[1])  # the longest first, so that workers finish together
    samples.close()
    with contextlib.closing(samples), contextlib.closing(map_unordered(study.run, jobs, processes)) as finished:
        progress.debug("0 of %d chromosomes", len(jobs))
        for done, (job, outcome) in enumerate(finished, 1):
            outcomes[job.chrom] = outcome
            log.debug("%s: %d TADs", job.chrom, len(outcome.tads))
            progress.debug("%d of %d chromosomes", done, len(jobs))
    progress.debug("")
    tads = arrange(tad for outcome in outcomes.values() for tad in outcome.tads)
    return TadSet(tads, extra_columns=study.extra_columns, report=_report(study, outcomes))


def _report(study: Study, outcomes: Mapping[str, Outcome]) -> dict[str, Any]:
    samples, parameters, resolution = study.samples, study.parameters, study.samples.resolution
    window, overlap = parameters.window_bins(resolution), parameters.overlap_bins(resolution)
    return {
        "version": __version__,
        "resolution": resolution,
        "parameters": asdict(replace(parameters, window=window * resolution, overlap=overlap * resolution)),
        "chromosomes": {
            chrom: {
                "start": samples.grid(chrom).start,
                "end": samples.grid(chrom).end,
                "skipped": None,
                **outcome.report,
            }
            for chrom, outcome in outcomes.items()
        },
        "warnings": _summarize(study, outcomes),
    }


def _summarize(study: Study, outcomes: Mapping[str, Outcome]) -> list[str]:
    """Log each distinct message once, with the chromosomes that it concerns. Returns the warnings."""
    messages: dict[tuple[int, str], list[str]] = {}
    for chrom, outcome in outcomes.items():
        own = [(logging.WARNING, warning) for warning in outcome.warnings]
        for matrix, source in zip(study.samples.matrices, outcome.report.get("weights", ()), strict=False):
            own.append((logging.INFO, f"{matrix.path}: weights: {source}"))
        if (reason := outcome.report.get("skipped")) in (TOO_SHORT, EMPTY):
            own.append((logging.INFO, f"skipped for having {TOO_SHORT} or {EMPTY}"))
        elif reason:
            own.append((logging.WARNING, f"skipped: {reason}"))
        for message in dict.fromkeys(own):
            messages.setdefault(message, []).append(chrom)
    lines = [(level, f"{text} [{listing(chroms)}]") for (level, text), chroms in messages.items()]
    if study.samples.resolution > COARSE_RESOLUTION:
        lines.append(
            (
                logging.WARNING,
                f"{study.samples.first.path}: bins of {format_length(study.samples.resolution)} are too coarse for "
                "TADs, so calls will be larger structures; try a resolution of 50kb or finer",
            )
        )
    for matrix, *fits in zip(
        study.samples.matrices, *(o.peak_fits for o in outcomes.values() if o.peak_fits), strict=True
    ):
        if (fit := sum(fits, PeakFit())).is_poor():
            lines.append(
                (
                    logging.WARNING,
                    f"{matrix.path}: the --ctcf peaks are no commoner at the map's own boundaries than beside them "
                    f"({fit.fold:.2f} times, at {fit.boundaries} boundaries); the assemblies may differ, or this "
                    "protein does not make these boundaries, so check the peaks or leave them out",
                )
            )
        log.debug("%s: %s", matrix.path, fit)
    for level, line in lines:
        log.log(level, "%s", line)
    return [line for level, line in lines if level == logging.WARNING]
