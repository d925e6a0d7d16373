"""How well each edge between two bins insulates, and whether peaks gather where that is highest."""

import math
from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.problem import Contacts
from lpopt_cli.model.scores._band_sums import crossing_means

_CHUNK_BINS = 20_000
_PRIOR = 0.02  # of the expected contacts, added to both sides so that an empty one gives a finite ratio
_FEWEST_PIXELS = 0.25  # of those that an edge with no masked bin nearby has

_CLEAR_BOUNDARY = 0.3
_FEWEST_BOUNDARIES = 20
_BESIDE = np.array([-6, -5, -4, -3, 3, 4, 5, 6])


def strength_window(window: int) -> int:
    """The reach of the reported strength, in bins: 200 kb for a window of 3 Mb."""
    return max(round(window / 15), 5)


def insulation(sample: Contacts, reach: int) -> Floats:
    """For each edge, log2 of the contacts within its two sides over those across it, at equal distance.

    Edge `k` lies before bin `k`. The value is NaN where too few pixels within `reach` bins are valid.
    """
    bins = len(sample.valid)
    strengths = np.full(bins + 1, np.nan)
    for start in range(0, bins, _CHUNK_BINS):
        stop = min(start + _CHUNK_BINS, bins + 1)
        strengths[start:stop] = _strengths(sample, start, stop, reach)
    return strengths


def edge_strength(sample: Contacts, edge: int, reach: int) -> float:
    return float(_strengths(sample, edge, edge + 1, reach)[0])


def _strengths(sample: Contacts, start: int, stop: int, reach: int) -> Floats:
    first = max(start - reach, 0)
    last = min(stop + reach, len(sample.valid))
    band = sample.band(first, last, reach)
    valid = sample.valid[first:last].view(np.uint8)
    means = crossing_means(band, valid, sample.expected_contacts.expected(reach))
    across, beside, weight = means[:, start - first : stop - first]
    full = sum(d * 2 * (reach - d) / (2 * reach - d) for d in range(reach))
    strengths = np.full(stop - start, np.nan)
    known = np.flatnonzero(weight > _FEWEST_PIXELS * full)
    prior = _PRIOR * weight[known]
    strengths[known] = np.log2((beside[known] + prior) / (across[known] + prior))
    return strengths


def insulation_maxima(strengths: Floats, apart: int) -> Ints:
    """The edges that insulate clearly, and better than any other within `apart` bins."""
    filled = np.nan_to_num(strengths, nan=-np.inf)
    edges = np.flatnonzero(filled >= _CLEAR_BOUNDARY)
    for step in range(1, apart + 1):  # of equal edges, the first is kept
        before = filled.take(edges - step, mode="clip")
        after = filled.take(edges + step, mode="clip")
        edges = edges[(before < filled[edges]) & (after <= filled[edges])]
    return edges


@dataclass(frozen=True)
class PeaksAtBoundaries:
    """Peaks at a map's own boundaries, and in equal stretches beside them."""

    boundaries: int = 0
    at: float = 0
    beside: float = 0
    squares: float = 0  # of the differences

    def __add__(self, other: "PeaksAtBoundaries") -> "PeaksAtBoundaries":
        return PeaksAtBoundaries(
            *(ours + theirs for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def fold(self) -> float:
        return self.at / self.beside if self.beside else math.nan

    @property
    def error(self) -> float:
        return math.sqrt(max(self.squares - (self.at - self.beside) ** 2 / self.boundaries, 0)) / self.beside

    def is_poor(self) -> bool:
        """No enrichment shows, where there are enough boundaries for one to."""
        return self.boundaries >= _FEWEST_BOUNDARIES and self.fold < 1.15 and self.fold + self.error < 1.4


def count_peaks_at_boundaries(boundaries: Ints, peaks: Floats, valid: Flags, width: int) -> PeaksAtBoundaries:
    """`peaks` holds each bin's weight of peaks, and a boundary reaches `width` bins to each side."""
    totals = np.append(0, np.cumsum(peaks * valid))
    usable = np.append(0, np.cumsum(valid))
    centres = boundaries[:, None] + np.append(0, _BESIDE) * width
    lows, highs = np.clip([centres - width, centres + width], 0, len(valid))
    found = totals[highs] - totals[lows]
    bins = usable[highs] - usable[lows]
    at = found[:, 0]
    beside = found[:, 1:].sum(axis=1) * bins[:, 0] / np.maximum(bins[:, 1:].sum(axis=1), 1)
    return PeaksAtBoundaries(len(boundaries), float(at.sum()), float(beside.sum()), float(((at - beside) ** 2).sum()))
