"""The last step of `diff`: test every chromosome's measurements together."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lpopt_cli.api.diff import tables
from lpopt_cli.api.diff.chromosome import DiffTask
from lpopt_cli.api.diff.measurements import Measurements
from lpopt_cli.api.diff.study import Study
from lpopt_cli.api.diff.summary import summarize
from lpopt_cli.intervals.columns import EVENT_COLUMNS
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import Boundaries, Differences, TadSet
from lpopt_cli.model.differential import inference
from lpopt_cli.model.differential.features import END_PAIR, FeatureEffects
from lpopt_cli.model.differential.sharpness import Sharpness, without_trend
from lpopt_cli.run.genome import make_report
from lpopt_cli.run.task import ChromosomeResult

log = logging.getLogger("lpopt")


@dataclass(frozen=True)
class Thresholds:
    fdr: float
    min_effect: float  # in log2


def find_changes(
    task: DiffTask,
    results: Mapping[str, ChromosomeResult],
    foreign: list[Tad],
    study: Study,
    limits: Thresholds,
) -> Differences:
    """`foreign` holds given TADs on chromosomes that the maps lack."""
    design, each = task.design, [*results.values(), ChromosomeResult(foreign)]
    measured = Measurements.joined(
        [part.measured or Measurements.untested(part.tads, len(study.names)) for part in each]
    )
    sharpness = Sharpness.of(measured.bodies)

    def test(effects: FeatureEffects) -> tuple[inference.TestResult, inference.BiologicalVariance]:
        effects = without_trend(effects, sharpness, design) if task.relative else effects
        biological = inference.biological_variance(design, effects, task.tau)
        trend = None if task.relative else sharpness.slopes
        return inference.wald_test(design, effects, biological, trend, limits.min_effect * np.log(2)), biological

    (body, biological), corner, boundary = (
        test(measured.bodies),
        test(measured.corners)[0],
        test(measured.boundaries)[0],
    )
    # A least effect is that of the whole TAD, so the corner has no say then.
    pvalues = body.pvalues if limits.min_effect else inference.simes(body.pvalues, corner.pvalues)
    pairs, qvalues = measured.bodies.sources == END_PAIR, np.empty(len(pvalues))
    qvalues[~pairs] = inference.qvalues(pvalues[~pairs])
    qvalues[pairs] = inference.qvalues(pvalues[pairs], measured.unlisted_tests)  # a family of their own
    domains = tables.Tested(measured.domains, measured.folds, pvalues, qvalues, body, corner)
    rates = inference.qvalues(boundary.pvalues)
    junctions = tables.Tested(measured.junctions, measured.strengths, boundary.pvalues, rates, boundary, None)
    tads, boundaries, events = tables.rows(design, domains, junctions, measured, limits.fdr)
    order = {chrom: place for place, chrom in enumerate(results)}
    boundaries.sort(key=lambda row: (order[row.chrom], row.start))
    tads = sort_and_nest(tads, results)
    report = make_report(task, results)
    report["diff"] = summarize(task, study, report, measured, body, biological, sharpness)
    report["diff"]["tads"] = _count("TADs", tads, "class")
    report["diff"]["boundaries"] = _count("boundaries", boundaries, "class")
    report["diff"]["events"] = _count("events", events, "type")
    columns = tables.columns(design)
    return Differences(
        tads,
        extra_columns=columns,
        report=report,
        boundaries=Boundaries(boundaries, extra_columns=columns),
        events=TadSet(events, extra_columns=EVENT_COLUMNS),
        sample_folds={
            place.name: folds
            for place, folds in zip(
                measured.domains, (measured.folds[:, None] * np.exp(body.samples)).tolist(), strict=True
            )
        },
    )


def _count(what: str, rows: Sequence[Tad], column: str) -> dict[str, int]:
    counts = dict(Counter(row.extra[column] for row in rows).most_common())
    log.info("%d %s: %s", len(rows), what, ", ".join(f"{number} {name}" for name, number in counts.items()) or "none")
    return counts
