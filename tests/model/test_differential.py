"""The differential test's numbers, against a plain reference, against SciPy and against simulated repeats."""

from itertools import combinations

import numpy as np
import pytest
from builders import coverage_bias, dense_band, planted
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lpopt_cli.model.differential import inference
from lpopt_cli.model.differential._sums import contrast
from lpopt_cli.model.differential.effects import BODY, BOUNDARY, CORNER, measure_effects
from lpopt_cli.model.differential.null import NullModel

BINS = 40


def bands(maps, depth):
    return np.array([dense_band(np.triu(own, 2).astype(np.float32), depth) for own in maps])


def pixel_sets(kind, start, stop):
    """1 for the first set, 0 for the second, and -1 for a pixel in neither."""
    sets, flank, side = np.full((BINS, BINS), -1), max((stop - start) // 2, 2), max((stop - start) // 4, 2)
    for i, j in combinations(range(BINS), 2):
        if kind == BOUNDARY and start <= i and j < stop:
            sets[i, j] = not i < (start + stop) // 2 <= j
        elif kind != BOUNDARY and start - flank <= i < stop and start <= j < stop + flank:
            sets[i, j] = start <= i and j < stop and (kind == BODY or (i < start + side and j >= stop - side))
    return sets


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([BODY, CORNER, BOUNDARY]))
def test_effect_and_variance_equal_the_plain_reference(seed, kind):
    generator = np.random.default_rng(seed)
    reads = np.triu([planted(BINS, [], depth=depth, seed=seed + depth) for depth in (30, 90, 200)], 2)
    expected = reads.sum(axis=0) * generator.dirichlet([3, 9, 20], (BINS, BINS)).transpose(2, 0, 1)
    start = int(generator.integers(0, BINS - 24))
    stop = start + 2 * int(generator.integers(4, 13))
    pooled, distances = reads.sum(axis=0), np.arange(BINS) - np.arange(BINS)[:, None]
    sets = pixel_sets(kind, start, stop)
    totals = [np.array([pooled[(sets == k) & (distances == d)].sum() for d in range(BINS)]) for k in (0, 1)]
    second, first = ((sets == k) * (totals[1 - k] / np.maximum(sum(totals), 1))[np.abs(distances)] for k in (0, 1))
    effects = [
        np.log(((first * y).sum() + 0.25) / ((first * mu).sum() + 0.25))
        - np.log(((second * y).sum() + 0.25) / ((second * mu).sum() + 0.25))
        for y, mu in zip(reads, expected, strict=True)
    ]
    variances = [sum((c**2 * mu).sum() / (c * mu).sum() ** 2 for c in (first, second)) for mu in expected]
    found = contrast(
        bands(reads, BINS), bands(expected, BINS), bands([pooled], BINS)[0], np.array([[kind, start, stop]])
    )
    assert found[0, 0] == pytest.approx(effects, abs=1e-5)
    assert found[1, 0] == pytest.approx(variances, rel=1e-4)


def test_the_null_fit_recovers_each_samples_share():
    distances = np.maximum(np.abs(np.arange(200) - np.arange(200)[:, None]), 1)
    terms = [(300, 1, coverage_bias(200, 1)), (2000, 1.3, coverage_bias(200, 2)), (500, 0.8, coverage_bias(200, 3))]
    means = bands([depth / distances**decay * np.outer(bias, bias) for depth, decay, bias in terms], 60)
    reads = np.random.default_rng(0).poisson(means).astype(np.float32)
    null = NullModel(reads)
    expected, seen = null.fit(12), reads.sum(axis=0) > 0
    assert expected.sum(axis=0) == pytest.approx(reads.sum(axis=0), rel=1e-5)
    assert np.log(expected[:, seen] / reads.sum(axis=0)[seen] * means.sum(axis=0)[seen] / means[:, seen]).std() < 0.05
    assert null.dispersion(expected) == pytest.approx(1, abs=0.05)
    assert NullModel(3 * reads).dispersion(3 * expected) == pytest.approx(3, rel=0.05)


def test_the_variance_is_the_spread_over_repeats():
    features, groups = np.array([[BODY, 40, 64], [CORNER, 40, 64], [BOUNDARY, 30, 50]]), np.arange(2)
    results = []
    for seed in range(200):
        maps = [
            planted(depth=20, fold=2, seed=2 * seed),
            planted(depth=60, fold=2, bias=coverage_bias(), seed=2 * seed + 1),
        ]
        effects = measure_effects(bands(maps, 50), features, groups)
        results.append([np.diff(effects.first)[:, 0], effects.variances.sum(axis=1)])
    changes, variances = np.transpose(results, (1, 0, 2))
    assert changes.std(axis=0) == pytest.approx(np.sqrt(variances.mean(axis=0)), rel=0.15)
    assert (np.abs(changes.mean(axis=0)) < 3 * changes.std(axis=0) / 200**0.5).all()


def test_without_replicates_the_test_is_a_z_test():
    effects, noise = np.array([[0.1, -0.2], [0, 0.01]]), np.array([[0.004, 0.001], [0.01, 0.01]])
    verdict = inference.judge(effects, effects, noise, np.arange(2), np.full(2, inference.POOLED), 0.05)
    scores = np.abs(np.diff(effects)[:, 0]) / np.sqrt(noise.sum(axis=1) + 2 * 0.05**2)
    assert verdict.pvalues == pytest.approx(2 * stats.norm.sf(scores), rel=1e-3)
    picked = inference.judge(effects, effects, noise, np.arange(2), np.zeros(2, int), 0.05)
    assert picked.pvalues[0] == pytest.approx(2 * stats.norm.sf((0.3 - 0.005**0.5) / 0.1), rel=1e-3)


@pytest.mark.parametrize("groups", [[0, 0, 1], [0, 0, 1, 1], [0, 0, 0, 1, 1, 2]])
def test_replicates_give_tau_and_keep_the_error_rate(groups):
    generator = np.random.default_rng(0)
    noise = generator.uniform(0.02, 0.1, (4000, len(groups))) ** 2
    effects = generator.normal(0, np.sqrt(noise + 0.08**2))
    verdict = inference.judge(effects, effects, noise, np.array(groups), np.full(4000, inference.POOLED), None)
    assert verdict.tau == pytest.approx(0.08, rel=0.06)
    assert 0.03 < (verdict.pvalues < 0.05).mean() < 0.06
