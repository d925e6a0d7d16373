"""The chance that a new library of the same depth gives a domain again: a logistic curve in how narrowly it was called."""

import math

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.domains import Domain, least_fold
from lpopt_cli.model.problem import Problem

# benchmarks/confidence.py fits these to pairs of maps that were split from the same reads.
HIERARCHICAL = np.zeros(8)
PUBLISHED = np.zeros(8)


def terms(problem: Problem, domain: Domain) -> Floats:
    fold = min(domain.folds)
    effect = math.log(fold) if fold > 1 else 0.0
    evidence = max(domain.evidence, 1)
    error = max(effect, 0.05) / evidence
    margin = (effect - math.log(max(least_fold(problem, domain), 1))) / error
    return np.array([
        1,
        math.log(min(evidence, 50)),
        math.asinh(min(margin, 20)),
        math.log(min(domain.stop - domain.start, 30)),
        math.asinh(domain.odds),
        math.asinh(domain.lead),
        math.log(max(error, 0.01)),
        min(domain.level, 3),
    ])


def confidence(problem: Problem, domain: Domain) -> float:
    weights = PUBLISHED if problem.parameters.as_published else HIERARCHICAL
    return 1 / (1 + math.exp(-float(weights @ terms(problem, domain))))
