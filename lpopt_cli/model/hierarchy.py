"""Levels inside levels: fit, test, and fit again inside what passed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpopt_cli.model.enrichment import assess
from lpopt_cli.model.fit import fit_blocks
from lpopt_cli.model.problem import Problem, Span
from lpopt_cli.model.statistics import benjamini_hochberg
from lpopt_cli.model.windows import STRETCH_BINS, outer_domains


@dataclass(eq=False)
class Domain:
    start: int  # bins, half-open
    stop: int
    level: int = 1
    parent: "Domain | None" = None
    pvalues: Sequence[float] = ()  # per sample
    folds: Sequence[float] = ()
    passed: bool = True

    @property
    def span(self) -> Span:
        return self.start, self.stop


def find_domains(problem: Problem, region: Span) -> list[Domain]:
    """Every tested candidate of every level in a region, each marked as passed or not."""
    candidates: list[Domain] = []
    for spans in outer_domains(problem, region):
        outer = _screen(problem, [Domain(*span) for span in spans])
        candidates += outer + _descend(problem, outer)
    return _control_fdr(problem, candidates)


def find_nested(problem: Problem, parents: Sequence[Domain]) -> list[Domain]:
    """Every tested candidate inside the given domains, down to the deepest level."""
    stretches: dict[int, list[Domain]] = {}
    for parent in sorted(parents, key=lambda parent: parent.span):
        stretches.setdefault(parent.start // STRETCH_BINS, []).append(parent)
    return _control_fdr(problem, [child for group in stretches.values() for child in _descend(problem, group)])


def measure(problem: Problem, domains: Sequence[Domain]) -> None:
    """Fill in each domain's p-value and fold in every sample."""
    spans = [domain.span for domain in domains]
    bounds = [domain.parent.span if domain.parent else (0, problem.bins) for domain in domains]
    paired = problem.parameters.test == "paired"
    results = np.array([assess(sample, spans, bounds, paired=paired) for sample in problem.samples])
    for domain, (pvalues, folds) in zip(domains, results.transpose(2, 1, 0).tolist(), strict=True):
        domain.pvalues, domain.folds = pvalues, folds


def _screen(problem: Problem, domains: list[Domain]) -> list[Domain]:
    parameters, sites = problem.parameters, problem.sites
    measure(problem, domains)
    for domain in domains:
        floor = parameters.min_fold
        if floor and sites is not None:
            floor += parameters.off_site_fold * (2 - int(sites[domain.start]) - int(sites[domain.stop - 1]))
        significant = max(domain.pvalues) < parameters.pvalue or parameters.pvalue == 1
        domain.passed = significant and (not floor or all(fold >= floor for fold in domain.folds))
    return domains


def _descend(problem: Problem, domains: Sequence[Domain]) -> list[Domain]:
    found: list[Domain] = []
    for level in range(2, problem.parameters.levels + 1):
        parents = [
            domain
            for domain in (*domains, *found)
            if domain.level == level - 1 and domain.passed and domain.stop - domain.start > problem.parameters.min_bins
        ]
        fits = fit_blocks(problem, [parent.span for parent in parents], level)
        children = [
            Domain(*span, level, parent)
            for parent, spans in zip(parents, fits, strict=True)
            for span in spans
            if span != parent.span
        ]
        found += _screen(problem, children)
    return found


def _control_fdr(problem: Problem, candidates: list[Domain]) -> list[Domain]:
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
