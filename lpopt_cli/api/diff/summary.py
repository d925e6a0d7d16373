"""What `diff` says of the study as a whole: its samples, its variance, and the confounders that it found."""

import logging
import math
import os
from collections.abc import Sequence

import numpy as np

from lpopt_cli.api.diff.chromosome import DiffTask
from lpopt_cli.api.diff.measurements import Measurements
from lpopt_cli.api.diff.study import Study
from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.report import DiffReport, RunReport, confounder_places, median_effect_in_words
from lpopt_cli.model.differential import sample_checks
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.features import POOLED, FeatureEffects
from lpopt_cli.model.differential.inference import FEWEST_FEATURES, BiologicalVariance, TestResult
from lpopt_cli.model.differential.regression import regress
from lpopt_cli.model.differential.sharpness import Sharpness, with_trend
from lpopt_cli.model.expected import decay_slopes, flat_samples
from lpopt_cli.run.advice import failed_library_warnings

log = logging.getLogger("lpopt")

_CHECKED_FEATURES = 2000  # on which the samples are compared
_NOISY = 2  # times the median tau, from which a sample has a quarter of the usual weight or less


def summarize(
    task: DiffTask,
    study: Study,
    report: RunReport,
    measured: Measurements,
    result: TestResult,
    biological: BiologicalVariance,
    sharpness: Sharpness,
) -> DiffReport:
    """Build the summary of the study for the report, and log its warnings."""
    design = task.design
    paths = task.samples.names
    depths = _depths(report, len(paths))
    slopes = decay_slopes(measured.decay_sums)
    for path, condition, depth in zip(paths, study.conditions, depths, strict=True):
        log.info("%s: %s has %.0f nearby contacts a bin", condition, path, depth)
    _log_confounders(report)
    unbiased = (measured.bodies.sources == POOLED) & measured.bodies.tested
    bodies = with_trend(measured.bodies, -sharpness.slopes * task.relative).take(unbiased)
    bodies = bodies.take(slice(None, None, len(bodies.sources) // _CHECKED_FEATURES + 1))
    medians = [
        float(f"{np.median(logs[unbiased]) / math.log(2):.4g}") + 0 if unbiased.any() else None
        for logs in (result.change, result.effect)
    ]
    comparison = f"in {design.conditions[-1]} over {design.conditions[0]}"
    summary: DiffReport = {
        "samples": [
            {
                "matrix": os.fspath(study.matrices[k]),
                "condition": study.conditions[k],
                "contacts_per_bin": depths[k],
                "sample": name,
                "tau": round(float(biological.taus[k]), 5),
                "sharpness": round(float(sharpness.slopes[k]), 4),
                "decay_slope": None if np.isnan(slopes[k]) else round(float(slopes[k]), 3),
                "value": None if study.values is None else study.values[k],
            }
            for k, name in enumerate(study.names)
        ],
        "design": design.formula,
        "conditions": list(design.conditions),
        "comparison": "for each unit of the slope" if design.kind == "slope" else comparison,
        "residual_freedom": design.residual_freedom,
        "tau": round(float(np.median(biological.taus)), 5),
        "tau_source": _log_variance(design, biological, task.tau),
        "median_log2fc": medians[0],
        "sharpness_change": round(_log_sharpness(design, sharpness, task.relative), 4),
        "distances": _distances(bodies.log_folds, bodies.variances)[1].round(5).tolist() if unbiased.any() else None,
        "median_effect": medians[1],
        "effect_range": float(np.diff(design.condition_values[:, 0])[0]) if design.kind == "slope" else 1.0,
        "range_comparison": comparison,
    }
    if unbiased.any():
        log.info("the median TAD's effect is %s", median_effect_in_words(summary))
    flat = _check_libraries(paths, measured, slopes)
    _check_replicates(paths, design, bodies, biological, flat)
    return summary


def _depths(report: RunReport, samples: int) -> list[float]:
    used = [chromosome for chromosome in report["chromosomes"].values() if chromosome.get("valid_bins")]
    if not used:
        return [0.0] * samples
    each = np.array([chromosome["contacts_per_bin"] for chromosome in used], float)
    return list(np.average(each, axis=0, weights=[chromosome["valid_bins"] for chromosome in used]).round(1).tolist())


def _log_confounders(report: RunReport) -> None:
    steps, switches = confounder_places(report)
    if steps:
        log.info("copy number seems to step at %s; the pixels across a step are left out", abbreviate_list(steps))
    if switches:
        log.info(
            "compartments shift at %s; what that explains is not counted as a TAD's change", abbreviate_list(switches)
        )


def _spread_between(design: Design) -> str:
    """A slope or a pairing leaves degrees of freedom even where no two samples are alike."""
    return (
        "replicates" if len(np.unique(design.matrix, axis=0)) < len(design.matrix) else "samples and the design's fit"
    )


def _log_variance(design: Design, biological: BiologicalVariance, given: float | None) -> str:
    source = "measured" if biological.measured else "assumed" if given is None else "given"
    lack = f"under {FEWEST_FEATURES} TADs to measure it on" if design.residual_freedom else "no replicates"
    if biological.measured and design.residual_freedom == 1:
        log.info("the design leaves one degree of freedom, so a TAD that varies more than most may pass for changed")
    explained = {
        "measured": f"measured between the {_spread_between(design)}",
        "given": "from --tau",
        "assumed": f"assumed, as there are {lack}; real replicates gave 0.01 to 0.045, and --tau sets another",
    }
    log.info("a sample's log fold varies by %.3g, %s", np.median(biological.taus), explained[source])
    return source


def _log_sharpness(design: Design, sharpness: Sharpness, relative: bool) -> float:
    difference, clear = sharpness.largest_change(design)
    change = max(difference / max(1 - difference / 2, 0.01), -1)  # from the pool in the middle, to the reference
    if relative:
        log.info("all log folds change by %+.0f%%, and each TAD is tested against that trend", 100 * change)
    elif clear:
        log.log(
            logging.INFO if sharpness.is_replicated(design) else logging.WARNING,  # then one poor library is no cause
            "all log folds change by %+.0f%%, which may be biology, such as a loss of cohesin, or a library's quality; "
            "that counts as change, and --relative tests each TAD against this trend instead",
            100 * change,
        )
    return change


def _check_libraries(paths: Sequence[str], measured: Measurements, slopes: Floats) -> Flags:
    """Warn of copies and of random ligations. Returns the samples with the latter."""
    for first, second in sample_checks.sharing_reads(measured.pairwise_squares):
        if paths[first] != paths[second]:
            log.warning(
                "%s and %s hold some of the same reads, as a copy, a subsample or a pool does, so the p-values are "
                "not valid; give each library once",
                *(paths[first], paths[second]),
            )
    for warning in failed_library_warnings(paths, slopes):
        log.warning("%s", warning)
    return flat_samples(slopes)


def _distances(log_folds: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Each feature's weighted gaps between the samples, and the root of their mean."""
    gaps, weights = sample_checks.sample_gaps(log_folds, variances)
    gaps *= weights[:, None, None]
    return gaps, np.sqrt(np.maximum(gaps.mean(axis=0), 0))


def _check_replicates(
    paths: Sequence[str], design: Design, bodies: FeatureEffects, biological: BiologicalVariance, failed: Flags
) -> None:
    """Warn of swapped labels, of one noisy sample, and of replicates that all disagree."""
    if len(bodies.sources) < FEWEST_FEATURES or not design.residual_freedom:
        return
    fit = regress(design.matrix, bodies.log_folds, bodies.variances + biological.taus**2)
    others = slice(1, -design.tested)
    gaps, distances = _distances(
        bodies.log_folds - fit.coefficients[:, others] @ design.matrix[:, others].T, bodies.variances
    )
    outlying = sample_checks.outlying_samples(distances, design.groups)
    swapped = {}
    if design.kind == "factor":
        swapped = sample_checks.mislabelled_samples(gaps, design.groups, ~failed & ~outlying)
    for sample, other in swapped.items():
        log.warning(
            "%s is nearer to %s than to its own condition, %s; check that no labels are swapped",
            *(paths[sample], design.conditions[other], design.conditions[design.groups[sample]]),
        )
    if swapped:
        return
    tau = float(np.median(biological.taus))
    outlying |= biological.taus > max(sample_checks.LARGE_TAU, _NOISY * tau)
    for sample in np.flatnonzero(outlying & ~failed).tolist():
        consequence = "it gets less weight" if biological.taus[sample] > _NOISY * tau else "that hides changes"
        log.warning("%s is far noisier than the other samples, and %s; check the library", paths[sample], consequence)
    if biological.measured and tau > sample_checks.LARGE_TAU and not (outlying | failed).any():
        log.warning(
            "the %s disagree, with log folds that vary by %.2f where one protocol gives under 0.05, and that "
            "hides changes; if they differ in enzyme, batch or donor, name that in --design",
            _spread_between(design),
            tau,
        )
