"""What a chromosome's contacts look like on average: their decay with distance, and their noise."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.band import valid_pairs

_STRIPS = 32
_STRIP_ROWS = 32
_MIN_CONTACTS = 100  # a range of distances with fewer non-zero pixels says little about the noise


@dataclass(frozen=True)
class ExpectedContacts:
    decay: Floats  # the mean contact at each distance in bins; always above zero
    unit: float  # variance over mean of a pixel: the value that one read pair has in this matrix
    noisy: bool = True  # false where no noise shows, so that `unit` means nothing
    first_diagonal: int = 1  # the nearer ones are missing from the map

    def expected(self, depth: int) -> Floats:
        """The mean contact at distances 0 to `depth - 1`, continued as 1 / distance where not measured."""
        known = len(self.decay)
        tail = self.decay[-1] * (known - 1) / np.arange(known, max(depth, known))
        return np.concatenate([self.decay, tail])[:depth].astype(np.float32)

    def with_shape(self, decay: Floats | None) -> "ExpectedContacts":
        """With another curve's shape, and as many contacts in all."""
        if decay is None or len(self.decay) < 3:
            return self
        decay = decay[: len(self.decay)]
        return replace(self, decay=decay * (self.decay[2:].sum() / decay[2:].sum()))

    def fill_missing_diagonals(self, band: Floats, valid: Flags) -> Floats:
        """Give each missing pixel the observed over expected of the nearest known pixels that span it. In place."""
        known = self.first_diagonal
        if 1 < known < len(band):
            expected = self.expected(len(band))
            pairs = valid_pairs(valid, known + 1)
            for distance in range(1, known):
                spanning = np.ones(known - distance + 1)
                sums, pixels = (np.convolve(row, spanning)[: len(valid)] for row in (band[known], pairs[known]))
                ratios = np.where(pixels > 0, sums / np.maximum(pixels, 1) / expected[known], 1)
                band[distance] = ratios * expected[distance] * pairs[distance]
        return band


def sample_strips(valid: Flags) -> list[tuple[int, int]]:
    """Runs of rows, evenly spread over the valid bins, that stand for the chromosome."""
    usable = np.flatnonzero(valid)
    if len(usable) <= _STRIPS * _STRIP_ROWS:
        firsts = usable[::_STRIP_ROWS]
    else:
        firsts = usable[np.arange(_STRIPS) * len(usable) // _STRIPS]
    stops = np.minimum(firsts + _STRIP_ROWS, np.append(firsts[1:], len(valid)))
    return list(zip(firsts.tolist(), stops.tolist(), strict=True))


def estimate_expected(strips: Iterable[tuple[Floats, Flags]], depth: int, first_diagonal: int = 1) -> ExpectedContacts:
    """Estimate a profile from strips of the band, each with its mask of valid pixels."""
    totals = np.zeros((5, depth))
    for band, pairs in strips:
        both = pairs[:, 1:] & pairs[:, :-1]
        left = band[:, :-1].astype(float) * both
        right = band[:, 1:].astype(float) * both
        for row, values in enumerate((band, pairs, (left - right) ** 2, left + right, left > 0)):
            totals[row] += values.sum(axis=1, dtype=float)
    totals[:, :first_diagonal] = 0
    noisy = bool(totals[4].sum() >= _MIN_CONTACTS and totals[2].sum() > 1e-6 * totals[3].sum() ** 2 / totals[4].sum())
    return ExpectedContacts(smooth_decay(totals[0], totals[1]), _noise_unit(*totals[2:]), noisy, first_diagonal)


@cache
def _distance_groups(depth: int, ratio: float) -> Ints:
    return np.unique((ratio ** np.arange(np.log(depth) / np.log(ratio))).astype(np.intp))


def smooth_decay(sums: Floats, pixels: Floats) -> Floats:
    """Pool distances that differ by under a quarter, and join the pools by straight lines in log-log."""
    distance = np.arange(len(sums))
    groups = _distance_groups(len(sums), 1.25)
    total, count, moment = (np.add.reduceat(values, groups) for values in (sums, pixels, pixels * distance))
    seen = total > 0
    if not seen.any():
        return np.ones(len(sums))
    centres = moment[seen] / count[seen]
    means = total[seen] / count[seen]
    decay: Floats = np.exp(np.interp(np.log(np.maximum(distance, 1)), np.log(centres), np.log(means)))
    return decay


def _noise_unit(squares: Floats, sums: Floats, contacts: Floats) -> float:
    """Neighbours on a diagonal differ by noise plus structure, so the quietest distances show the noise."""
    groups = _distance_groups(len(sums), 2)
    squares, sums, contacts = (np.add.reduceat(values, groups) for values in (squares, sums, contacts))
    if not sums.any():
        return 1.0
    enough = contacts >= _MIN_CONTACTS
    unit = (squares[enough] / sums[enough]).min() if enough.any() else squares.sum() / sums.sum()
    return max(float(unit), 1e-9 * float(sums.sum() / max(contacts.sum(), 1)))


_FAR_OVER_NEAR = 5  # the two ranges of distance whose contacts give a library's slope
_FEWEST_DECAY_READS = 100  # in each range, for a slope that is good to about 0.1
_FLAT_SLOPE = -0.6  # of log contacts on log distance; sound mammalian libraries have -0.9 to -1.6
_FLATTER_BY = 0.35  # than the steepest library; protocols differ by less


def decay_sums(reads: Floats, pixels: Ints, bins: int) -> Floats:
    """Sum each sample's reads by distance, and then the pixels, over a near and a far range.

    These add up over chromosomes.
    """
    depth = len(pixels)
    first = max(depth // (2 * _FAR_OVER_NEAR), 2)
    sums = np.vstack([reads, pixels])
    ranges = [sums[:, start : 2 * start].sum(axis=1) for start in (first, _FAR_OVER_NEAR * first)]
    # On a short stretch, one rearrangement can flatten the curve.
    return np.array(ranges) if 2 * _FAR_OVER_NEAR * first <= depth <= bins / 2 else np.zeros_like(ranges)


def decay_slopes(sums: Floats) -> Floats:
    """Each sample's slope of log contacts on log distance. NaN where there are too few reads."""
    near, far = np.where(sums[:, :-1] >= _FEWEST_DECAY_READS, sums[:, :-1], np.nan) / np.maximum(sums[:, -1:], 1)
    return np.asarray(np.log(far / near) / np.log(_FAR_OVER_NEAR))


def flat_samples(slopes: Floats) -> Flags:
    """Mark the samples whose contacts hardly fall with distance, where others' do."""
    return np.asarray((slopes > _FLAT_SLOPE) & (slopes > np.fmin.reduce(slopes) + _FLATTER_BY))
