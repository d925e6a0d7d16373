"""Signal tracks around boundaries, and inside conserved and specific TADs."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.special import bdtrc

from lpopt_cli.analysis.matching import spans_by_chromosome
from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tracks import SignalTrack

Region = tuple[str, int, int]

CORRELATION_STEP = 1_000


def mean_profile(points: Mapping[str, Ints], track: SignalTrack, step: int, reach: int) -> tuple[Floats, Floats]:
    """In `reach` steps on each side of the points: the sum of their mean signals, and how many have one."""
    total = np.zeros(2 * reach)
    count = np.zeros(2 * reach)
    for chrom, points_on_chrom in points.items():
        for point in points_on_chrom.tolist():
            means = track.means(chrom, point - reach * step, step, 2 * reach)
            total += np.nan_to_num(means)
            count += ~np.isnan(means)
    return total, count


def mean_correlations(regions: Sequence[Region], tracks: Sequence[SignalTrack]) -> Floats:
    """For each region where it is defined, the mean over pairs of tracks of Pearson's r between their steps."""
    results = []
    for chrom, start, end in regions:
        signals = [track.means(chrom, start, CORRELATION_STEP, (end - start) // CORRELATION_STEP) for track in tracks]
        values = []
        for pair in combinations(signals, 2):
            both = np.array(pair)[:, ~np.isnan(pair).any(axis=0)]
            if both.shape[1] > 2 and np.ptp(both, axis=1).all():
                values.append(np.corrcoef(both)[0, 1])
        if values:
            results.append(np.mean(values))
    return np.array(results)


def random_regions(tads: Sequence[Tad], length: int, count: int, seed: int) -> list[Region]:
    """Regions of one length, spread evenly at random over the stretch that the TADs cover on each chromosome."""
    extents = [(chrom, int(spans.min()), int(spans.max())) for chrom, (_, spans) in spans_by_chromosome(tads).items()]
    room = np.array([max(end - start - length + 1, 0) for _, start, end in extents])
    generator = np.random.default_rng(seed)
    picks = generator.choice(len(room), count, p=room / room.sum())
    starts = [(extents[pick][0], extents[pick][1] + int(generator.integers(room[pick]))) for pick in picks]
    return [(chrom, start, start + length) for chrom, start in starts]


def count_highest(tads: Sequence[Tad], tracks: Sequence[SignalTrack], sample: int) -> tuple[int, int]:
    """Of the TADs that any track covers: how many, and in how many one track's total is above all the others'."""
    tested = highest = 0
    for tad in tads:
        totals, covered = np.array([track.sums(tad.chrom, tad.start, tad.end - tad.start, 1) for track in tracks])[
            ..., 0
        ].T
        if covered.any():
            tested += 1
            highest += bool(totals[sample] > np.delete(totals, sample).max())
    return tested, highest


def binomial_tail(successes: int, trials: int, chance: float) -> float:
    """P(X >= successes)."""
    return float(bdtrc(successes - 1, trials, chance)) if successes else 1.0
