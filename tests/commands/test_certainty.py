"""The bootstrap and the corner's peak."""

import multiprocessing

import numpy as np
import pytest
from builders import BIN, MATRIX, PLANTED, planted, tiling, write_cool
from scipy import stats

import lpopt_cli
from lpopt_cli.model.bootstrap import summarize_draws
from lpopt_cli.normalization.resampling import draw_poisson


@pytest.mark.parametrize("mean", [1, 20, 127, 500])
def test_the_draws_follow_the_poisson_distribution(mean):
    counts = draw_poisson(np.full(40_000, mean, np.float32), *np.random.default_rng(0).spawn(2))
    values = np.unique(counts)
    assert (
        np.abs(np.searchsorted(np.sort(counts), values, "right") / 40_000 - stats.poisson.cdf(values, mean)).max()
        < 0.01
    )


def test_support_counts_close_matches_and_the_intervals_looser_ones():
    draws = [[(100, 200)]] * 4 + [[(95, 205), (300, 320)]] * 2 + [[(100, 170)]] * 2 + [[(100, 150)]] * 2
    support, limits = summarize_draws(np.array([(100, 200), (400, 450)]), map(np.array, draws))
    assert support.tolist() == [0.6, 0]
    assert limits.tolist() == [[95, 100, 170, 205], [400, 400, 450, 450]]


def test_the_bootstrap_keeps_the_calls_and_gives_the_same_bytes_however_it_is_run(lpopt, monkeypatch):
    plain, whole = lpopt("call", MATRIX), lpopt("call", MATRIX, "--bootstrap", 3)
    assert [row[:-5] for row in whole.rows] == [row[: len(whole.rows[0]) - 5] for row in plain.rows]
    assert lpopt("call", MATRIX, "--bootstrap", 3, "--chrom", "chr2").rows == [r for r in whole.rows if r[0] == "chr2"]
    spawning = multiprocessing.get_context("spawn")  # as on macOS
    monkeypatch.setattr(multiprocessing, "get_context", lambda _: spawning)
    assert lpopt("call", MATRIX, "--bootstrap", 3, "-j", 2).out == whole.out


def test_faint_tads_have_less_support_and_filter_selects_by_it():
    truth = tiling(600, 20)
    faint, clear = (
        lpopt_cli.call(write_cool(f"{depth}.cool", planted(600, truth, depth=depth, fold=2)), bootstrap=6)
        for depth in (6, 200)
    )
    supports = faint.to_dataframe()["support"]
    assert supports.mean() < 0.9 < clear.to_dataframe()["support"].mean()
    assert supports.nunique() > 3
    assert len(lpopt_cli.filter_tads(faint, min_support=0.5)) == (supports >= 0.5).sum()


def test_the_bootstrap_refuses_values_that_are_no_counts(error):
    values = planted() * np.sqrt(np.add.outer(np.arange(120), np.arange(120)) + 1)
    assert "needs raw counts" in error("call", write_cool("map.cool", values), "--bootstrap", 2)
    assert {tad.value("corner_z") for tad in lpopt_cli.call("map.cool")} == {None}


def test_a_loop_at_the_corner_is_a_peak_and_a_plain_block_is_none():
    counts, (start, stop) = planted(depth=2000), PLANTED[2]
    counts[start - 1 : start + 2, stop - 2 : stop + 1] *= 3
    tads = {tad.start // BIN: tad for tad in lpopt_cli.call(write_cool("map.cool", counts), levels=1)}
    assert tads[start].value("corner_z") > 2.5 > tads[PLANTED[0][0]].value("corner_z")
    assert tads[start].value("corner_fold") > 1.8 > tads[PLANTED[0][0]].value("corner_fold")


def test_a_hole_at_the_corner_scores_below_zero():
    counts, (start, stop) = planted(depth=2000), PLANTED[2]
    rows, columns = np.ogrid[:120, :120]
    counts = counts * np.minimum(((rows - start) ** 2 + (columns - stop + 1) ** 2) / 100 + 0.01, 1) ** 2
    counts = np.where((np.abs(rows - start) < 10) & (np.abs(columns - stop) < 10), np.rint(counts), planted(depth=2000))
    (tad,) = lpopt_cli.filter_tads(
        [lpopt_cli.Tad("chr1", start * BIN, stop * BIN)], matrix=write_cool("map.cool", counts.astype(int))
    )
    assert tad.value("corner_z") < 0
