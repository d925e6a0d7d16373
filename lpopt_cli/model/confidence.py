"""The chance that a new library of the same depth gives a domain again, from how narrowly it was called."""

import math

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.domains import Domain, limits
from lpopt_cli.model.problem import Problem

# The weights of `terms`. benchmarks/confidence.py fits them to pairs of maps that were split from the same reads.
HIERARCHICAL = np.array([-5.16, 1.19, 0.53, -0.24, -0.34, 0.36, 0.38, 0.82])
PUBLISHED = np.array([-6.37, 1.69, 0.77, 1.55, 1.09, 0.16, 0, 0])


def terms(problem: Problem, domain: Domain) -> Floats:
    """Each is bounded, so that the curve holds on maps far deeper or finer than those that it was fitted to."""
    effect, evidence = math.log(max(min(domain.folds), 1)), max(domain.evidence, 1)
    error = max(effect, 0.05) / evidence  # of the log fold
    margin = (effect - math.log(max(limits(problem, domain)[1], 1))) / error
    logs = map(math.log, (min(domain.stop - domain.start, 30), max(error, 0.01)))
    return np.array(
        [
            *(1, math.log(min(evidence, 50)), math.asinh(min(margin, 20)), *logs, min(domain.level, 3)),
            *(math.asinh(domain.odds), math.asinh(domain.lead)),
        ]
    )


def confidence(problem: Problem, domain: Domain) -> float:
    weights = PUBLISHED if problem.parameters.as_published else HIERARCHICAL
    return 1 / (1 + math.exp(-float(weights @ terms(problem, domain))))
