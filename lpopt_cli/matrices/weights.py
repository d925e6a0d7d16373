"""Which weights a chromosome gets, and which way round they apply."""

from dataclasses import dataclass, field

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import LpoptError, listing
from lpopt_cli.matrices.matrix import Matrix

PREFERRED = ("weight", "KR", "SCALE", "ICE", "GW_KR", "GW_SCALE", "GW_ICE", "VC_SQRT", "VC")
WEIGHT_RANGE = 1000  # balancing that diverges on a sparse map leaves weights far beyond this
_COVERAGE_DEPTH = 300
_CHECK_BINS = 200
_CLEAR_CORRELATION = 0.6


@dataclass
class Weights:
    values: Floats  # multipliers, zero at masked bins
    source: str  # for the log and the report
    warnings: list[str] = field(default_factory=list)


def stored_name(matrix: Matrix, balance: str) -> str | None:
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
            + listing(["auto", "none", "compute", *matrix.weight_names], 20)
        )
    return spellings[balance.lower()]


def load_weights(matrix: Matrix, chrom: str, balance: str) -> Weights:
    weights = _choose(matrix, chrom, balance)
    if (usable := weights.values > 0).any():
        relative = weights.values / np.median(weights.values[usable])
        wild = usable & ~((relative >= 1 / WEIGHT_RANGE) & (relative <= WEIGHT_RANGE))
        if wild.any():
            weights.values[wild] = 0
            weights.warnings.append(
                f"bins whose weight is over {WEIGHT_RANGE:,} times off the median are masked; try a larger bin size"
            )
    return weights


def _choose(matrix: Matrix, chrom: str, balance: str) -> Weights:
    if balance == "none":
        return Weights(_covered(matrix, chrom).astype(float), "none: counts as stored")
    if balance == "compute":
        return _compute(matrix, chrom, "balanced in memory")
    name = stored_name(matrix, balance)
    if name is None:
        if _has_fractions(matrix, chrom):
            return Weights(_covered(matrix, chrom).astype(float), "none: float counts, taken as normalized")
        unused = f" known to be for balancing (--balance can name {listing(matrix.weight_names)})"
        return _compute(
            matrix, chrom, f"balanced in memory: raw counts with no weights{unused * bool(matrix.weight_names)}"
        )
    stored = _stored(matrix, chrom, name, insist=balance != "auto")
    return stored or _compute(matrix, chrom, f"balanced in memory: {name} is missing")


def _stored(matrix: Matrix, chrom: str, name: str, insist: bool) -> Weights | None:
    values, divisive, converged = matrix.stored_weights(name, chrom)
    valid = np.isfinite(values) & (values > 0)
    if not valid.any():
        return None
    values = np.where(valid, values, 0)
    warnings = []
    trend = _trend_with_coverage(matrix, chrom, values)
    if divisive is None:
        divisive = trend > 0
        if abs(trend) < _CLEAR_CORRELATION:
            warnings.append(f"nothing shows whether the weights {name} multiply or divide; try --balance compute")
    elif (-trend if divisive else trend) > _CLEAR_CORRELATION:
        complaint = f"the weights {name} worsen the coverage bias, as if stored the wrong way round"
        if not insist:
            replacement = _compute(matrix, chrom, f"balanced in memory: {name} is set aside")
            replacement.warnings.append(f"{complaint}, and are set aside; --balance {name} uses them all the same")
            return replacement
        warnings.append(f"{complaint}; try --balance compute")
    if not converged:
        warnings.append(f"the weights {name} are marked as not converged; run cooler balance with more --max-iters")
    if divisive:
        values = np.divide(1, values, out=np.zeros_like(values), where=valid)
    return Weights(values, f"{name} ({'divisors' if divisive else 'multipliers'})", warnings)


def _compute(matrix: Matrix, chrom: str, source: str) -> Weights:
    from lpopt_cli.matrices.balance import balance_chromosome

    bins = matrix.grids[chrom].bins
    values, converged = balance_chromosome(matrix.pixels(chrom, 0, bins, bins), bins)
    warnings = [] if converged else ["balancing in memory has not converged; try a larger bin size or --balance none"]
    return Weights(np.nan_to_num(values), source, warnings)


def _has_fractions(matrix: Matrix, chrom: str) -> bool:
    block = next(matrix.pixels(chrom, 0, matrix.grids[chrom].bins, _COVERAGE_DEPTH), None)
    return block is not None and bool((block.counts != np.round(block.counts)).any())


def _covered(matrix: Matrix, chrom: str) -> Flags:
    """Without weights, a bin is masked if it has no contact near the diagonal."""
    covered = np.zeros(matrix.grids[chrom].bins, bool)
    for rows, distances, counts in matrix.pixels(chrom, 0, len(covered), _COVERAGE_DEPTH):
        covered[rows[counts > 0]] = covered[(rows + distances)[counts > 0]] = True
    return covered


def _trend_with_coverage(matrix: Matrix, chrom: str, values: Floats) -> float:
    """The correlation of log weight with log coverage in a sample of bins: near 1 for divisors, -1 for multipliers."""
    usable = np.flatnonzero(values)
    start = int(usable[max(len(usable) - _CHECK_BINS, 0) // 2])
    stop = min(start + _CHECK_BINS, len(values))
    coverage = np.zeros(2 * _CHECK_BINS)
    for rows, distances, counts in matrix.pixels(chrom, start, stop, _CHECK_BINS):
        for end in (rows, rows + distances):
            coverage += np.bincount(end - start, counts * (distances > 1), len(coverage))
    own, coverage = values[start:stop], coverage[: stop - start]
    seen = (own > 0) & (coverage > 0)
    logs = np.log([own[seen], coverage[seen]])
    if seen.sum() < 30 or logs.std(axis=1).min() < 1e-6:
        return 0.0
    return float(np.corrcoef(logs)[0, 1])
