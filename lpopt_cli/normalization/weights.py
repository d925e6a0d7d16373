"""Step 3: which weights apply. They are stored ones, ones computed in memory, or none."""

from dataclasses import replace

import numpy as np

from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.matrices.matrix import StoredWeights
from lpopt_cli.normalization.balancing import IGNORED_DIAGONALS, balance_chromosome
from lpopt_cli.normalization.masks import BinMask
from lpopt_cli.normalization.policy import NormalizationOptions
from lpopt_cli.normalization.row_sums import is_balanced, log_spread
from lpopt_cli.normalization.stored_weights import Weights, as_multipliers
from lpopt_cli.normalization.values import ChromosomeValues

COVERAGE_DEPTH = 300
_WIDE_RANGE = 100  # between the 1st and the 99th percentile of the weights


def choose_weights(
    values: ChromosomeValues,
    mask: BinMask,
    name: str | None,
    stored: StoredWeights | None,
    options: NormalizationOptions,
) -> Weights:
    """`name` is the stored vector that --balance means, and `stored` holds it if this chromosome has it."""
    if options.balance == "none":
        return _unweighted(values, "none: counts as stored")
    if options.balance == "compute":
        return _computed(values, mask, options, "balanced in memory")
    if mask.isolated and options.balance == "auto":
        return _computed(values, mask, options, "balanced in memory, on the stretch that is called")
    if name is None:
        return _without_stored_weights(values, mask, options)
    if stored is None:
        return _computed(values, mask, options, f"balanced in memory: {name} is missing")
    weights, objection = as_multipliers(stored, name, values.store)
    if not values.are_counts and _would_apply_twice(values, mask, weights):
        objection = f"the weights {name} worsen the coverage bias, as if the values were balanced already"
    if objection and options.balance == "auto":
        computed = _computed(values, mask, options, f"balanced in memory: {name} is set aside")
        return computed.with_warning(f"{objection}, and are set aside; --balance {name} uses them all the same")
    return weights.with_warning(f"{objection}; try --balance compute") if objection else weights


def _without_stored_weights(values: ChromosomeValues, mask: BinMask, options: NormalizationOptions) -> Weights:
    by_row_sums = options.policy.decides_by_row_sums
    if (by_row_sums or not values.are_counts) and is_balanced(values.whole(), values.are_counts, mask.allowed):
        weights = _unweighted(values, "none: the row sums are even, so the values are taken as normalized")
        return replace(weights, prebalanced=True)
    if not by_row_sums and not values.are_counts:
        weights = _unweighted(values, "none: the values are no counts, and are taken as normalized")
        return weights.with_warning("the row sums are uneven, as if it were not balanced; try --balance compute")
    kind = "raw counts" if values.read_value == 1 else "scaled counts" if values.are_counts else "uneven row sums"
    names = values.matrix.weight_names
    unused = f" known to be for balancing (--balance can name {abbreviate_list(names)})" if names else ""
    return _computed(values, mask, options, f"balanced in memory: {kind} with no weights{unused}")


def _would_apply_twice(values: ChromosomeValues, mask: BinMask, weights: Weights) -> bool:
    """Whether the stored values have these weights in them already."""
    store, valid = values.whole(), weights.values > 0
    if not is_balanced(store, values.are_counts, mask.allowed):
        return False
    weighted = weights.values * store.times(weights.values, IGNORED_DIAGONALS)
    return log_spread(weighted, valid) > 0.05 + 2 * log_spread(store.row_sums(IGNORED_DIAGONALS), valid)


def _unweighted(values: ChromosomeValues, source: str) -> Weights:
    """Without weights, a bin is masked if it has no contact near the diagonal."""
    return Weights((values.store.row_sums(0, COVERAGE_DEPTH) > 0).astype(float), source)


def _computed(values: ChromosomeValues, mask: BinMask, options: NormalizationOptions, source: str) -> Weights:
    damped = options.policy.damps_balancing
    multipliers, converged = balance_chromosome(values.whole(), mask.allowed, damped=damped)
    if damped and multipliers.any():  # on a very sparse map, the damped steps converge to extreme weights
        low, high = np.quantile(multipliers[multipliers > 0], [0.01, 0.99])
        converged &= bool(high < _WIDE_RANGE * low)
    warning = "balancing in memory has not converged; try a larger bin size or --balance none"
    return Weights(multipliers, source, () if converged else (warning,))
