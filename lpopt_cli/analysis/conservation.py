"""The paper's two classes of TADs."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from lpopt_cli.analysis.matching import Partners, match
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import TadSet

SPECIFIC_JACCARD = 0.4


def conserved_tads(joint: TadSet, sets: Sequence[TadSet], cutoff: float) -> TadSet:
    """The joint calls that have a partner above the cut-off in every sample."""
    worst = np.min([match(joint, tads, cutoff).forward.jaccard for tads in sets], axis=0)
    return _subset(joint, worst > cutoff)


def specific_tads(tads: TadSet, partners: Sequence[Partners], cutoff: float = SPECIFIC_JACCARD) -> TadSet:
    """The TADs whose best partner in every other sample is below the cut-off."""
    return _subset(tads, np.max([other.jaccard for other in partners], axis=0) < cutoff)


def _subset(tads: TadSet, chosen: Iterable[bool]) -> TadSet:
    rows: Iterable[Tad] = compress(tads, chosen)
    return TadSet(sort_and_nest(rows), extra_columns=tads.extra_columns)
