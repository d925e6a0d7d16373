"""Evidence on the samples themselves: their noise, shared reads, random ligations and swapped labels."""

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.band import NEAREST
from lpopt_cli.model.differential.inference import ASSUMED_TAU, FEWEST_FEATURES

_NOISE_DEPTH = 31  # diagonals, which hold enough reads for Pearson residuals even in a shallow map
_NOISE_COLUMNS = 2048  # more add time, and no precision that matters
_SHARING_DEPTH = 6  # of those diagonals, for the check of every pair of samples, whose cost grows with their square
_SHARED = 0.7  # of the variance between independent libraries; a subsample of a third gives this
_FEWEST_PIXELS = 500  # so that chance cannot lower that variance by so much
LARGE_TAU = 0.08  # about twice the most that real replicates gave
_SWAP_Z = 3  # standard errors; lower than for other findings, as a swap spoils the whole study
_OUTLYING = 1.5  # times the widest distance among the other samples
_CLEARLY_NEARER = 0.2  # by this share of its distance from its own condition, so that a near tie names no sample


class NearPixels:
    """Each sample's observed and expected reads near the diagonal, in some bins that are spread over the band."""

    def __init__(self, pooled: Floats) -> None:
        covered = np.flatnonzero(pooled[NEAREST:_NOISE_DEPTH].any(axis=0))
        self._columns = covered[:: len(covered) // _NOISE_COLUMNS + 1]
        self._observed: list[Floats] = []
        self._expected: list[Floats] = []

    def add(self, observed: Floats, expected: Floats) -> None:
        self._observed.append(observed[NEAREST:_NOISE_DEPTH, self._columns])
        self._expected.append(expected[NEAREST:_NOISE_DEPTH, self._columns])

    def dispersion(self) -> float:
        """Of Pearson residuals, at least 1. It is taken between neighbours in a row, so that real change cancels."""
        observed = np.array(self._observed)
        expected = np.array(self._expected)
        residuals = (observed - expected) / np.sqrt(expected + 1e-20)
        seen = observed.any(axis=0)
        both = np.asarray(seen)[1:] & np.asarray(seen)[:-1]
        squares = float((np.diff(residuals, axis=1)[:, both] ** 2).sum(dtype=float))
        return max(1.0, squares / max(int(both.sum()), 1) / 2 / (len(observed) - 1))

    def pairwise_squares(self) -> Floats:
        """For each pair of samples, the sum of squared Pearson residuals between the two, and the number of pixels."""
        observed, expected = (
            np.array([part[:_SHARING_DEPTH].ravel() for part in parts], float)
            for parts in (self._observed, self._expected)
        )
        sums = np.zeros((2, len(observed), len(observed)))
        for sample, (reads, due) in enumerate(zip(observed, expected, strict=True)):
            variances = (reads + observed) * due * expected
            squares = (reads * expected - observed * due) ** 2 / np.where(variances > 0, variances, np.inf)
            sums[:, sample] = squares.sum(axis=1), (variances > 0).sum(axis=1)
        return sums


def sharing_reads(pairwise_squares: Floats) -> list[tuple[int, int]]:
    """The pairs of samples that agree better than counting allows."""
    squares, pixels = pairwise_squares
    shared = np.triu((pixels >= _FEWEST_PIXELS) & (squares < _SHARED * pixels), 1)
    return [(first, second) for first, second in np.argwhere(shared).tolist()]


def sample_gaps(log_folds: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """For each feature and pair of samples, their squared difference less what counting explains, and its weight."""
    gaps = (log_folds[:, :, None] - log_folds[:, None]) ** 2 - variances[:, :, None] - variances[:, None]
    weights = 1 / (variances.mean(axis=1) + ASSUMED_TAU**2) ** 2  # so that noisy features do not drown the rest
    return gaps * (1 - np.eye(log_folds.shape[1])), weights / weights.mean()


def outlying_samples(distances: Floats, groups: Ints) -> Flags:
    """Replicates that are much farther from every sample than any two of the rest are."""
    outlying = np.zeros(len(groups), bool)
    for sample, group in enumerate(groups.tolist()):
        rest = np.arange(len(groups)) != sample
        if (groups[rest] == group).any() and rest.sum() > 1:
            widest = max(distances[np.ix_(rest, rest)].max(), LARGE_TAU)
            outlying[sample] = distances[sample, rest].min() > _OUTLYING * widest
    return outlying


def mislabelled_samples(gaps: Floats, groups: Ints, sound: Flags) -> dict[int, int]:
    """The sound samples that are clearly nearer to another condition than to their own, each with the nearest."""
    found: dict[int, int] = {}
    for sample in np.flatnonzero(sound).tolist():
        mates = sound & (groups == groups[sample]) & (np.arange(len(groups)) != sample)
        others = {int(group) for group in groups[sound]} - {int(groups[sample])}
        if mates.any() and others and len(gaps) >= FEWEST_FEATURES:
            home = gaps[:, sample, mates].mean(axis=1)
            away = {group: gaps[:, sample, sound & (groups == group)].mean(axis=1) for group in sorted(others)}
            other = min(away, key=lambda group: away[group].mean())
            lead = home - away[other]
            if lead.mean() > max(_SWAP_Z * lead.std() / len(lead) ** 0.5, _CLEARLY_NEARER * home.mean()):
                found[sample] = other
    return found
