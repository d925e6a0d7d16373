"""Domains in bins, and their tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.model.parameters import PaperMethod
from lpopt_cli.model.problem import Problem, Span
from lpopt_cli.model.scores.flank_test import FlankTest
from lpopt_cli.model.scores.statistics import benjamini_hochberg

GROUP_BINS = 4096
SAME_JACCARD = 0.8  # domains that overlap by more count as the same


@dataclass(eq=False)
class Domain:
    start: int  # bins, half-open
    stop: int
    level: int = 1
    parent: "Domain | None" = None
    pvalues: Sequence[float] = ()  # per sample
    folds: Sequence[float] = ()
    evidence: float = 0.0  # the lowest z-score of a sample
    passed: bool = True
    called: bool = True  # false for a given domain that the method would not give
    odds: float = 0.0  # the log odds that the hierarchy was chosen by
    real_ends: tuple[bool, bool] = (True, True)  # whether its start and its stop insulate by themselves
    piece: bool = False  # it seems to be part of a domain that is longer than the window
    inner: list["Domain"] = field(default_factory=list)  # candidates directly inside it, yet to be tested

    @property
    def span(self) -> Span:
        return self.start, self.stop


def jaccard(first: Span, second: Span) -> float:
    return (min(first[1], second[1]) - max(first[0], second[0])) / (max(first[1], second[1]) - min(first[0], second[0]))


def jaccard_indexes(first: Ints, second: Ints) -> Floats:
    """The same for rows of start and stop, which broadcast. It is below 0 for spans that lie apart."""
    starts = (first[..., 0], second[..., 0])
    stops = (first[..., 1], second[..., 1])
    return np.asarray((np.minimum(*stops) - np.maximum(*starts)) / (np.maximum(*stops) - np.minimum(*starts)))


def group_nearby(domains: Sequence[Domain]) -> Iterator[list[Domain]]:
    """Groups of domains that lie near enough to share one band."""
    groups: dict[int, list[Domain]] = {}
    for domain in sorted(domains, key=lambda domain: domain.span):
        if domain.stop > domain.start:
            groups.setdefault(domain.start // GROUP_BINS, []).append(domain)
    return iter(groups.values())


class DomainTester:
    """Tests some neighbouring domains, and any inside them, in every sample."""

    def __init__(self, problem: Problem, outer: Sequence[Domain]) -> None:
        self._problem = problem
        self._samples = [FlankTest(sample, [domain.span for domain in outer]) for sample in problem.samples]

    def measure(self, domains: Sequence[Domain]) -> None:
        """Fill in each domain's results. Its flanks are cut at its parent."""
        if not domains:
            return
        spans = [domain.span for domain in domains]
        paired = self._problem.parameters.method.paired_test
        bounds = [domain.parent.span if domain.parent else (0, self._problem.bins) for domain in domains]
        results = np.array([sample.assess(spans, bounds, paired=paired) for sample in self._samples])
        for domain, (pvalues, folds, scores) in zip(domains, results.transpose(2, 1, 0).tolist(), strict=True):
            domain.pvalues = pvalues
            domain.folds = folds
            domain.evidence = min(scores)

    def apply_thresholds(self, domains: Sequence[Domain]) -> None:
        """Measure domains, and mark those that fail."""
        self.measure(domains)
        for domain in domains:
            ceiling, floor = test_thresholds(self._problem, domain)
            significant = max(domain.pvalues) < ceiling or self._problem.parameters.pvalue == 1
            domain.passed = significant and (not floor or all(fold >= floor for fold in domain.folds))
            # Flanks are pooled, so one real end can carry the test. Inside a parent, that end is the parent's.
            if domain.piece and domain.parent is None and floor:
                domain.passed = False


def test_thresholds(problem: Problem, domain: Domain) -> tuple[float, float]:
    """The p-value that a domain must be below, and the least fold that it may have."""
    pvalue = problem.parameters.pvalue
    fold = problem.parameters.min_fold
    method = problem.parameters.method
    if isinstance(method, PaperMethod):
        return pvalue, fold
    if fold and problem.near_sites is not None:
        fold += method.off_site_fold * (2 - problem.near_sites[domain.start] - problem.near_sites[domain.stop - 1])
    # Short intervals are many, so more of them look like domains by chance.
    return pvalue * min((domain.stop - domain.start) * problem.resolution / method.typical, 1) ** 2, fold


def measure(problem: Problem, domains: Sequence[Domain]) -> None:
    for domain in domains:  # stands for one that covers no bin
        domain.pvalues = [1.0] * len(problem.samples)
        domain.folds = [np.nan] * len(problem.samples)
    for group in group_nearby(domains):
        DomainTester(problem, group).measure(group)


def control_fdr(problem: Problem, candidates: list[Domain]) -> list[Domain]:
    """Benjamini-Hochberg on each level in turn. The children of a domain that falls are no candidates."""
    if problem.parameters.fdr is None:
        return candidates
    remaining: list[Domain] = []
    for level in range(1, problem.parameters.levels + 1):
        family = []
        for domain in candidates:
            if domain.level == level:
                if domain.parent is None or domain.parent.passed:
                    family.append(domain)
                else:
                    domain.passed = False
        adjusted = benjamini_hochberg([max(domain.pvalues) for domain in family])
        for domain, rate in zip(family, adjusted.tolist(), strict=True):
            domain.passed = domain.passed and rate <= problem.parameters.fdr
        remaining += family
    return remaining
