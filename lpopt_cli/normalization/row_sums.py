"""Whether a map is balanced already, judged by how even its row sums are."""

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.matrices.pixel_store import PixelStore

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
    main, first = store.row_sums(0, 1), store.row_sums(1, 2)
    choices = (beyond, beyond + first, beyond + first + main / 2, beyond + first + main)
    if not beyond.any():
        return False
    return any(log_spread(sums, bins) <= limit or (not counted and _is_cut_out(sums, bins)) for sums in choices)


def _is_cut_out(sums: Floats, bins: Flags) -> bool:
    """Part of a balanced map has sums that drift, as far contacts are missing, but that do not jump from bin to bin."""
    steps = np.abs(np.diff(np.log(sums[bins & (sums > 0)])))
    return len(steps) > 0 and bool(np.median(steps) <= _FLAT_SPREAD / 2) and log_spread(sums, bins) <= 2 * _FLAT_SPREAD
