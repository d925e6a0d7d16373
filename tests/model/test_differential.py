"""The differential test's numbers, against a plain reference, against statsmodels and against simulated repeats."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from builders import coverage_bias, dense_band, planted
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lpopt_cli.model.differential import inference
from lpopt_cli.model.differential._contrasts import Contrasts
from lpopt_cli.model.differential.bands import SampleBands, ScaleReads
from lpopt_cli.model.differential.design import Design
from lpopt_cli.model.differential.effects import ChromosomeEffects
from lpopt_cli.model.differential.features import BODY, BOUNDARY, CORNER, POOLED, FeatureEffects
from lpopt_cli.model.differential.inference import BiologicalVariance, biological_variance, wald_test
from lpopt_cli.model.differential.null import NullModel
from lpopt_cli.model.differential.regression import prior_freedom
from lpopt_cli.model.differential.segments import Segments

TWO = Design.of_conditions("AB", np.arange(2))
BINS = 40


def bands(maps, depth):
    return np.array([dense_band(np.triu(counts, 2).astype(np.float32), depth) for counts in maps])


def pixel_sets(kind, start, stop):
    """1 for the first set, 0 for the second, and -1 for a pixel in neither."""
    sets, flank, side = np.full((BINS, BINS), -1), max((stop - start) // 2, 2), max((stop - start) // 4, 2)
    for i, j in combinations(range(BINS), 2):
        if kind == BOUNDARY and start <= i and j < stop:
            sets[i, j] = not i < (start + stop) // 2 <= j
        elif kind != BOUNDARY and start - flank <= i < stop and start <= j < stop + flank:
            sets[i, j] = start <= i and j < stop and (kind == BODY or (i < start + side and j >= stop - side))
    return sets


def weighted_sets(pooled, kind, start, stop):
    """Each pixel's weight in the first set and in the second."""
    sets, distances = pixel_sets(kind, start, stop), np.arange(BINS) - np.arange(BINS)[:, None]
    totals = [np.array([pooled[(sets == k) & (distances == d)].sum() for d in range(BINS)]) for k in (0, 1)]
    return [(sets == k) * (totals[1 - k] / np.maximum(sum(totals), 1))[np.abs(distances)] for k in (1, 0)]


def scale_of(maps, depth=50):
    reads = bands(maps, depth)
    return ScaleReads(lambda sample: reads[sample].copy(), len(maps), 1, 0, len(maps[0])), Segments(
        [], len(maps[0]), 10, depth
    )


def measured(maps, features):
    (reads, segments), features = scale_of(maps), np.array(features)
    every = np.ones(len(features), bool)
    return ChromosomeEffects(TWO, features, np.full(len(features), POOLED), [(reads, every)], segments, []).measure(0)[
        0
    ]


def effects_of(log_folds, variances, source=POOLED, retained=1):
    count = len(log_folds)
    return FeatureEffects(
        log_folds,
        log_folds,
        variances,
        np.full(count, retained),
        *np.zeros((2, count)),
        np.full(count, source),
        np.ones(count, bool),
    )


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([BODY, CORNER, BOUNDARY]))
def test_the_contrasts_sums_equal_the_plain_reference(seed, kind):
    generator = np.random.default_rng(seed)
    reads = np.triu([planted(BINS, [], depth=depth, seed=seed + depth) for depth in (30, 200)], 2)
    start = int(generator.integers(0, BINS - 24))
    stop = start + 2 * int(generator.integers(4, 13))
    first, second = weighted_sets(reads.sum(axis=0), kind, start, stop)
    if kind == BOUNDARY:  # its first set crosses the boundary
        first, second = second, first
    expected = [(weights * reads[0]).sum() for weights in (first, second, first**2, second**2)]
    contrasts = Contrasts(bands([reads.sum(axis=0)], BINS)[0], np.array([[BODY, 0, 5], [kind, start, stop]]))
    assert contrasts.sums(bands(reads, BINS)[0])[:4, 1] == pytest.approx(expected, rel=1e-5)


def test_the_absorbed_shares_are_those_of_a_dense_solution():
    pooled = np.triu(planted(BINS, [(10, 30)], fold=2), 2).astype(float)
    (first, second), inside = weighted_sets(pooled, BODY, 10, 30), pixel_sets(BODY, 10, 30) == 1
    loads, reads = ((part + part.T).sum(axis=1) for part in ((first - second) * pooled, inside * pooled))
    coverage = (pooled + pooled.T).sum(axis=1)
    solved, information = np.linalg.solve(np.diag(coverage) + pooled + pooled.T, loads), (first * pooled).sum()
    found = Contrasts(bands([pooled], BINS)[0], np.array([[BODY, 10, 30]])).absorbed_shares(coverage, np.ones(1, bool))
    assert found[1, 0] == pytest.approx(solved @ reads / information, abs=0.01)
    assert 0.8 * solved @ loads < found[0, 0] * information <= solved @ loads


def test_the_null_fit_recovers_each_samples_share():
    distances = np.maximum(np.abs(np.arange(200) - np.arange(200)[:, None]), 1)
    terms = [(300, 1, coverage_bias(200, 1)), (2000, 1.3, coverage_bias(200, 2)), (500, 0.8, coverage_bias(200, 3))]
    means = bands([depth / distances**decay * np.outer(bias, bias) for depth, decay, bias in terms], 60)
    reads = np.random.default_rng(0).poisson(means).astype(np.float32)
    null, seen = NullModel(reads.copy()), reads.sum(axis=0) > 0
    null.fit(8)
    expected = np.array([band.copy() for band in null.expected_reads(null.pooled)])
    assert expected.sum(axis=0) == pytest.approx(reads.sum(axis=0), rel=1e-5)
    assert np.log(expected[:, seen] / reads.sum(axis=0)[seen] * means.sum(axis=0)[seen] / means[:, seen]).std() < 0.05


def test_reads_that_come_in_threes_say_no_more_than_single_ones():
    maps, features = [planted(depth=60, seed=seed) for seed in (0, 1)], np.array([[BODY, 40, 64]])
    single, tripled = (
        SampleBands(reads, features, segments, []) for reads, segments in map(scale_of, (maps, np.multiply(maps, 3)))
    )
    assert single.near_pixels.dispersion() == pytest.approx(1, abs=0.07)
    assert tripled.variances == pytest.approx(single.variances, rel=0.07)


def test_the_variance_is_the_spread_over_repeats():
    results = []
    for seed in range(200):
        maps = [
            planted(depth=20, fold=2, seed=2 * seed),
            planted(depth=60, fold=2, bias=coverage_bias(), seed=2 * seed + 1),
        ]
        effects = measured(maps, [[BODY, 40, 64], [CORNER, 40, 64], [BOUNDARY, 30, 50]])
        results.append([np.diff(effects.log_folds)[:, 0], effects.variances.sum(axis=1)])
    changes, variances = np.transpose(results, (1, 0, 2))
    assert changes.std(axis=0) == pytest.approx(np.sqrt(variances.mean(axis=0)), rel=0.15)
    assert (np.abs(changes.mean(axis=0)) < 3 * changes.std(axis=0) / 200**0.5).all()


def test_the_second_pass_keeps_a_change_from_leaking_into_its_neighbours():
    maps = [planted(tads=[(40, 80)], depth=3000, fold=fold, seed=fold) for fold in (1, 3)]
    effects = measured(maps, [[BODY, 40, 80], [BODY, 80, 100], [BODY, 20, 40]])
    first, second = (np.diff(log_folds)[:, 0] for log_folds in (effects.log_folds, effects.second_log_folds))
    assert first[0] / effects.retained[0] == pytest.approx(np.log(3), rel=0.1)
    assert second[0] == pytest.approx(np.log(3), rel=0.1)
    assert (np.abs(first[1:]) > 0.1).all()
    assert (np.abs(second[1:]) < 0.03).all()
    assert (wald_test(TWO, effects, BiologicalVariance(np.full(2, 0.02))).pvalues[1:] > 0.2).all()


def test_without_replicates_the_test_is_a_z_test():
    log_folds, noise = np.array([[0.1, -0.2], [0, 0.01]]), np.array([[0.004, 0.001], [0.01, 0.01]])
    biological = BiologicalVariance(np.full(2, 0.05))
    scores = np.abs(np.diff(log_folds)[:, 0]) / np.sqrt(noise.sum(axis=1) + 2 * 0.05**2)
    assert wald_test(TWO, effects_of(log_folds, noise), biological).pvalues == pytest.approx(
        2 * stats.norm.sf(scores), rel=1e-3
    )
    picked = wald_test(TWO, effects_of(log_folds, noise, source=0), biological)
    assert picked.pvalues[0] == pytest.approx(2 * stats.norm.sf((0.3 - 0.005**0.5) / 0.1), rel=1e-3)


def test_a_least_effect_is_tested_as_by_treat():
    effects = effects_of(np.array([[0.0, 0.3]]), np.full((1, 2), 0.005), retained=0.5)
    found = wald_test(TWO, effects, BiologicalVariance(np.zeros(2)), min_effect=0.25)
    assert (found.effect[0], found.margin[0]) == pytest.approx((0.6, 1.96 * 0.2), rel=1e-3)
    assert found.pvalues[0] == pytest.approx(stats.norm.sf(0.35 / 0.2) + stats.norm.sf(0.85 / 0.2), rel=1e-3)


@pytest.mark.parametrize("levels", [2, 3])
def test_the_regression_equals_statsmodels(levels):
    import statsmodels.api as sm

    generator, groups = np.random.default_rng(levels), np.arange(9) % levels
    plain = Design.of_conditions("ABC"[:levels], groups)
    design = replace(plain, matrix=np.insert(plain.matrix, [1, 1], generator.normal(size=(9, 2)), axis=1))
    log_folds, variances, taus = (
        generator.normal(0, 0.2, (5, 9)),
        generator.uniform(0.002, 0.03, (5, 9)),
        generator.uniform(0, 0.1, 9),
    )
    found = wald_test(design, effects_of(log_folds, variances), BiologicalVariance(taus))
    for row in range(5):
        fit = sm.WLS(log_folds[row], design.matrix, 1 / (variances[row] + taus**2)).fit(cov_type="fixed scale")
        assert (found.change[row], found.error[row]) == pytest.approx((fit.params[-1], fit.bse[-1]))
        wald = fit.wald_test(np.eye(len(fit.params))[3:], use_f=False, scalar=True)
        assert found.pvalues[row] == pytest.approx(wald.pvalue, rel=1e-3)


@pytest.mark.parametrize("groups", [[0, 0, 1], [0, 0, 1, 1], [0, 0, 0, 1, 1, 2]])
def test_replicates_give_tau_and_keep_the_error_rate(groups):
    generator, design = np.random.default_rng(0), Design.of_conditions("ABC"[: max(groups) + 1], np.array(groups))
    noise = generator.uniform(0.02, 0.1, (4000, len(groups))) ** 2
    effects = effects_of(generator.normal(0, np.sqrt(noise + 0.08**2)), noise)
    biological = biological_variance(design, effects, None)
    assert biological.taus == pytest.approx(0.08, rel=0.08)
    assert 0.03 < (wald_test(design, effects, biological).pvalues < 0.05).mean() < 0.06


def test_one_noisy_sample_gets_a_variance_of_its_own():
    generator, taus = np.random.default_rng(0), np.array([0.05, 0.4, 0.05, 0.05, 0.05, 0.05])
    noise = generator.uniform(0.02, 0.06, (3000, 6)) ** 2
    design = Design.of_conditions("AB", np.repeat([0, 1], 3))
    draws = (effects_of(generator.normal(0, np.sqrt(noise + taus**2)), noise) for _ in range(8))
    found = [biological_variance(design, effects, None).taus for effects in draws]
    assert np.mean(found, axis=0) == pytest.approx(taus, rel=0.06)


def test_a_feature_whose_replicates_disagree_is_trusted_less():
    generator, design = np.random.default_rng(0), Design.of_conditions("AB", np.repeat([0, 1], 3))
    log_folds = generator.normal(0, 0.05, (2000, 6)) * generator.lognormal(0, 0.5, (2000, 1))
    log_folds[:2] = [[0, 0, 0, 0.3, 0.3, 0.3], [-0.3, 0, 0.3, 0, 0.3, 0.6]]
    effects = effects_of(log_folds, np.full((2000, 6), 1e-4))
    found = wald_test(design, effects, biological_variance(design, effects, None))
    assert found.error[1] > 2 * found.error[0]


def test_qvalues_equal_scipys_with_the_tests_that_are_not_listed():
    pvalues = np.array([1e-4, np.nan, 0.03, 0.002])
    expected = stats.false_discovery_control([1e-4, 0.03, 0.002, *[1] * 7])[:3]
    assert inference.qvalues(pvalues, 7)[[0, 2, 3]] == pytest.approx(expected)


def test_a_change_of_nested_tads_does_not_leak_into_their_neighbours():
    tads = [(40, 80), (40, 56), (56, 80)]
    maps = [planted(tads=tads, depth=3000, fold=fold, seed=fold) for fold in (1, 3)]
    effects = measured(maps, [[BODY, *span] for span in (*tads, (80, 100), (20, 40))])
    pvalues = wald_test(TWO, effects, BiologicalVariance(np.full(2, 0.02))).pvalues
    assert (pvalues[:3] < 1e-10).all()
    assert (pvalues[3:] > 0.2).all()


def dense_test(design, log_folds, variances, prior):
    """Equations 4, 5 and 8 of docs/diff.md, for one feature."""
    matrix, tested, inverse = design.matrix, design.tested, np.diag(1 / variances)
    covariance = np.linalg.inv(matrix.T @ inverse @ matrix)
    beta = covariance @ matrix.T @ inverse @ log_folds
    residuals, freedom = log_folds - matrix @ beta, prior + design.residual_freedom
    covariance *= max(1, (prior + residuals @ inverse @ residuals) / freedom)
    statistic = beta[-tested:] @ np.linalg.solve(covariance[-tested:, -tested:], beta[-tested:])
    return stats.f.sf(statistic / tested, tested, freedom)


@given(st.integers(0, 10**6), st.integers(2, 3), st.floats(0.2, 1))
def test_every_number_follows_from_one_estimate(seed, conditions, retained):
    generator = np.random.default_rng(seed)
    design = Design.of_conditions("ABC"[:conditions], np.arange(3 * conditions) % conditions)
    variances = generator.uniform(0.001, 0.02, (40, 3 * conditions))
    log_folds = generator.normal(0, np.sqrt(variances) * generator.uniform(0.1, 2, (40, 1)))
    log_folds += generator.normal(0, 0.15, (40, conditions))[:, design.groups]
    biological = BiologicalVariance(np.zeros(3 * conditions), True, 6)
    found = wald_test(design, effects_of(log_folds, variances, retained=retained), biological)
    assert found.pvalues == pytest.approx(
        [dense_test(design, *row, 6) for row in zip(log_folds, variances, strict=True)]
    )
    assert found.effect == pytest.approx(found.change / retained)
    assert found.effect == pytest.approx(found.means[:, -1] - found.means[:, 0])
    excludes_zero, significant = np.abs(found.effect) > found.margin, found.pvalues < 0.05
    assert (excludes_zero == significant).all() if conditions == 2 else significant[excludes_zero].all()


def test_the_priors_freedom_is_recovered_and_withstands_a_few_tiny_residuals():
    generator = np.random.default_rng(0)
    assert prior_freedom(3 * generator.f(4, 10, 4000), 4) == pytest.approx(10, rel=0.25)
    plain = generator.chisquare(2, 80) / 2
    plain[:3] = 1e-6
    assert prior_freedom(plain, 2) > 15


def test_a_few_features_that_scatter_cost_the_others_no_power():
    generator, design = np.random.default_rng(0), Design.of_conditions("AB", np.arange(6) // 3)
    noise = np.full((50, 6), 0.03**2)
    log_folds = generator.normal(0, 0.035, (50, 6))
    log_folds[0, 3:] += 0.2
    log_folds[1:3] += [0.7, 0, 0.7, 0, 0.7, 0]
    effects = effects_of(log_folds, noise)
    pvalues = wald_test(design, effects, biological_variance(design, effects, None)).pvalues
    assert pvalues[0] < 1e-5
    assert (pvalues[1:3] > 0.05).all()
