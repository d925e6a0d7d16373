"""Each sample's log fold of every feature on one chromosome, under a null that allows for the confounders."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.differential.bands import Offset, SampleBands, ScaleReads
from lpopt_cli.model.differential.compartments import Switches
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.events import Event, EventFinder, Lead
from lpopt_cli.model.differential.features import BODY, BOUNDARY, CORNER, END_PAIR, GIVEN, FeatureEffects
from lpopt_cli.model.differential.inference import (
    ASSUMED_TAU,
    BiologicalVariance,
    biological_variance,
    simes,
    wald_test,
)
from lpopt_cli.model.differential.regression import LEAST_TAU, robust_slope
from lpopt_cli.model.differential.segments import Segments
from lpopt_cli.model.differential.sharpness import OFFSET_ERROR, Sharpness, with_trend

_CLEAR_CHANGE = 1e-4  # a p-value; such a TAD's pixels are left out of the second fit of the null
_POSSIBLE_CHANGE = (
    0.03  # a p-value; with a higher one, a pair of ends is not measured further, and a TAD leads no event
)
_LEAST_VARIANCE_SHARE = 0.35  # that the bins' terms leave, in nearly all domains; it screens pairs of ends cheaply
_LEAST_RETAINED = 0.2  # of a change; it bounds the correction where the bins' terms take up nearly all


class ChromosomeEffects:
    """Each feature is measured at the finest scale whose window holds it."""

    def __init__(
        self,
        design: Design,
        features: Ints,
        sources: Ints,
        scales: Sequence[tuple[ScaleReads, Flags]],
        segments: Segments,
        steps: Sequence[int],
    ) -> None:
        """`features` holds rows of kind, start and stop. `scales` go from coarse to fine, each with its features."""
        self._design = design
        self._features = features
        self._sources = sources
        self._segments = segments
        # What features share is estimated from the map's own, so that none depends on which others were listed.
        self._bodies: Flags = (features[:, 0] == BODY) & (sources != GIVEN)
        self._rows = [rows for _, rows in scales]
        self.bands = [SampleBands(reads, features[rows], segments, steps) for reads, rows in scales]
        self._sharpness_response = self._gather(lambda bands, _: bands.response(bands.pooled_log_folds))
        self._offset_variances = np.zeros(len(features))
        self._sharpness_offset: Floats = np.zeros(len(design.matrix))

    def _gather(self, measure: Callable[[SampleBands, Flags], Floats]) -> Floats:
        parts = [measure(bands, rows) for bands, rows in zip(self.bands, self._rows, strict=True)]
        gathered = np.empty((len(self._features), *parts[0].shape[1:]))
        for part, rows in zip(parts, self._rows, strict=True):
            gathered[rows] = part
        return gathered

    def _first_pass(self, variance_share: float) -> FeatureEffects:
        log_folds = self._gather(lambda bands, _: bands.log_folds)
        variances = variance_share * self._gather(lambda bands, _: bands.variances)
        retained = np.ones(len(log_folds))
        return FeatureEffects(
            log_folds,
            log_folds,
            variances,
            retained,
            self._sharpness_response,
            self._offset_variances,
            self._sources,
            np.ones(len(log_folds), bool),
        )

    def add_offsets(self, switches: Sequence[Switches], relative: bool) -> None:
        """Allow for as much of each switch as shows near the diagonal, and if `relative`, for a change of sharpness."""
        effects = self._first_pass(2 * _LEAST_VARIANCE_SHARE)
        if relative:
            self._sharpness_offset = Sharpness.of(effects.take(self._bodies)).slopes
            effects = with_trend(effects, -self._sharpness_offset)
        offsets = [self._compartment_offset(found, effects.take(self._bodies)) for found in switches]
        if relative or any(offset.coefficients.any() for offset in offsets):
            for bands in self.bands:
                bands.set_offsets([*offsets, Offset(bands.pooled_log_folds, self._sharpness_offset)])

    def _compartment_offset(self, switches: Switches, bodies: FeatureEffects) -> Offset:
        pattern = switches.pattern(self._segments)
        estimator = self._design.estimators()[switches.column]
        response = self._gather(lambda bands, _: bands.response(pattern))
        variances = (bodies.variances + ASSUMED_TAU**2) @ estimator**2 + (OFFSET_ERROR * response[self._bodies]) ** 2
        slope = robust_slope(bodies.log_folds @ estimator, response[self._bodies], variances)[0]
        near_share = min(max(slope, 0), 1)
        # The fitted response of a TAD that switches alone rests on its neighbours' compartments, which may be wrong.
        own_shift = switches.shift_over_flanks(*self._features[:, 1:].T) * (self._features[:, 0] != BOUNDARY)
        errors = OFFSET_ERROR * near_share * np.maximum(np.abs(response), np.abs(own_shift))
        self._offset_variances = np.maximum(self._offset_variances, errors**2)
        return Offset(pattern, near_share * self._design.unit_columns()[switches.column])

    def measure(self, tau: float | None) -> tuple[FeatureEffects, int]:
        """The effects, and the number of pairs of ends that were tested but are left out for showing no change."""
        effects = self._first_pass(_LEAST_VARIANCE_SHARE)
        pairs = self._sources == END_PAIR
        least = BiologicalVariance(np.full(len(self._design.matrix), LEAST_TAU if tau is None else tau))
        dropped = np.zeros(len(pairs), bool)
        dropped[pairs] = wald_test(self._design, effects.take(pairs), least).pvalues > _POSSIBLE_CHANGE
        wanted = effects.tested & ~dropped
        of_variance, of_change = self._gather(lambda bands, rows: bands.retained_shares(wanted[rows]).T).T
        effects = replace(
            effects,
            variances=effects.variances
            * np.where(of_variance > 0, of_variance / _LEAST_VARIANCE_SHARE, np.nan)[:, None],
            retained=np.fmax(of_change, _LEAST_RETAINED),
        )
        pvalues = wald_test(self._design, effects, self._provisional_variance(effects, tau)).pvalues
        changed = self._bodies & (pvalues <= _CLEAR_CHANGE)
        second = self._gather(lambda bands, rows: bands.second_pass(changed[rows]))
        return replace(effects, second_log_folds=second), int(dropped.sum())

    def _provisional_variance(self, effects: FeatureEffects, tau: float | None) -> BiologicalVariance:
        """From this chromosome's domains alone, as its measurements must not depend on the others."""
        return biological_variance(self._design, effects.take(self._bodies), tau)

    def find_events(self, effects: FeatureEffects, tau: float | None, ends: Sequence[int], window: int) -> list[Event]:
        """Name every change that the genome-wide test may confirm. An event's lead is a row of the features."""
        biological = self._provisional_variance(effects, tau)
        design = self._design
        bands = self.bands[0]
        result = wald_test(design, effects, biological)
        bodies = np.flatnonzero(self._bodies)
        corners = np.flatnonzero((self._features[:, 0] == CORNER) & (self._sources != GIVEN))
        of_corner = np.full(len(bodies), np.nan)
        of_corner[: len(corners)] = result.pvalues[corners]  # the domains that have a corner come first
        pvalues = simes(result.pvalues[bodies], of_corner)
        reads = bands.null.by_distance.sum(axis=1) + 1
        estimators = design.estimators(reads) / (reads / reads.sum())
        leads = []
        covariance = design.estimators(reads) @ estimators.T
        for place in np.argsort(pvalues, kind="stable")[: (pvalues <= _POSSIBLE_CHANGE).sum()].tolist():
            row = int(bodies[place])
            in_corner = bool(of_corner[place] < result.pvalues[row])
            changes = result.coefficients[corners[place] if in_corner else row]
            levels = design.condition_values @ changes
            rises = bool(levels[1:].mean() > levels[0])
            # Among several conditions, the direction follows this TAD's own pattern.
            direction = np.linalg.solve(covariance, changes * (1 if rises else -1)) @ estimators
            dispersion = 1 + float((biological.taus**2).sum() / effects.variances[row].sum())
            leads.append(Lead(row, tuple(self._features[row, 1:].tolist()), direction, in_corner, rises, dispersion))
        finder = EventFinder(
            self._segments, ends, bands.pooled_sums, np.array(bands.residuals), reads / reads.sum(), window
        )
        return finder.find(leads)

    def with_sharpness(self, effects: FeatureEffects) -> FeatureEffects:
        """Put back the chromosome's own trend, as the test takes out that of the whole genome."""
        return with_trend(effects, self._sharpness_offset)
