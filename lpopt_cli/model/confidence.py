"""The chance that a new library of the same depth gives a domain again, from how narrowly it was called."""

import math
import operator

from lpopt_cli.model.domains import Domain, test_thresholds
from lpopt_cli.model.hierarchical.chunk import LONG
from lpopt_cli.model.parameters import HierarchicalMethod, PaperMethod
from lpopt_cli.model.problem import Problem

# The weights of `terms`. benchmarks/confidence.py fits them to pairs of maps that were split from the same reads.
WEIGHTS = {
    HierarchicalMethod: (-5.26, 0.33, 0.62, -0.12, -0.91, 0.23, 1.18, -1.12),
    PaperMethod: (-5.38, 1.68, 0.6, 1.41, 1.04, 0.06, 0, 0),
}


def terms(problem: Problem, domain: Domain) -> list[float]:
    """Each is bounded, so that the curve holds on maps far deeper or finer than those that it was fitted to."""
    effect = math.log(max(min(domain.folds), 1))
    evidence = max(domain.evidence, 1)
    error = max(effect, 0.05) / evidence  # of the log fold
    margin = (effect - math.log(max(test_thresholds(problem, domain)[1], 1))) / error
    logs = map(math.log, (min(domain.stop - domain.start, 30), max(error, 0.01)))
    return [
        1,
        math.log(min(evidence, 50)),
        math.asinh(min(margin, 20)),
        *logs,
        min(domain.level, 3),
        math.asinh(domain.odds),
        is_long(problem, domain),  # its fold is precise, but its ends are less sure than that suggests
    ]


def is_long(problem: Problem, domain: Domain) -> bool:
    method = problem.parameters.method
    length = (domain.stop - domain.start) * problem.resolution
    return isinstance(method, HierarchicalMethod) and length >= LONG * method.typical


def confidence(problem: Problem, domain: Domain) -> float:
    weights = WEIGHTS[type(problem.parameters.method)]
    return 1 / (1 + math.exp(-sum(map(operator.mul, weights, terms(problem, domain)))))
