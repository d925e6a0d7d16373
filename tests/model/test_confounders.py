"""The search for steps in copy number and for switches of compartment, on made-up numbers."""

import numpy as np
import pytest
from builders import dense_band

from lpopt_cli.model.differential.compartments import _FarPairs, find_switches
from lpopt_cli.model.differential.copy_number import find_steps
from lpopt_cli.model.differential.design import Design


@pytest.mark.parametrize(
    ("before", "after", "steps"), [(1, 1.5, [200]), (0.8, 1.25, [200]), (3, 2, [200]), (1, 1.15, []), (3, 3.4, [])]
)
def test_a_step_counts_by_its_size_at_any_depth(before, after, steps):
    ratios = np.array([np.ones(400), np.repeat([before, after], 200)])
    coverages = np.random.default_rng(0).poisson(1e5 * ratios[:, None], (2, 3, 400)).astype(float)
    assert find_steps(coverages, Design.of_conditions("AB", np.arange(2)), np.ones(400, bool), 60) == steps


def test_the_list_of_far_pairs_acts_as_its_dense_matrix():
    first, second = np.triu_indices(8, 3)
    pairs, (left, right) = _FarPairs(first, second, second - first, 8), np.random.default_rng(0).normal(size=(2, 8))
    upper = np.triu(np.outer(left, right) + np.outer(right, left), 3)
    assert pairs.outer_sum(left, right) == pytest.approx(upper[first, second])
    assert pairs.times(upper[first, second], left) == pytest.approx((upper + upper.T) @ left)


@pytest.mark.parametrize(
    ("whole", "far", "stop", "found"),
    [(1, 1, 400, False), (1.5, 1, 400, True), (1.5, 1, 250, False), (1.5, 1.5, 250, True)],
    ids=["near alone", "lasting", "as a TAD would", "seen beyond the window"],
)
def test_a_step_must_show_in_the_whole_coverage_and_outlast_a_tad(whole, far, stop, found):
    coverages = np.full((2, 3, 400), 1e5)
    coverages[1, :, 200:stop] *= np.array([1.5, whole, far])[:, None]
    steps = find_steps(coverages, Design.of_conditions("AB", np.arange(2)), np.ones(400, bool), 60)
    assert (200 in steps) == found


@pytest.mark.parametrize(("patchy", "found"), [(False, True), (True, False)])
def test_a_switch_must_be_clearer_than_the_shifts_between_replicates(patchy, found):
    generator, tiles = np.random.default_rng(0), []
    compartments = np.repeat(generator.choice([-1.0, 1.0], 60), 10)
    for sample in range(4):
        own = compartments.copy()
        own[300:330] *= -1 if sample >= 2 else 1
        own[100:130] *= -1 if patchy and sample % 2 else 1
        means = 30 * np.exp(0.4 * np.outer(own, own))
        tiles.append(dense_band(generator.poisson(means).astype(np.float32), 240))
    switches = find_switches(tiles, range(0, 601, 10), Design.of_conditions("AB", np.arange(4) // 2), 60)
    assert any(start < 330 and stop > 300 for switch in switches for start, stop in switch.spans()) == found
