"""The search for a chromosome's domains, by the method that the parameters name."""

from collections.abc import Sequence

from lpopt_cli.model import paper
from lpopt_cli.model.domains import Domain, control_fdr
from lpopt_cli.model.hierarchical.levels import chosen_domains, match_given_domains, test_all, test_inside
from lpopt_cli.model.parameters import PaperMethod
from lpopt_cli.model.problem import Problem, Span


def find_domains(problem: Problem, region: Span) -> list[Domain]:
    """Every tested candidate in a region, each marked as passed or not. A parent comes before its children."""
    method = problem.parameters.method
    if isinstance(method, PaperMethod):
        return control_fdr(problem, paper.find_domains(problem, region))
    return control_fdr(problem, test_all(problem, chosen_domains(problem, method, region)))


def find_nested(problem: Problem, region: Span, given: Sequence[Domain], leaves: Sequence[Domain]) -> list[Domain]:
    """Every tested candidate inside the leaves. Each of the given domains learns whether the method would give it."""
    method = problem.parameters.method
    if isinstance(method, PaperMethod):
        for domain in given:
            domain.called = bool(domain.pvalues) and max(domain.pvalues) < problem.parameters.pvalue
        return control_fdr(problem, paper.find_nested(problem, leaves))
    chosen = chosen_domains(problem, method, region)
    match_given_domains(given, chosen)
    return control_fdr(problem, test_inside(problem, chosen, leaves, method.shortest))
