"""Both solvers against brute force, and against the paper's LP written out in full."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from lpopt_cli.model.hierarchical.nesting import choose_compatible
from lpopt_cli.model.solvers.highs import solve_bounded, solve_from_tree
from lpopt_cli.model.solvers.longest_path import arcs_at
from lpopt_cli.model.solvers.selection import select

SOLVERS = ("highs", "dp")


@st.composite
def problems(draw, most_bins=9):
    """A number of bins, and scores of closed intervals. Whole numbers make ties common."""
    bins = draw(st.integers(2, most_bins))
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    whole, share = draw(st.booleans()), draw(st.sampled_from([0.3, 1]))
    return bins, {
        (a, b): float(generator.integers(1, 4)) if whole else generator.uniform(0.01, b - a)
        for a in range(bins)
        for b in range(a + 1, bins)
        if generator.random() < share
    }


def as_band(bins, scores):
    band = np.zeros((bins, bins))
    for (a, b), score in scores.items():
        band[b - a, a] = score
    return band


def brute_force(scores, most, first=0):
    totals = (score + brute_force(scores, most - 1, b + 1) for (a, b), score in scores.items() if a >= first and most)
    return max(totals, default=0)


def full_lp(bins, scores, most, integer=False):
    """A variable for each candidate, a row for each bin, and a row for the bound K."""
    if not scores:
        return 0
    rows = [[a <= position <= b for a, b in scores] for position in range(bins)] + [[1] * len(scores)]
    costs = [-score for score in scores.values()]
    options = {"mip_rel_gap": 0}
    return -linprog(costs, rows, [1] * bins + [most], bounds=(0, 1), integrality=int(integer), options=options).fun


def total(arcs, scores, most):
    """The objective of a solution, which must be feasible."""
    assert len(arcs.tails) <= most
    assert (arcs.heads[:-1] <= arcs.tails[1:]).all()
    return sum(scores[a, b - 1] for a, b in zip(arcs.tails, arcs.heads, strict=True))


@given(problems(), st.sampled_from([None, 1, 2, 3]))
def test_both_solvers_reach_the_brute_force_optimum_and_break_ties_alike(problem, most):
    bins, scores = problem
    first, second = (select(as_band(bins, scores), most, solver) for solver in SOLVERS)
    assert total(first, scores, most or bins) == pytest.approx(brute_force(scores, most or bins))
    assert np.array_equal(first, second)


@given(problems(25), st.sampled_from(SOLVERS))
def test_with_k_slack_the_optimum_is_that_of_the_full_lp(problem, solver):
    bins, scores = problem
    assert total(select(as_band(bins, scores), bins, solver), scores, bins) == pytest.approx(
        full_lp(bins, scores, bins)
    )


@given(problems(16), st.integers(1, 4), st.sampled_from(SOLVERS))
def test_with_k_binding_the_optimum_is_that_of_the_integer_programme(problem, most, solver):
    bins, scores = problem
    found = total(select(as_band(bins, scores), most, solver), scores, most)
    assert found == pytest.approx(full_lp(bins, scores, most, integer=True))
    assert found <= full_lp(bins, scores, most) + 1e-9


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_fractional_lp_is_not_rounded(solver):
    scores = {(0, 5): 2, (0, 1): 1, (2, 3): 1, (4, 5): 1}
    assert full_lp(6, scores, 2) == pytest.approx(2.5)
    assert total(select(as_band(6, scores), 2, solver), scores, 2) == 2


@given(problems(20))
def test_highs_finds_the_optimum_with_no_help_from_the_dynamic_programme(problem):
    bins, scores = problem
    arcs = solve_from_tree(as_band(bins, scores), np.zeros(bins, int))
    arcs = arcs.take(arcs.weights > 0)
    assert total(arcs, scores, bins) == pytest.approx(full_lp(bins, scores, bins))


@given(problems().filter(lambda problem: problem[1]), st.integers(1, 3))
def test_highs_alone_solves_the_bounded_problem(problem, most):
    bins, scores = problem
    band = as_band(bins, scores)
    arcs = arcs_at(band, *np.nonzero(band))
    assert arcs.weights[solve_bounded(arcs, most)].sum() == pytest.approx(brute_force(scores, most))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_score_that_is_not_finite_never_reaches_highs(value):
    with pytest.raises(FloatingPointError):
        select(as_band(4, {(0, 2): value}), None, "highs")


@given(st.integers(0, 10**6), st.sampled_from(SOLVERS))
def test_the_hierarchy_is_the_best_set_that_neither_crosses_nor_repeats(seed, solver):
    generator = np.random.default_rng(seed)
    drawn = {tuple(sorted(generator.choice(16, 2, replace=False).tolist())) for _ in range(10)}
    spans = sorted(drawn, key=lambda span: (span[0], -span[1]))
    gains = generator.uniform(0.1, 1, len(spans))

    def fit(first, second):
        one, other = set(range(*spans[first])), set(range(*spans[second]))
        apart = len(one ^ other) > 1 and len(one & other) <= 0.8 * len(one | other)
        return not one & other or ((one < other or other < one) and apart)

    subsets = (subset for size in range(len(spans) + 1) for subset in combinations(range(len(spans)), size))
    allowed = (list(subset) for subset in subsets if all(fit(*pair) for pair in combinations(subset, 2)))
    assert choose_compatible(spans, gains, solver) == max(allowed, key=lambda subset: gains[subset].sum())
