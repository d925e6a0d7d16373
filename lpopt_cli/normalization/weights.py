"""Step 3: which weights apply, and whether a map is balanced already."""

from dataclasses import replace

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.matrices.matrix import StoredWeights
from lpopt_cli.matrices.pixel_store import PixelStore
from lpopt_cli.normalization.balancing import IGNORED_DIAGONALS, balance_chromosome
from lpopt_cli.normalization.masks import BinMask
from lpopt_cli.normalization.policy import NormalizationOptions
from lpopt_cli.normalization.stored_weights import Weights, as_multipliers
from lpopt_cli.normalization.values import ChromosomeValues

_FLAT_SPREAD = 0.08  # of log row sums: genome-wide balancing leaves cis sums this uneven, raw maps twice that and more


def log_spread(sums: Floats, bins: Flags) -> float:
    """A robust standard deviation of the log row sums of some bins."""
    logs = np.log(sums[bins & (sums > 0)])
    return float(1.4826 * np.median(np.abs(logs - np.median(logs)))) if len(logs) else 0.0


def is_balanced(store: PixelStore, counted: bool, bins: Flags) -> bool:
    """Whether the row sums are even. Those of `counted` values must be more even than counting noise allows."""
    beyond = store.row_sums(2)
    if counted:
        covered = beyond[bins & (beyond > 0)]
        limit = 0.4 / np.sqrt(np.median(covered)) if len(covered) >= 50 else -1
        if log_spread(beyond, bins) > _FLAT_SPREAD * 3:
            return False
    else:
        limit = _FLAT_SPREAD
    # Tools differ in the diagonals that they leave out, and in whether the main one counts once or twice.
    main = store.row_sums(0, 1)
    first = store.row_sums(1, 2)
    choices = (beyond, beyond + first, beyond + first + main / 2, beyond + first + main)
    if not beyond.any():
        return False
    return any(log_spread(sums, bins) <= limit or (not counted and _is_cut_out(sums, bins)) for sums in choices)


def _is_cut_out(sums: Floats, bins: Flags) -> bool:
    """Part of a balanced map has sums that drift, as far contacts are missing, but that do not jump from bin to bin."""
    steps = np.abs(np.diff(np.log(sums[bins & (sums > 0)])))
    return len(steps) > 0 and bool(np.median(steps) <= _FLAT_SPREAD / 2) and log_spread(sums, bins) <= 2 * _FLAT_SPREAD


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
    store = values.whole()
    valid = weights.values > 0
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
