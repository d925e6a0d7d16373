"""Capture regions, poorly covered bins, excluded regions, depth, and peaks that do not fit the map."""

import json
from pathlib import Path

import cooler
import numpy as np
import pytest
from builders import BIN, found_share, planted, tiling, write_cool, write_rows

TRUTH = tiling(900, 20)
BAITED = [(start, stop) for start, stop in TRUTH if start >= 400 and stop <= 560]


def report():
    return json.loads(Path("run.json").read_text())["chromosomes"]["chr1"]


@pytest.fixture(params=[False, True], ids=["raw", "stored weights"])
def capture(request):
    bait = ((np.arange(900) >= 400) & (np.arange(900) < 560)).astype(int)
    share = np.array([0.004, 0.2, 1])[bait[:, None] + bait]
    counts = np.triu(np.random.default_rng(0).binomial(planted(900, TRUTH, depth=300, fold=2), share))
    write_cool("map.cool", counts, weights={})
    if request.param:
        cooler.balance_cooler(cooler.Cooler("map.cool"), store=True)
    return "map.cool"


@pytest.mark.parametrize("region", ["chr1:4Mb-5.6Mb", "chr1:2Mb-8Mb", None])
def test_a_captured_stretch_is_called(lpopt, capture, region):
    result = lpopt("call", capture, *(["--region", region] if region else []), "--report", "run.json")
    assert found_share(result.spans, BAITED) == 1
    assert len(result.spans) <= len(BAITED) + 2
    assert "shallow" not in result.err
    assert report()["contacts_per_bin"][0] > 1000
    assert ("crowd into chr1:4000000-5600000" in result.err) == (region is None)


def test_a_region_off_the_bait_is_shallow(lpopt, capture):
    assert "too shallow" in lpopt("call", capture, "--region", "chr1:0-1Mb").err


def test_depth_is_counted(lpopt):
    counts = planted(900, [], depth=0.3)
    assert "too shallow" in lpopt("call", write_cool("map.cool", counts, weights={}), "--report", "run.json").err
    near = np.triu(counts, 1) - np.triu(counts, 300)
    assert report()["contacts_per_bin"] == [pytest.approx(near.sum() / 900, rel=0.2)]


def test_a_map_without_noise_has_no_depth(lpopt):
    index = np.arange(200)
    lpopt("call", write_cool("map.cool", np.pi / (1 + np.abs(index[:, None] - index)) ** 0.77), "--report", "run.json")
    assert report()["contacts_per_bin"] == [None]


@pytest.mark.parametrize(("preset", "masked"), [("default", [[150 * BIN, 170 * BIN]]), ("paper", [])])
def test_poorly_covered_bins_are_masked_under_any_vector(lpopt, preset, masked):
    bias = np.ones(300)
    bias[150:170] = 0.02
    write_cool("map.cool", planted(300, bias=bias), weights={"KR": bias})
    lpopt("call", "map.cool", "--preset", preset, "--report", "run.json")
    assert report()["masked_runs"] == masked


@pytest.mark.parametrize("balance", ["auto", "none", "compute"])
def test_excluded_regions_mask_every_bin_that_they_touch(lpopt, balance):
    write_rows("black.bed", [("1", 82 * BIN + 9999, 93 * BIN + 1), ("other", 0, 9)])
    result = lpopt(
        "call", write_cool("map.cool"), "--exclude", "black.bed", "--balance", balance, "--report", "run.json"
    )
    assert report()["masked_runs"] == [[82 * BIN, 94 * BIN]]
    assert all(end <= 82 * BIN or start >= 94 * BIN for start, end in result.spans)


@pytest.mark.parametrize("shift", [0, 1_234_000])
def test_peaks_that_miss_the_boundaries_give_a_warning(lpopt, shift):
    truth = tiling(1500, 25)
    decoys = np.random.default_rng(1).integers(1500, size=200)
    sites = (np.append([start for start, _ in truth], decoys) * BIN + shift) % (1500 * BIN)
    write_rows("peaks.bed", [("chr1", site, site + 200) for site in sites])
    result = lpopt("call", write_cool("map.cool", planted(1500, truth, depth=50, fold=2)), "--ctcf", "peaks.bed")
    assert ("assemblies may differ" in result.err) == bool(shift)
