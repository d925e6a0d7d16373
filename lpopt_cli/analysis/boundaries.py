"""Boundaries as points: those that sets share, and the peaks around them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpopt_cli.analysis.matching import count_overlaps, spans_by_chromosome
from lpopt_cli.base.arrays import Ints
from lpopt_cli.intervals.tads import Tad, column_number
from lpopt_cli.intervals.tadset import Boundaries

_LARGEST_GUESS = 250_000
_LEAST_TOLERANCE = 25_000
_MOST_TOLERANCE = 100_000
_FEWEST_FOR_A_GRID = 5


def guess_resolution(tads: Sequence[Tad]) -> int:
    """The step of the grid that TADs lie on, or 0 if that is no plausible bin size."""
    # The last edge may be the chromosome's end, which is off the grid.
    steps = [np.diff(np.unique(spans)[:-1]) for _, spans in spans_by_chromosome(tads).values()]
    step = int(np.gcd.reduce(np.concatenate([[0], *steps]).astype(int)))
    return step if 1 < step <= _LARGEST_GUESS else 0


def default_tolerance(sets: Sequence[Sequence[Tad]]) -> int:
    """25 kb, or one bin of the coarsest set if that is more. A few TADs show their grid only beside the others."""
    together = guess_resolution([tad for tads in sets for tad in tads])
    steps = [guess_resolution(tads) if len(tads) >= _FEWEST_FOR_A_GRID else together for tads in sets]
    return max(_LEAST_TOLERANCE, *(step * (step <= _MOST_TOLERANCE) for step in steps))


def boundary_points(tads: Sequence[Tad], resolution: int) -> dict[str, Ints]:
    """The distinct midpoints of the TADs' first and last bins. With a resolution of 0, their starts and ends.

    A row of boundaries gives its middle.
    """
    points = {}
    for chrom, (_, spans) in spans_by_chromosome(tads).items():
        starts, ends = spans.T
        if isinstance(tads, Boundaries):
            starts = ends = (starts + ends) // 2
        elif resolution:
            last_bins = ends - 1 - (ends - 1 - starts) % resolution
            starts = np.minimum(starts + resolution // 2, (starts + ends) // 2)
            ends = (last_bins + ends) // 2
        points[chrom] = np.union1d(starts, ends)
    return points


class End(NamedTuple):
    position: int
    set: int
    strength: float  # NaN if the set has none


def _ends(row: Tad, is_boundary: bool, index: int) -> list[End]:
    if is_boundary:
        return [End((row.start + row.end) // 2, index, column_number(row, "strength"))]
    return [
        End(at, index, column_number(row, f"strength_{side}")) for at, side in ((row.start, "start"), (row.end, "end"))
    ]


def group_ends(sets: Sequence[Sequence[Tad]], tolerance: int) -> dict[str, list[list[End]]]:
    """For each chromosome, the sets' ends in sorted groups. Two ends within the tolerance are in one group."""
    ends: dict[str, list[End]] = {}
    for index, rows in enumerate(sets):
        for row in rows:
            ends.setdefault(row.chrom, []).extend(_ends(row, isinstance(rows, Boundaries), index))
    groups: dict[str, list[list[End]]] = {chrom: [] for chrom in ends}
    for chrom, found in groups.items():
        for end in sorted(ends[chrom], key=lambda end: end[:2]):
            if not found or end.position - found[-1][-1].position > tolerance:
                found.append([])
            found[-1].append(end)
    return groups


def as_boundaries(tads: Sequence[Tad]) -> Boundaries:
    """The distinct ends of some TADs, as rows around them."""
    if isinstance(tads, Boundaries):
        return tads
    points = boundary_points(tads, 0)
    return Boundaries(Tad(chrom, max(at - 1, 0), at + 1) for chrom, places in points.items() for at in places.tolist())


@dataclass(frozen=True)
class PeakEnrichment:
    boundaries: int
    peaks: int  # summed over boundaries
    with_peak: int
    shifted_peaks: Ints  # the same sum, for each shift


def peak_enrichment(
    points: Mapping[str, Ints], peaks: Mapping[str, Ints], distance: int, shuffles: int, seed: int
) -> PeakEnrichment:
    """Count the peaks that overlap a window around each point, and again with the points shifted.

    A shift turns all of a chromosome's points by one random amount around the stretch that they cover. That
    keeps their spacing, and keeps them off the unmappable ends of the chromosome.
    """
    generator = np.random.default_rng(seed)
    observed = with_peak = 0
    shifted = np.zeros(shuffles, int)
    for chrom in sorted(points.keys() & peaks.keys()):
        boundaries = points[chrom]
        starts = np.sort(peaks[chrom][:, 0])
        ends = np.sort(np.maximum(peaks[chrom][:, 1], peaks[chrom][:, 0] + 1))
        counts = count_overlaps(boundaries - distance, boundaries + distance, starts, ends)
        observed = observed + int(counts.sum())
        with_peak = with_peak + int(np.count_nonzero(counts))
        length = max(
            (boundaries[-1] - boundaries[0]) * len(boundaries) // max(len(boundaries) - 1, 1), 1
        )  # with a mean gap to close the ring
        for index, shift in enumerate(generator.integers(length, size=shuffles)):
            moved = boundaries[0] + (boundaries - boundaries[0] + shift) % length
            shifted[index] += count_overlaps(moved - distance, moved + distance, starts, ends).sum()
    return PeakEnrichment(sum(map(len, points.values())), observed, with_peak, shifted)
