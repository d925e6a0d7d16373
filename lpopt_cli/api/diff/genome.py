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
from lpopt_cli.intervals.tadset import Boundaries, BoundaryDifferences, Differences, TadSet
from lpopt_cli.model.differential import inference
from lpopt_cli.model.differential.events import EVENT_TYPES
from lpopt_cli.model.differential.features import FeatureEffects
from lpopt_cli.model.differential.sharpness import Sharpness, without_trend
from lpopt_cli.run.genome import make_report
from lpopt_cli.run.task import ChromosomeResult

log = logging.getLogger("lpopt")


@dataclass(frozen=True)
class Thresholds:
    fdr: float
    min_effect: float  # in log2


def find_changes(
    task: DiffTask, results: Mapping[str, ChromosomeResult], foreign: list[Tad], study: Study, limits: Thresholds
) -> Differences:
    """Test every chromosome's features together. `foreign` holds given rows on chromosomes that the maps lack."""
    design = task.design
    of_boundaries = task.given == "boundaries"

    def untested(rows: list[Tad]) -> Measurements:
        return Measurements.untested([] if of_boundaries else rows, rows if of_boundaries else [], len(study.names))

    measured = Measurements.joined(
        [*(part.measured or untested(part.tads) for part in results.values()), untested(foreign)]
    )
    sharpness = Sharpness.of(measured.bodies)

    def test(effects: FeatureEffects) -> tuple[inference.TestResult, inference.BiologicalVariance]:
        effects = without_trend(effects, sharpness, design) if task.relative else effects
        biological = inference.biological_variance(design, effects, task.tau)
        trend = None if task.relative else sharpness.slopes
        return inference.wald_test(design, effects, biological, trend, limits.min_effect * np.log(2)), biological

    body, biological = test(measured.bodies)
    corner, _ = test(measured.corners)
    boundary, _ = test(measured.boundaries)
    # A least effect is that of the whole TAD, so the corner has no say then.
    pvalues = body.pvalues if limits.min_effect else inference.simes(body.pvalues, corner.pvalues)
    domains = tables.Tested.of(
        measured.domains, measured.folds, measured.bodies, pvalues, body, measured.unlisted_tests
    )
    domains = domains._replace(corner=corner, corner_counts=not limits.min_effect)
    ends = tables.Tested.of(measured.boundary_rows, measured.strengths, measured.boundaries, boundary.pvalues, boundary)
    tads, boundaries, events = tables.rows(design, domains, ends, measured.events, limits.fdr)
    order = {chrom: place for place, chrom in enumerate(results)}
    boundaries.sort(key=lambda row: (order.get(row.chrom, len(order)), row.start))
    tads = sort_and_nest(tads, results)

    report = make_report(task, results)
    report["diff"] = summarize(task, study, report, measured, body, biological, sharpness)
    report["diff"]["tads"] = _count("TADs", tads, "class", logged=not of_boundaries)
    report["diff"]["boundaries"] = _count("boundaries", boundaries, "class")
    report["diff"]["events"] = _count("events", events, "type")
    for kind in EVENT_TYPES:
        report["diff"]["events"].setdefault(kind, 0)
    columns = tables.columns(design)
    return (BoundaryDifferences if of_boundaries else Differences)(
        boundaries if of_boundaries else tads,
        extra_columns=columns,
        report=report,
        boundaries=Boundaries(boundaries, extra_columns=columns),
        events=TadSet(events, extra_columns=EVENT_COLUMNS),
        sample_folds=(ends if of_boundaries else domains).sample_folds(),
    )


def _count(what: str, rows: Sequence[Tad], column: str, logged: bool = True) -> dict[str, int]:
    counts = dict(Counter(row.extra[column] for row in rows).most_common())
    if logged:
        log.info(
            "%d %s: %s", len(rows), what, ", ".join(f"{number} {name}" for name, number in counts.items()) or "none"
        )
    return counts
