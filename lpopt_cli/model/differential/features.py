"""What the reads say about some domains, corners or boundaries, in every sample."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints

BODY, CORNER, BOUNDARY = range(3)
POOLED = -1  # the source of a feature that the pooled map's calls gave, or the user
END_PAIR = -2  # that of a domain between any two ends of those calls. Any other source is a group of samples


@dataclass(frozen=True)
class FeatureEffects:
    """Each array has a row for each feature. The first three have a column for each sample, and NaN if untested."""

    log_folds: Floats  # the natural log of the sample's fold over the pool's
    second_log_folds: Floats  # the same, once clear changes cannot leak into the bins' terms
    variances: Floats  # from counting
    retained: Floats  # the share of a lone change that the log fold shows, as the bins' terms take up the rest
    sharpness_response: Floats  # the log fold that doubling every log fold of the map would give, to first order
    offset_variances: Floats  # of the tested term, for what the null's offsets may have got wrong
    sources: Ints

    @classmethod
    def untested(cls, sources: Ints, samples: int) -> "FeatureEffects":
        count = len(sources)
        log_folds, second, variances = np.full((3, count, samples), np.nan)
        return cls(log_folds, second, variances, np.ones(count), np.zeros(count), np.zeros(count), sources)

    @classmethod
    def joined(cls, parts: Sequence["FeatureEffects"]) -> "FeatureEffects":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, rows: Ints | Flags | slice) -> "FeatureEffects":
        return FeatureEffects(*(getattr(self, field.name)[rows] for field in fields(self)))

    def of_samples(self, order: Ints) -> "FeatureEffects":
        return FeatureEffects(*(array[:, order] if array.ndim == 2 else array for array in vars(self).values()))

    @property
    def tested(self) -> Flags:
        return np.asarray(np.isfinite((self.log_folds + self.second_log_folds + self.variances).sum(axis=1)))
