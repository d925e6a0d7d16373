"""Switches of compartment. A TAD that switches meets its neighbours less, which would read as a stronger TAD.

They are found from pixels that are too far apart to lie in one TAD. There, the log ratio between segments a and b
is fitted as `shift[a] eigenvector[b] + eigenvector[a] shift[b]`.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.band import second_bin_values
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.null import DAMPING, GROUP_RATIO
from lpopt_cli.model.differential.regression import CLEAR_Z
from lpopt_cli.model.differential.segments import Segments

FARTHEST_WINDOWS = 4  # pixels are read this far from the diagonal: several compartments, at a bounded cost
_NEAREST_WINDOWS = 2 / 3  # nearer pixels may lie in one TAD
_TILES_IN_WINDOW = 60  # 50 kb, for a window of 3 Mb: finer than any compartment
_FEWEST_READS = 10_000  # in far pixels; with fewer, the eigenvector is noise
_PAIR_DEVIATION = 0.05  # of a pair's log ratio, beyond counting, so that a deep map does not switch everywhere
_CLEAR_SHIFT = 0.15  # in log contacts; a smaller one is allowed for, but not reported
_LARGEST_SHIFT = 1  # that of a whole switch between strong compartments
_PRIOR_WEIGHT = 6  # holds the refitted eigenvector to the pooled map's, where the far pixels say little
_SATURATION = 1.5  # times the median entry of the eigenvector, in the argument of tanh
_UNSEEN_SHARE = 0.1  # of a segment's reads, which shrink its entry while few of its partners have one
_ROUNDS = 3  # of fitting the shifts and the eigenvector in turn
_BALANCING_ROUNDS = 6  # of taking out a term for each segment and each distance; power iteration takes twice as many
_REPLICATE_CONTRASTS = 3  # at most, so that the time does not grow with the number of samples
_OVER_REPLICATES = 2  # times the clearest shift between replicates, as pools of cells differ in patches by chance
_NORMAL_MEDIAN = 0.6745  # of the absolute value of a standard normal variable


def tile_bins(window: int) -> int:
    """Far pixels are summed in tiles of so many bins: 50 kb, for a window of 3 Mb."""
    return max(window // _TILES_IN_WINDOW, 1)


class Switches(NamedTuple):
    column: int  # which of the tested columns they go with
    cuts: Ints  # the edges of the stretches that the next two have a value for
    shift: Floats
    eigenvector: Floats

    def pattern(self, segments: Segments) -> Floats:
        """The fitted log ratio, as a table of these segments."""
        stretches = np.searchsorted(self.cuts[1:-1], segments.cuts[:-1], "right")
        shift = self.shift[stretches]
        eigenvector = self.eigenvector[stretches]
        across = second_bin_values(shift, segments.reach), second_bin_values(eigenvector, segments.reach)
        return np.asarray(shift * across[1] + eigenvector * across[0])

    def shift_over_flanks(self, starts: Ints, stops: Ints) -> Floats:
        """How much more some domains shift than their flanks do."""
        totals = np.append(0, np.cumsum(self.shift * np.diff(self.cuts)))
        lengths = np.maximum(stops - starts, 1)
        low, start, stop, high = np.interp(
            [starts - lengths / 2, starts, stops, stops + lengths / 2], self.cuts, totals
        )
        return np.asarray((2 * (stop - start) - (high - low)) / lengths)

    def spans(self) -> list[tuple[int, int]]:
        changes = np.flatnonzero(np.diff(np.abs(self.shift) >= _CLEAR_SHIFT, prepend=False, append=False))
        return [(start, stop) for start, stop in self.cuts[changes].reshape(-1, 2).tolist()]


class _FarPairs:
    """A symmetric matrix over segments, as a list of the pairs that are far apart."""

    def __init__(self, first: Ints, second: Ints, distances: Floats, count: int) -> None:
        self.first = first
        self.second = second
        self.count = count
        self._groups = (np.log(distances) / np.log(GROUP_RATIO)).astype(int)

    def row_sums(self, values: Floats) -> Floats:
        return np.add(
            np.bincount(self.first, values, self.count), np.bincount(self.second, values, self.count), dtype=float
        )

    def times(self, values: Floats, vector: Floats) -> Floats:
        of_first = np.bincount(self.first, values * vector[self.second], self.count)
        return np.add(of_first, np.bincount(self.second, values * vector[self.first], self.count), dtype=float)

    def outer_sum(self, left: Floats, right: Floats) -> Floats:
        return left[self.first] * right[self.second] + right[self.first] * left[self.second]

    def ratio_at_distance(self, top: Floats, bottom: Floats) -> Floats:
        return np.asarray((np.bincount(self._groups, top) / (np.bincount(self._groups, bottom) + 1e-9))[self._groups])

    def centred(self, values: Floats, weights: Floats) -> Floats:
        """Less a term for each distance, and one for each segment."""
        totals = self.row_sums(weights) + 1e-9
        for _ in range(_BALANCING_ROUNDS):
            values = values - self.ratio_at_distance(weights * values, weights)
            means = DAMPING * self.row_sums(weights * values) / totals
            values = values - means[self.first] - means[self.second]
        return values


def find_switches(tiles: Sequence[Floats], ends: Iterable[int], design: Design, window: int) -> list[Switches]:
    """`tiles` holds each sample's band of reads in tiles. A switch starts and stops at the candidates' `ends`."""
    factor = tile_bins(window)
    depth, width = tiles[0].shape
    end_of_tile = {(end + factor // 2) // factor: end for end in ends}
    segments = Segments(end_of_tile, width, max(int(_NEAREST_WINDOWS * window / 2) // factor, 1), depth)
    cuts = segments.cuts
    tile_segments = segments.containing(np.arange(width))
    apart, first = np.nonzero(second_bin_values(np.ones(segments.count, bool), segments.reach))
    second = first + apart
    far = (cuts[second] - cuts[first + 1] > _NEAREST_WINDOWS * window / factor) & (
        cuts[second + 1] - cuts[first] <= depth
    )
    apart = apart[far]
    first = first[far]
    second = second[far]
    reads = np.array([segments.sums(band, tile_segments)[apart, first] for band in tiles])
    pooled = reads.sum(axis=0)
    depths = reads.sum(axis=1)
    if pooled.sum() < _FEWEST_READS or not depths.all():
        return []
    middles = (cuts[1:] + cuts[:-1]) / 2
    sizes = np.diff(cuts)
    pairs = _FarPairs(first, second, middles[second] - middles[first], segments.count)
    eigenvector = _eigenvector(pairs, pooled, (sizes[first] * sizes[second]).astype(float))
    starts, lengths = np.nonzero(cuts[:, None] < second_bin_values(cuts, segments.reach).T)
    short = cuts[starts + lengths] - cuts[starts] <= window / factor
    stretches = starts[short], (starts + lengths)[short]
    bin_cuts = np.array([end_of_tile.get(cut, cut * factor) for cut in cuts.tolist()])
    shares = depths / depths.sum()

    def log_ratios(contrast: Floats) -> tuple[Floats, Floats]:
        """Each pair's log ratio under some weights on the samples, and its precision."""
        variance = (contrast**2 / shares).sum()  # from one read
        ratios = (contrast / shares) @ reads / np.maximum(pooled, 1e-9)
        weights = pooled / (variance + pooled * _PAIR_DEVIATION**2)
        return pairs.centred(ratios, weights), weights

    chance_z = 0.0  # the clearest shift between replicates
    for contrast in design.residual_contrasts(shares)[:_REPLICATE_CONTRASTS]:
        ratios, weights = log_ratios(contrast / np.abs(contrast).sum() * 2)
        scores = _stretch_sums(pairs.times(weights * ratios, eigenvector), stretches)
        information = _stretch_sums(_information(pairs, weights, eigenvector), stretches)
        chance_z = max(chance_z, float((np.abs(scores) / np.sqrt(information + 1e-9)).max()))
    found = []
    for column, estimator in enumerate(design.estimators(shares)):
        shift, refitted = _fit_shifts(pairs, *log_ratios(estimator), eigenvector, stretches, chance_z)
        if shift.any():
            found.append(Switches(column, bin_cuts, shift, refitted))
    return found


def _eigenvector(pairs: _FarPairs, reads: Floats, areas: Floats) -> Floats:
    """The pooled map's compartments, from -1 to 1.

    Power iteration spreads the signs out from one segment, so that they agree along a chromosome. Saturating each
    step keeps one strong region from taking all the weight.
    """
    coverage = pairs.row_sums(reads)
    expected = areas
    for _ in range(_BALANCING_ROUNDS):
        bias = np.sqrt(coverage / (pairs.row_sums(expected) + 1e-9))
        expected = expected * bias[pairs.first] * bias[pairs.second]
        expected *= pairs.ratio_at_distance(reads, expected)
    excess = reads - expected
    vector = np.zeros(pairs.count)
    strengths = pairs.row_sums(excess**2 / (expected + 1))
    waiting: Flags = coverage > 0
    settled = 0
    while settled < 2 * _BALANCING_ROUNDS:
        if waiting.any() and (settled > 1 or not vector.any()):  # the first seed, or one beyond a wide gap
            seed = int(np.argmax(np.where(waiting, strengths, -1)))
            vector[seed], waiting[seed], settled = 1, False, 0
        support = pairs.times(expected, np.abs(vector))
        reached = support > 0
        vector = pairs.times(excess, vector) / (support + _UNSEEN_SHARE * coverage + 1e-9)
        vector = (
            np.tanh(_SATURATION * vector / (np.median(np.abs(vector[reached])) + 1e-12)) if reached.any() else vector
        )
        settled = 0 if (waiting & reached).any() else settled + 1
        waiting &= ~reached
    return vector


def _fit_shifts(
    pairs: _FarPairs,
    ratios: Floats,
    weights: Floats,
    pooled_vector: Floats,
    stretches: tuple[Ints, Ints],
    chance_z: float,
) -> tuple[Floats, Floats]:
    """Fit the shifts and the eigenvector in turn. Both are bounded, and a fit that explains nothing is dropped.

    `chance_z` is the z-score of the clearest shift between replicates.
    """
    shift: Floats = np.zeros(pairs.count)
    vector = pooled_vector

    def residuals() -> Floats:
        return pairs.centred(ratios - pairs.outer_sum(shift, vector), weights) if shift.any() else ratios

    inflation = _inflation(pairs.times(weights * ratios, vector), _information(pairs, weights, vector))
    least_z = max(CLEAR_Z * inflation, _OVER_REPLICATES * chance_z)
    for _ in range(_ROUNDS):
        information = _information(pairs, weights, vector)
        scores = pairs.times(weights * residuals(), vector) + shift * information
        shift = _clear_stretches(scores, information, stretches, least_z).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
        if not shift.any():
            break
        # A stretch that switches is in neither compartment in the pool, unless the far pixels say so.
        vector = prior = pooled_vector * (np.abs(shift) < _CLEAR_SHIFT)
        for _ in range(_ROUNDS):
            pull = pairs.times(weights * residuals(), shift) - _PRIOR_WEIGHT * (vector - prior)
            vector = (vector + DAMPING * pull / (pairs.times(weights, shift**2) + _PRIOR_WEIGHT)).clip(-1, 1)
    explains = weights @ residuals() ** 2 < weights @ ratios**2
    return shift if explains else np.zeros(pairs.count), vector


def _information(pairs: _FarPairs, weights: Floats, vector: Floats) -> Floats:
    """The precision of each segment's shift, once its own mean is taken out."""
    totals = pairs.row_sums(weights) + 1e-9
    return np.maximum(pairs.times(weights, vector**2) - pairs.times(weights, vector) ** 2 / totals, 0)


def _stretch_sums(values: Floats, stretches: tuple[Ints, Ints]) -> Floats:
    through = np.append(0, np.cumsum(values))
    return np.asarray(through[stretches[1]] - through[stretches[0]])


def _inflation(scores: Floats, information: Floats) -> float:
    """How much wider the segments' z-scores spread than counting explains, as in genomic control.

    The contacts of a few cells vary far more than that, and so do those of two cell types. A switch must stand out
    from what most of the chromosome does.
    """
    known = information > 0
    z_scores = np.abs(scores[known]) / np.sqrt(information[known])
    return max(float(np.median(z_scores)) / _NORMAL_MEDIAN, 1) if known.any() else 1


def _clear_stretches(scores: Floats, information: Floats, stretches: tuple[Ints, Ints], least_z: float) -> Floats:
    """A shift that is constant on some stretches of segments, which are taken greedily while one is significant."""
    starts, stops = stretches
    shift = np.zeros(len(scores))

    weights = _stretch_sums(information, stretches) + 1e-9
    for _ in range(len(scores)):
        sums = _stretch_sums(scores - shift * information, stretches)
        best = int((sums**2 / weights).argmax())
        if sums[best] ** 2 / weights[best] < least_z**2:
            break
        shift[starts[best] : stops[best]] += sums[best] / weights[best]
    return shift
