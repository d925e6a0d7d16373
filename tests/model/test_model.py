"""The parts of the model, each against its definition or against SciPy."""

from itertools import combinations

import numpy as np
import pytest
from builders import dense_band, planted
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import xlogy

from lpopt_cli.model.band import pair_counts, quantile_of, valid_pairs
from lpopt_cli.model.expected import estimate_expected
from lpopt_cli.model.paper import WindowCall, bernoulli_gain, merge_calls
from lpopt_cli.model.scores._band_sums import diagonal_sums, triangle_sums, valid_pixels
from lpopt_cli.model.scores.statistics import benjamini_hochberg, rank_sum_pvalue

generators = st.integers(0, 10**6).map(np.random.default_rng)


@given(generators, st.floats(0.01, 0.99), st.sampled_from([0, 0.2, 0.7, 1]))
def test_coefficients_equal_the_papers_double_sum(generator, beta, density):
    bins = 10
    valid = generator.random(bins) < 0.85
    edges = np.triu(generator.random((bins, bins)) < density, 1) * np.outer(valid, valid)
    gains = bernoulli_gain(
        triangle_sums(dense_band(edges.astype(float), bins), np.ones(bins)), pair_counts(valid, bins), np.array(beta)
    )
    for a, b in combinations(np.flatnonzero(valid), 2):
        pairs = [edges[i, j] * 1.0 for i, j in combinations(range(a, b + 1), 2) if valid[i] and valid[j]]
        alpha = np.mean(pairs)
        expected = sum(xlogy(edge, alpha / beta) + xlogy(1 - edge, (1 - alpha) / (1 - beta)) for edge in pairs)
        assert gains[b - a, a] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("beta", [0.0, 1.0])
def test_coefficients_stay_finite_when_beta_is_extreme(beta):
    assert np.isfinite(bernoulli_gain(np.array([0.0, 3, 6]), np.full(3, 6.0), np.array(beta))).all()


@given(generators, st.floats(0.01, 0.99), st.sampled_from([2, 1000]))
def test_an_edge_is_strictly_above_the_quantile_of_valid_pixels(generator, quantile, levels):
    valid = np.append(generator.random(12) < 0.8, [True, True])
    mask = np.triu(np.outer(valid, valid), 1)
    contacts = generator.integers(levels, size=mask.shape).astype(float) * mask
    band = dense_band(contacts.astype(np.float32), len(valid))
    pixels = valid_pixels(band, valid.view(np.uint8), np.ones(len(valid), np.float32), 0, len(valid))
    assert len(pixels) == mask.sum()
    expected = contacts > np.quantile(contacts[mask], quantile) + 1e-9
    assert np.array_equal(band > quantile_of(pixels, quantile), dense_band(expected, len(valid)))


@given(generators, st.booleans())
def test_diagonal_sums(generator, crossing):
    valid = generator.random(20) < 0.8
    contacts = (np.triu(generator.random((20, 20)), 1) * np.outer(valid, valid)).astype(np.float32)
    low, start, stop, high = np.sort(generator.choice(21, 4, replace=False))
    expected = np.zeros((4, 20))
    for i, j in combinations(range(low, high), 2):
        if valid[i] and valid[j] and not (crossing and (j < start or i >= stop)):
            expected[int(i < start or j >= stop) :: 2, j - i] += contacts[i, j], 1
    sums = diagonal_sums(dense_band(contacts, 20), valid.view(np.uint8), np.array([[low, start, stop, high]]), crossing)
    assert sums[:, ::-1] == pytest.approx(expected[:, 1 : stop - start])


samples = st.lists(st.integers(0, 5) | st.floats(0, 5), min_size=1, max_size=30)


@given(samples, samples)
def test_rank_sum_equals_scipys_with_ties(first, second):
    tied = len({*first, *second}) == 1
    expected = 1 if tied else stats.mannwhitneyu(first, second, alternative="greater", method="asymptotic").pvalue
    assert rank_sum_pvalue(np.array(first, float), np.array(second, float)) == pytest.approx(expected)


@given(st.lists(st.floats(0, 1) | st.just(0.01), min_size=1, max_size=30))
def test_benjamini_hochberg_equals_scipys(pvalues):
    assert benjamini_hochberg(pvalues) == pytest.approx(stats.false_discovery_control(pvalues))


def test_profile_recovers_the_planted_decay_and_the_value_of_a_read():
    band = dense_band(planted(1000, [], depth=50) * 0.01, 100)
    profile = estimate_expected([(band, valid_pairs(np.ones(1000, bool), 100))], 100)
    assert profile.decay[1:95] == pytest.approx(0.5 / np.arange(1, 95), rel=0.05)
    assert profile.unit == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        pytest.param([WindowCall(0, 10)], [WindowCall(10, 20)], [(0, 10), (10, 20)], id="apart"),
        pytest.param([WindowCall(0, 20)], [WindowCall(5, 15)], [(5, 15)], id="the later is inside"),
        pytest.param([WindowCall(5, 15)], [WindowCall(0, 20)], [(5, 15)], id="the earlier is inside"),
        pytest.param([WindowCall(0, 20)], [WindowCall(1, 21)], [(1, 20)], id="nearly equal"),
        pytest.param([WindowCall(0, 18)], [WindowCall(2, 20)], [], id="Jaccard of exactly 0.8"),
        pytest.param(
            [WindowCall(0, 20, cut_right=True)], [WindowCall(10, 30, cut_left=True)], [(0, 30)], id="both are cut"
        ),
        pytest.param([WindowCall(0, 20, cut_right=True)], [WindowCall(10, 30)], [(10, 30)], id="the earlier is cut"),
        pytest.param([WindowCall(0, 20)], [WindowCall(10, 30, cut_left=True)], [(0, 20)], id="the later is cut"),
        pytest.param(
            [WindowCall(0, 30)], [WindowCall(5, 10), WindowCall(15, 25)], [(5, 10), (15, 25)], id="two inside one"
        ),
    ],
)
def test_window_merge_rules(earlier, later, expected):
    assert [(call.start, call.stop) for call in merge_calls(earlier, later)] == expected


@given(generators)
def test_merged_calls_never_overlap(generator):
    def window(first):
        edges = np.sort(generator.choice(np.arange(first, first + 30), 6, replace=False)).reshape(-1, 2)
        return [WindowCall(a, b, a == edges[0, 0], b == edges[-1, 1]) for a, b in edges.tolist()]

    calls = []
    for first in range(0, 50, 10):
        calls = merge_calls(calls, window(first))
    edges = [edge for call in calls for edge in (call.start, call.stop)]
    assert edges == sorted(edges)
