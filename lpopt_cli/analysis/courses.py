"""Groups of features whose values take a like course over the samples."""

import warnings

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import LpoptError

_RESTARTS = 10  # of k-means, which finds only a local optimum
_ROUNDS = 50


def centred_courses(courses: Floats) -> Floats:
    """Take each row's mean off it, so that it is the change that counts and not the level."""
    return np.asarray(courses - courses.mean(axis=1, keepdims=True))


def cluster_courses(courses: Floats, count: int) -> Ints:
    """Number each row's cluster by k-means, from 1 for the largest. A row with a missing value gets 0."""
    from scipy.cluster.vq import kmeans2

    complete = np.isfinite(courses).all(axis=1)
    centred = centred_courses(courses[complete])
    if (distinct := len(np.unique(centred, axis=0))) < count:
        raise LpoptError(
            f"--clusters {count}: only {distinct} rows have distinct values in every sample; ask for fewer"
        )

    def attempt(seed: int) -> tuple[float, Ints]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of an empty cluster, with which an attempt loses
            centres, labels = kmeans2(centred, count, _ROUNDS, minit="++", seed=seed)
        return float(((centred - centres[labels]) ** 2).sum()), labels

    _, labels = min(map(attempt, range(_RESTARTS)), key=lambda pair: pair[0])
    by_size = np.argsort(-np.bincount(labels, minlength=count), kind="stable")
    numbers = np.zeros(len(courses), int)
    numbers[complete] = np.argsort(by_size)[labels] + 1
    return numbers
