"""The whole run of `diff`: gather every chromosome's measures, judge them together, and class each feature."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.report import DiffReport, RunReport
from lpopt_cli.intervals.columns import format_number
from lpopt_cli.intervals.tad_writer import DIFF_COLUMNS
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import Differences, TadSet
from lpopt_cli.model.differential import inference
from lpopt_cli.model.differential.effects import Effects
from lpopt_cli.model.differential.inference import POOLED, TestResult
from lpopt_cli.run.diff.chromosome import DiffTask, FeatureEffects
from lpopt_cli.run.genome import make_report, run_jobs
from lpopt_cli.run.task import ChromosomeJob, ChromosomeResult

log = logging.getLogger("lpopt")

ABSENT = 1.15  # a lower fold is no domain
_NOMINAL = 0.05


def find_changes(
    task: DiffTask,
    jobs: Sequence[ChromosomeJob],
    skipped: Mapping[str, str],
    foreign: list[Tad],
    processes: int,
    fdr: float,
    tau: float | None,
) -> Differences:
    """`foreign` holds given TADs on chromosomes that the maps lack."""
    results = run_jobs(task, jobs, skipped, processes)
    count = len(task.groups)
    each = [*results.values(), ChromosomeResult(foreign)]
    parts = [o.measured or [FeatureEffects.blank(own, count) for own in (o.tads, o.tads, [])] for o in each]
    bodies, corners, ends = (_joined([part[kind] for part in parts], count) for kind in range(3))
    body, corner, end = (
        inference.judge(*own.effects, task.groups, own.sources, tau) for own in (bodies, corners, ends)
    )
    columns = [*DIFF_COLUMNS, *(f"fold_{name}" for name in task.names)]
    tads = sort_and_nest(_rows(task.names, columns, bodies, body, corner, fdr), results)
    order = {chrom: place for place, chrom in enumerate(results)}
    boundaries = sorted(_rows(task.names, columns, ends, end, None, fdr), key=lambda row: (order[row.chrom], row.start))
    called = all(job.given is None for job in jobs)
    report = make_report(task, results, [tad.end - tad.start for tad in tads if tad.level == 1 and called])
    report["diff"] = _summarize(task, report, bodies, body, tau)
    for kind, rows in (("TADs", tads), ("boundaries", boundaries)):
        classes = dict(Counter(row.extra["class"] for row in rows).most_common())
        report["diff"]["tads" if rows is tads else "boundaries"] = classes
        log.info(
            "%d %s: %s", len(rows), kind, ", ".join(f"{number} {name}" for name, number in classes.items()) or "none"
        )
    return Differences(tads, extra_columns=columns, report=report, boundaries=TadSet(boundaries, extra_columns=columns))


def _joined(parts: Sequence[FeatureEffects], samples: int) -> FeatureEffects:
    parts = [FeatureEffects.blank([], samples), *parts]
    return FeatureEffects(
        [place for part in parts for place in part.places],
        np.concatenate([part.sources for part in parts]),
        np.concatenate([part.folds for part in parts]),
        Effects(*np.concatenate([np.array(part.effects) for part in parts], axis=1)),
    )


def _log2fc(verdict: TestResult) -> Floats:
    changes: Floats = (verdict.means[:, -1] - verdict.means[:, 0]) / math.log(2)
    return changes


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _rows(
    names: Sequence[str],
    columns: Sequence[str],
    measured: FeatureEffects,
    main: TestResult,
    corner: TestResult | None,
    fdr: float,
) -> list[Tad]:
    pvalues = main.pvalues if corner is None else inference.simes(main.pvalues, corner.pvalues)
    qvalues, changes = inference.qvalues(pvalues), _log2fc(main)
    errors = np.sqrt(main.variances[:, 0] + main.variances[:, -1]) / math.log(2)
    corner_changes = changes * np.nan if corner is None else _log2fc(corner)
    folds = measured.folds[:, None] * np.exp(main.means)
    rows = []
    for index, place in enumerate(measured.places):
        kind, sides = "untested" if np.isnan(pvalues[index]) else "unchanged", [".", "."]
        if qvalues[index] <= fdr:
            by = corner if corner and main.pvalues[index] > max(_NOMINAL, corner.pvalues[index]) else main
            high = inference.best_split(by.means[index], by.variances[index])
            sides = [",".join(np.compress(side, names)) for side in (high, ~high)]
            low_fold, high_fold = (folds[index, side].prod() ** (1 / max(side.sum(), 1)) for side in (~high, high))
            straddles = by is main and bool(low_fold < ABSENT <= high_fold)
            kinds = (
                ("variable", "specific")
                if len(names) > 2
                else ("stronger", "gained")
                if high[-1]
                else ("weaker", "lost")
            )
            kind = kinds[straddles]
        numbers = [qvalues[index], changes[index], errors[index], corner_changes[index], *folds[index]]
        cells = [format_number(_known(float(value))) for value in numbers]
        extra = dict(zip(columns, [cells[0], kind, *cells[1:4], *sides, *cells[4:]], strict=True))
        score = 0 if kind == "untested" else min(round(-10 * math.log10(qvalues[index])), 1000)
        rows.append(replace(place, pvalue=_known(float(pvalues[index])), fold=None, score=score, extra=extra))
    return rows


def _summarize(
    task: DiffTask, report: RunReport, bodies: FeatureEffects, verdict: TestResult, tau: float | None
) -> DiffReport:
    """Log each sample's depth, the variance in use, the median change, and any replicate that strays."""
    paths, names = [matrix.path for matrix in task.samples.matrices], task.names
    used = [own for own in report["chromosomes"].values() if own.get("valid_bins")]
    depths = [0.0] * len(paths)
    if used:
        each = np.array([own["contacts_per_bin"] for own in used], float)
        depths = np.average(each, axis=0, weights=[own["valid_bins"] for own in used]).round(1).tolist()
    for path, group, depth in zip(paths, task.groups, depths, strict=True):
        log.info("%s: %s has %.0f nearby contacts a bin", names[group], path, depth)
    source = "measured" if verdict.measured else "assumed" if tau is None else "given"
    lack = "no replicates" if len(paths) == len(names) else f"under {inference.FEWEST_FEATURES} TADs to measure it on"
    explained = {
        "measured": "measured between the replicates",
        "given": "from --tau",
        "assumed": f"assumed, as there are {lack}; real replicates gave 0.01 to 0.045, and --tau sets another",
    }
    log.info("a sample's log fold varies by %.3g, %s", verdict.tau, explained[source])
    unbiased = bodies.sources == POOLED
    changes = _log2fc(verdict)[unbiased & ~np.isnan(verdict.pvalues)]
    median = round(float(np.median(changes)), 4) if len(changes) else None
    if median is not None:
        log.info("the median TAD changes by a log2 fold of %+.2f, in %s over %s", median, names[-1], names[0])
    gaps = inference.sample_gaps(bodies.effects.first[unbiased], bodies.effects.variances[unbiased])
    for sample, other in inference.mislabelled_samples(gaps, task.groups).items():
        log.warning(
            "%s is nearer to %s than to its own condition, %s; check that no labels are swapped",
            *(paths[sample], names[other], names[task.groups[sample]]),
        )
    return {
        "samples": [
            {"matrix": path, "condition": names[group], "contacts_per_bin": depth}
            for path, group, depth in zip(paths, task.groups, depths, strict=True)
        ],
        "tau": round(verdict.tau, 5),
        "tau_source": source,
        "median_log2fc": median,
        "distances": np.sqrt(np.maximum(gaps.mean(axis=0), 0)).round(5).tolist() if len(gaps) else None,
    }
