"""A change of sharpness scales all of a map's log folds. A poor library does that, and so does a loss of cohesin."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.features import POOLED, FeatureEffects
from lpopt_cli.model.differential.inference import ASSUMED_TAU
from lpopt_cli.model.differential.regression import CLEAR_Z, robust_slope

_CLEAR_CHANGE = 0.1  # of all log folds; libraries of one protocol differ by less
OFFSET_ERROR = 0.25  # of what an offset explains of a feature, as a trend or a compartment fits none exactly


class Sharpness(NamedTuple):
    """For each sample, by what share its log folds exceed the pool's, and the standard error of that."""

    slopes: Floats
    errors: Floats

    @classmethod
    def of(cls, bodies: FeatureEffects) -> "Sharpness":
        """From the pooled map's TADs, which were not picked for a difference."""
        used = bodies.take(bodies.sources == POOLED)
        samples = zip(used.log_folds.T, used.variances.T, strict=True)
        fits = [robust_slope(folds, used.sharpness_response, noise + ASSUMED_TAU**2) for folds, noise in samples]
        slopes, errors = np.transpose(fits)
        return cls(slopes * (errors < 1), errors)

    def largest_change(self, design: Design) -> tuple[float, bool]:
        """The largest change along a tested column, and whether it is beyond doubt and large enough to matter."""
        estimators = design.estimators()
        changes = estimators @ self.slopes
        errors = np.sqrt(estimators**2 @ self.errors**2)
        column = int(np.abs(changes).argmax())
        return float(changes[column]), bool(abs(changes[column]) > max(_CLEAR_CHANGE, CLEAR_Z * errors[column]))

    def is_replicated(self, design: Design) -> bool:
        """Whether there are replicates, and they differ far less than the conditions do."""
        if not design.residual_freedom:
            return False
        residuals = self.slopes - design.matrix @ np.linalg.lstsq(design.matrix, self.slopes, rcond=None)[0]
        deviation = np.sqrt((residuals**2).sum() / design.residual_freedom)
        return bool(abs(self.largest_change(design)[0]) > CLEAR_Z * deviation)


def with_trend(effects: FeatureEffects, slopes: Floats) -> FeatureEffects:
    """The log folds, had each sample been sharper by its slope."""
    trend = effects.sharpness_response[:, None] * slopes
    return replace(effects, log_folds=effects.log_folds + trend, second_log_folds=effects.second_log_folds + trend)


def without_trend(effects: FeatureEffects, sharpness: Sharpness, design: Design) -> FeatureEffects:
    doubt = OFFSET_ERROR * sharpness.largest_change(design)[0] * effects.sharpness_response
    return replace(with_trend(effects, -sharpness.slopes), offset_variances=effects.offset_variances + doubt**2)
