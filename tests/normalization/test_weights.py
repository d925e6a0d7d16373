"""Which weights apply, which way round, and balancing in memory."""

import json
from pathlib import Path

import cooler
import numpy as np
import pytest
from builders import (
    PLANTED_SPANS,
    coverage_bias,
    dense_band,
    planted,
    proportional,
    read_band,
    set_attributes,
    tiling,
    write_cool,
)

from lpopt_cli.matrices.open import open_matrix
from lpopt_cli.normalization.balancing import balance_chromosome
from lpopt_cli.normalization.normalize import normalize
from lpopt_cli.normalization.policy import NormalizationOptions

BIAS = coverage_bias()
BIASED = planted(bias=BIAS)
TILED = planted(tads=tiling(120, 25), fold=2, bias=BIAS)  # no bin is poorly covered
BALANCED = dense_band(BIASED / np.outer(BIAS, BIAS), 50)


@pytest.mark.parametrize(
    ("name", "divisive", "attribute", "producer"),
    [
        ("weight", False, None, None),
        ("weight", True, True, None),
        ("KR", True, None, None),
        ("KR", False, False, None),
        ("KR", False, None, "hic2cool-0.4.2"),
        ("KR", True, None, "hic2cool-0.10.0"),
        ("SCALE", True, None, None),
        ("GW_KR", True, None, None),
        ("VC", True, None, None),
        ("ICE", True, None, None),
        ("ICE", False, None, None),
    ],
)
def test_weights_apply_the_right_way_round(lpopt, name, divisive, attribute, producer):
    write_cool("map.cool", BIASED, weights={name: BIAS if divisive else 1 / BIAS})
    if attribute is not None:
        set_attributes("map.cool", f"bins/{name}", divisive_weights=attribute)
    if producer:
        set_attributes("map.cool", "/", **{"generated-by": producer})
    assert proportional(read_band("map.cool", "chr1", 50), BALANCED)
    assert f"{name} ({'divisors' if divisive else 'multipliers'})" in lpopt("call", "map.cool", "-v").err


def test_weights_that_worsen_the_bias_are_set_aside_unless_named(lpopt):
    multipliers, _ = cooler.balance_cooler(cooler.Cooler(write_cool("raw.cool", BIASED, weights={})))
    write_cool("map.cool", BIASED, weights={"weight": 1 / multipliers})
    result = lpopt("call", "map.cool")
    assert "wrong way round, and are set aside" in result.err
    assert result.out == lpopt("call", "map.cool", "--balance", "compute").out
    assert "weight (multipliers)" in lpopt("call", "map.cool", "--balance", "weight", "-v").err


def test_a_weight_that_is_not_finite_and_positive_masks_its_bin():
    weights, masked = 1 / BIAS, [5, 17, 33, 50, 80]
    weights[masked] = np.nan, 0, np.inf, -1, 1e30
    expected = BIASED / np.outer(BIAS, BIAS)
    expected[masked] = expected[:, masked] = 0
    write_cool("map.cool", BIASED, weights={"weight": weights})
    assert proportional(read_band("map.cool", "chr1", 50), dense_band(expected, 50))


def test_weights_are_chosen_by_name(lpopt, error):
    write_cool("map.cool", BIASED, weights={"VC": BIAS**2, "KR": BIAS})
    assert "KR (divisors)" in lpopt("call", "map.cool").err
    assert "VC (divisors)" in lpopt("call", "map.cool", "--balance", "vc").err
    assert "auto, none, compute, KR, VC" in error("call", "map.cool", "--balance", "weight")


def test_raw_counts_are_balanced_in_memory_and_the_file_is_untouched(lpopt):
    before = Path(write_cool("map.cool", BIASED, weights={})).read_bytes()
    result = lpopt("call", "map.cool")
    assert "balanced in memory" in result.err
    assert set(PLANTED_SPANS) <= set(result.spans)
    assert Path("map.cool").read_bytes() == before


def test_one_chromosome_without_weights_is_balanced_alone(lpopt):
    weights = np.concatenate([1 / BIAS, np.full(120, np.nan)])
    result = lpopt("call", write_cool("map.cool", {"chr1": BIASED, "chr2": BIASED}, weights={"weight": weights}), "-v")
    assert "weight (multipliers) [chr1]" in result.err
    assert "balanced in memory: weight is missing [chr2]" in result.err
    assert {row[0] for row in result.rows} == {"chr1", "chr2"}


def balanced(counts):
    source = cooler.Cooler(write_cool("source.cool", counts, weights={}))
    weights, _ = cooler.balance_cooler(source, mad_max=0, store=True)
    return counts * np.outer(weights, weights), weights


@pytest.mark.parametrize("scale", [1e-7, 0.37, 3, 1234.5])
def test_scaled_counts_are_raw_counts(lpopt, scale):
    raw = lpopt("call", write_cool("raw.cool", BIASED, weights={}), "--report", "raw.json")
    scaled = lpopt("call", write_cool("map.cool", BIASED * scale, weights={}), "--report", "map.json")
    assert "scaled counts" in scaled.err
    assert scaled.out == raw.out
    depths = [
        json.loads(Path(n).read_text())["chromosomes"]["chr1"]["contacts_per_bin"] for n in ("raw.json", "map.json")
    ]
    assert depths[0] == depths[1] == [pytest.approx(np.triu(BIASED, 1).sum() / 120, rel=0.01)]


@pytest.mark.parametrize("form", [lambda x: x * 1e-7, lambda x: x * 37, lambda x: np.rint(x * 1e5).astype(int)])
def test_even_row_sums_are_taken_as_normalized_in_any_number_type(lpopt, form):
    result = lpopt("call", write_cool("map.cool", form(balanced(TILED)[0]), weights={}))
    assert "taken as normalized" in result.err
    assert result.spans == lpopt("call", "source.cool").spans != []


def test_floats_with_uneven_row_sums_are_balanced(lpopt):
    result = lpopt("call", write_cool("map.cool", planted() * np.outer(BIAS, BIAS), weights={}))
    assert "uneven row sums" in result.err
    assert set(PLANTED_SPANS) <= set(result.spans)


def test_weights_are_not_applied_twice(lpopt):
    values, weights = balanced(TILED)
    result = lpopt("call", write_cool("map.cool", values, weights={"weight": weights}))
    assert "balanced already" in result.err
    assert result.spans == lpopt("call", "source.cool").spans


def test_weights_that_did_not_converge_give_a_warning(lpopt):
    set_attributes(write_cool("map.cool"), "bins/weight", converged=False)
    assert "warning: map.cool: the weights weight are marked as not converged" in lpopt("call", "map.cool").err


@pytest.mark.parametrize("memory", [10**9, 0], ids=["held", "spilled"])
@pytest.mark.parametrize(("as_published", "tolerance"), [(True, 1e-6), (False, 2e-4)], ids=["plain", "damped"])
def test_balancing_equals_coolers(monkeypatch, memory, as_published, tolerance):
    monkeypatch.setattr("lpopt_cli.matrices.pixel_store.WHOLE_BYTES", memory)
    monkeypatch.setattr("lpopt_cli.matrices.formats.hdf5.BLOCK_PIXELS", 5000)
    bias = coverage_bias(200)
    bias[[20, 90]] = 0.03  # many pixels but few reads: only the filter on coverage masks these
    counts = planted(200, bias=bias)
    counts[150] = counts[:, 150] = 0
    counts[150, 140:146] = counts[140:146, 150] = 300  # many reads but few pixels: only the other filter does
    expected, _ = cooler.balance_cooler(cooler.Cooler(write_cool("map.cool", counts, weights={})), cis_only=True)
    assert np.flatnonzero(np.isnan(expected)).tolist() == [20, 90, 150]
    assert (counts[[20, 90]] > 0).sum(axis=1).min() > 15
    store = normalize(open_matrix("map.cool"), "chr1", NormalizationOptions(50, "compute")).values.store
    ours, converged = balance_chromosome(store, np.ones(200, bool), damped=not as_published)
    assert converged
    assert ours == pytest.approx(np.nan_to_num(expected), rel=tolerance)


def test_the_paper_preset_leaves_uneven_floats_as_they_are_and_warns(lpopt):
    arguments = (
        "call",
        write_cool("map.cool", planted() * np.outer(BIAS, BIAS), weights={}),
        "--preset",
        "paper",
        "--pvalue",
        1,
    )
    result = lpopt(*arguments)
    assert "the row sums are uneven" in result.err
    assert result.rows == lpopt(*arguments, "--balance", "none").rows != []
