"""The design of a study: what explains a sample's log folds, and which part of that is tested."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Design:
    """The conditions are a factor's levels, the two ends of a slope, or a baseline and any other term's columns."""

    matrix: Floats  # a row for each sample; the intercept is the first column, and the tested ones are the last
    kind: Literal["factor", "slope", "other"]
    conditions: Sequence[str]  # the reference comes first
    condition_values: Floats  # a row for each condition, with its values of the tested columns
    groups: Ints  # the samples of one group are pooled to find candidates; for a factor, each sample's condition
    formula: str = "~ condition"

    @classmethod
    def of_conditions(cls, conditions: Sequence[str], groups: Ints) -> "Design":
        values = np.eye(len(conditions))[:, 1:]
        return cls(np.column_stack([np.ones(len(groups)), values[groups]]), "factor", conditions, values, groups)

    def reordered(self, order: Ints) -> "Design":
        return replace(self, matrix=self.matrix[order], groups=self.groups[order])

    @property
    def tested(self) -> int:
        return int(self.condition_values.shape[1])

    @property
    def residual_freedom(self) -> int:
        return int(self.matrix.shape[0] - self.matrix.shape[1])

    @property
    def reported_contrast(self) -> Floats:
        """Of the tested coefficients: the last condition against the first, or one unit of a slope."""
        return np.ones(1) if self.kind == "slope" else self.condition_values[-1] - self.condition_values[0]

    @property
    def condition_rows(self) -> Floats:
        """Each condition as a row of the matrix, with the other terms at their means."""
        others = self.matrix[:, : -self.tested].mean(axis=0)
        return np.column_stack([np.tile(others, (len(self.conditions), 1)), self.condition_values])

    def residual_contrasts(self, weights: Floats) -> Floats:
        """Rows of weights on the samples that no term of the design can sway, such as one replicate less another."""
        roots = np.sqrt(weights)
        basis = np.linalg.svd(self.matrix * roots[:, None])[0]
        return np.asarray(basis[:, self.matrix.shape[1] :].T * roots)

    def unit_columns(self) -> Floats:
        """A row for each tested column, centred, and scaled to a range of 1."""
        columns = self.matrix[:, -self.tested :]
        return np.asarray(((columns - columns.mean(axis=0)) / np.ptp(columns, axis=0)).T)

    def estimators(self, weights: Floats | None = None) -> Floats:
        """A row for each tested column: the weights on the samples that give the change over its range."""
        roots = np.ones(len(self.matrix)) if weights is None else np.sqrt(weights)
        rows = (np.linalg.pinv(self.matrix * roots[:, None]) * roots)[-self.tested :]
        return np.asarray(rows * np.ptp(self.matrix[:, -self.tested :], axis=0)[:, None])
