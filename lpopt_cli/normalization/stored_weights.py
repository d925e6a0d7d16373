"""The weights that a file stores: which vector is meant, and whether it multiplies or divides."""

from dataclasses import dataclass, replace

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.matrices.matrix import Matrix, StoredWeights
from lpopt_cli.matrices.pixel_store import PixelStore

PREFERRED = ("weight", "KR", "SCALE", "ICE", "GW_KR", "GW_SCALE", "GW_ICE", "VC_SQRT", "VC")
WEIGHT_RANGE = 1000  # balancing that diverges on a sparse map leaves weights far beyond this
_CHECK_BINS = 200
_FEWEST_CHECKED = 30
_CLEAR_CORRELATION = 0.6


@dataclass(frozen=True)
class Weights:
    values: Floats  # multipliers, zero at masked bins
    source: str  # for the log and the report
    warnings: tuple[str, ...] = ()
    prebalanced: bool = False  # the stored values are balanced already, so the weights only mask

    def with_warning(self, warning: str) -> "Weights":
        return replace(self, warnings=(*self.warnings, warning))

    def masked(self, bins: Flags) -> "Weights":
        return replace(self, values=np.where(bins, 0, self.values))


def stored_weight_name(matrix: Matrix, balance: str) -> str | None:
    """The stored weights that a `--balance` value means for a file, if any."""
    if balance in ("none", "compute"):
        return None
    spellings = {name.lower(): name for name in matrix.weight_names}
    if balance == "auto":
        return next((spellings[name.lower()] for name in PREFERRED if name.lower() in spellings), None)
    if balance in matrix.weight_names:
        return balance
    if balance.lower() not in spellings:
        raise LpoptError(
            f"{matrix.path}: has no weights named {balance!r}; --balance takes "
            + abbreviate_list(["auto", "none", "compute", *matrix.weight_names], 20)
        )
    return spellings[balance.lower()]


def mask_extreme_weights(weights: Weights) -> Weights:
    usable = weights.values[weights.values > 0]
    if len(usable) and usable.max() > WEIGHT_RANGE * usable.min():
        relative = weights.values / np.median(usable)
        extreme = (relative > 0) & ~((relative >= 1 / WEIGHT_RANGE) & (relative <= WEIGHT_RANGE))
        if extreme.any():
            return weights.masked(extreme).with_warning(
                f"bins whose weight is over {WEIGHT_RANGE:,} times off the median are masked; try a larger bin size"
            )
    return weights


def usable_bins(stored: StoredWeights) -> Flags:
    usable: Flags = np.isfinite(stored.values) & (stored.values > 0)
    return usable


def as_multipliers(stored: StoredWeights, name: str, store: PixelStore) -> tuple[Weights, str | None]:
    """A stored vector as multipliers, and the complaint against it if it seems to be the wrong way round."""
    valid = usable_bins(stored)
    divisive = stored.divisive
    values = np.where(valid, stored.values, 0)
    warnings = []
    complaint = None
    trend = _trend_with_coverage(store, values)
    if divisive is None:
        divisive = trend > 0
        if abs(trend) < _CLEAR_CORRELATION:
            warnings.append(f"nothing shows whether the weights {name} multiply or divide; try --balance compute")
    elif (-trend if divisive else trend) > _CLEAR_CORRELATION:
        complaint = f"the weights {name} worsen the coverage bias, as if stored the wrong way round"
    if not stored.converged:
        warnings.append(f"the weights {name} are marked as not converged; run cooler balance with more --max-iters")
    if divisive:
        values = np.divide(1, values, out=np.zeros_like(values), where=valid)
    return Weights(values, f"{name} ({'divisors' if divisive else 'multipliers'})", tuple(warnings)), complaint


def _trend_with_coverage(store: PixelStore, values: Floats) -> float:
    """The correlation of log weight with log coverage in a sample of bins: near 1 for divisors, -1 for multipliers."""
    usable = np.flatnonzero(values)
    if len(usable) < _FEWEST_CHECKED:
        return 0.0
    start = int(usable[max(len(usable) - _CHECK_BINS, 0) // 2])
    stop = min(start + _CHECK_BINS, len(values))
    coverage = np.zeros(len(values))
    sampled = np.zeros(len(values))
    sampled[start:] = 1  # so that rows before the sample add nothing to it
    for block in store.between(start, stop):
        block.add_product(sampled, coverage, 2, _CHECK_BINS)
    sampled_weights = values[start:stop]
    coverage = coverage[start:stop]
    seen = (sampled_weights > 0) & (coverage > 0)
    logs = np.log([sampled_weights[seen], coverage[seen]])
    if seen.sum() < _FEWEST_CHECKED or logs.std(axis=1).min() < 1e-6:
        return 0.0
    return float(np.corrcoef(logs)[0, 1])
