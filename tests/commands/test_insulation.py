"""insulation, against the plain definition, against SciPy, and against cooltools itself."""

import io
import shutil
import subprocess
from pathlib import Path

import cooler
import numpy as np
import pandas as pd
import pyBigWig
import pytest
from builders import BIN, MATRIX, coverage_bias, planted, write_cool, write_hic
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import lpopt_cli
from lpopt_cli.model.scores.diamond import otsu_threshold, prominences


def table(text):
    return pd.read_csv(io.StringIO(text), sep="\t")


@pytest.mark.parametrize(("window", "ignored"), [(3, 2), (10, 2), (6, 0), (6, 4)])
def test_scores_equal_the_plain_definition(window, ignored):
    counts, weights = planted(depth=3), coverage_bias()
    weights[[0, 50, *range(80, 95)]] = np.nan
    balanced = np.triu(counts * np.outer(weights, weights))
    balanced[np.arange(120) - np.arange(120)[:, None] < ignored] = np.nan
    diamonds = [balanced[max(k - window + 1, 0) : k + 1, k : k + window] for k in range(120)]
    pixels = np.array([np.isfinite(diamond).sum() for diamond in diamonds])
    means = np.array([np.nansum(diamond) for diamond in diamonds]) / np.where(pixels, pixels, np.nan)
    path = write_cool("map.cool", counts, weights={"weight": weights})
    found = lpopt_cli.insulation(path, window=window * BIN, ignore_diags=ignored, balance="weight").to_dataframe()
    expected = np.log2(np.where(means > 0, means, np.nan) / np.nanmedian(means))
    assert found.iloc[:, 5].to_numpy(float) == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert found.iloc[:, 6].tolist() == pixels.tolist()
    assert found["is_bad_bin"].tolist() == np.isnan(weights).tolist()


@given(st.integers(0, 10**6))
def test_a_strength_is_scipys_prominence_where_both_sides_go_lower(seed):
    scores = np.random.default_rng(seed).normal(size=60)
    scores[[0, -1]] = -9
    minima = signal.find_peaks(-scores)[0]
    found = prominences(np.insert(scores, 20, np.nan))
    assert np.delete(found, 20)[minima] == pytest.approx(signal.peak_prominences(-scores, minima)[0])
    assert np.isfinite(found).sum() == len(minima)


def test_otsus_threshold_parts_two_groups():
    values = np.random.default_rng(0).normal(np.repeat([0.2, 1.2], [300, 100]), 0.05)
    assert 0.3 < otsu_threshold(values) < 1.1


@pytest.mark.parametrize(("stored", "threshold"), [(True, "Li"), (True, "0.3"), (False, "Li")])
def test_the_table_equals_that_of_cooltools(lpopt, stored, threshold):
    cooltools = shutil.which("cooltools") or pytest.skip("cooltools is not on the PATH")
    ours = theirs = MATRIX
    if not stored:
        counts = planted(bias=coverage_bias() * (np.arange(120) % 37 > 1), depth=30)
        ours, theirs = write_cool("raw.cool", counts, weights={}), write_cool("balanced.cool", counts, weights={})
        cooler.balance_cooler(cooler.Cooler(theirs), store=True)
    command = [cooltools, "insulation", theirs, "60000", "200000", "--threshold", threshold, "--ignore-diags", "2"]
    expected = table(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    found = table(lpopt("insulation", ours, "--window", "60kb,200,000", "--threshold", threshold).out)
    pd.testing.assert_frame_equal(found, expected, check_like=True, atol=1e-5)
    assert found["is_boundary_60000"].any()


def test_every_format_gives_the_same_table(lpopt):
    np.savetxt("map.txt", planted(), fmt="%d")
    sources = [write_cool("map.cool", weights={})], [write_hic("map.hic")], ["map.txt", "-r", BIN, "--chrom", "chr1"]
    assert len({lpopt("insulation", *source).out for source in sources}) == 1


def test_tracks_hold_the_tables_scores(lpopt):
    lpopt(
        "insulation",
        MATRIX,
        "--window",
        "60kb,100kb",
        "-o",
        "t.tsv",
        "-o",
        "{window}.bw",
        "-o",
        "{window}.bedgraph",
        "-j",
        2,
    )
    known = table(Path("t.tsv").read_text()).dropna(subset="log2_insulation_score_100000")
    rows = pd.read_csv("100000.bedgraph", sep="\t", header=None)
    assert rows[[0, 1, 2]].to_numpy().tolist() == known[["chrom", "start", "end"]].to_numpy().tolist()
    assert rows[3].to_numpy() == pytest.approx(known["log2_insulation_score_100000"], abs=1e-5)
    with pyBigWig.open("100000.bw") as track:
        assert np.array(track.intervals("chr2")) == pytest.approx(
            rows[rows[0] == "chr2"][[1, 2, 3]].to_numpy(), abs=1e-5
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--window", "25kb"], "whole number of the bins"),
        (["--window", "60kb,100kb", "-o", "a.bw"], "{window}"),
        (["--threshold", "high"], "Li, Otsu or a number"),
        (["-o", "a.bedpe"], "promises bedpe"),
        (["-o", "a.png"], "does not write"),
        (["--window", "40kb", "--ignore-diags", 3], "leaves no pixel"),
    ],
)
def test_bad_requests(error, options, cause):
    assert cause in error("insulation", MATRIX, *options, status=2)
