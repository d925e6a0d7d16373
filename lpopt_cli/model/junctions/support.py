"""Where exactly a junction lies, and what share of the chromosomes have it.

Both sides count their bins away from the junction: 0 is the first whole bin that the derivative keeps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats

MOST_SHIFT = 2  # whole bins by which a breakpoint may move, beyond the one that it splits
CORNER = 4  # bins
RADIUS = MOST_SHIFT + CORNER + 4  # the bins from -RADIUS to RADIUS are read
LEAST_FRACTION = 0.1
_LEAST_FRACTION_IF_MOVED = 0.2  # a breakpoint moves to the best place nearby, which may be the edge of a TAD
_LEAST_FOLD = 2
_LEAST_Z = 4


class Corners(NamedTuple):
    """The reads around a junction: between its two sides, and within each."""

    across: Floats
    within: Sequence[Floats]


def snap(corners: Corners, split: Sequence[bool]) -> list[int | None]:
    """For each side, the first whole bin if the map puts it elsewhere than the given breakpoint does.

    A bin's share of contacts with the far side jumps at the breakpoint. `split` says whether the given one lies
    inside a bin.
    """
    firsts: list[int | None] = []
    for across, within, is_split in zip((corners.across, corners.across.T), corners.within, split, strict=True):
        far = across[:, RADIUS + 1 :].sum(axis=1)
        near = within.sum(axis=1) - np.triu(np.tril(within, 1), -1).sum(axis=1)
        shares, bins = far / (far + near + 1), np.arange(-MOST_SHIFT - 1, MOST_SHIFT + 1)
        as_given = (bins == 0) | (bins == -is_split)
        best = int(((shares[RADIUS + bins] - shares[RADIUS + bins - 1]) * (1 + as_given)).argmax())
        firsts.append(None if as_given[best] else int(bins[best]) + 1)
    return firsts


def derivative_fraction(corners: Corners, firsts: Sequence[int], blanks: int, control: Corners | None) -> float | None:
    """The share of the chromosomes that have the junction. None if the map does not support it.

    `blanks` is the number of bins that the two split bins' kept parts make up.
    """
    kept = [slice(RADIUS + first + 1, RADIUS + first + 1 + CORNER) for first in firsts]
    lost = [slice(RADIUS + first - 1 - blanks - CORNER, RADIUS + first - 1 - blanks) for first in firsts]
    new = corners.across[kept[0], kept[1]].sum()
    background = (corners.across[kept[0], lost[1]].sum() + corners.across[lost[0], kept[1]].sum()) / 2
    old = np.array([within[a, b].sum() for within, a, b in zip(corners.within, kept, lost, strict=True)])
    excess, old = new - background, np.maximum(old - background, 0)
    if control is not None:
        ours, theirs = (sum(w[k, k].sum() for w, k in zip(c.within, kept, strict=True)) for c in (corners, control))
        background = max(background, control.across[kept[0], kept[1]].sum() * ours / max(theirs, 1))
    if new <= _LEAST_FOLD * background or excess <= _LEAST_Z * np.sqrt(new + background / 2):
        return None
    fraction = float(np.sqrt(np.prod(excess / (excess + old))))
    return fraction if fraction >= (_LEAST_FRACTION_IF_MOVED if any(firsts) else LEAST_FRACTION) else None
