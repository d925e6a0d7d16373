"""Large TADs, real ends, and advice that helps."""

from dataclasses import replace

import numpy as np
import pytest
from builders import found_share, planted, tiling, write_cool, write_rows

import lpopt_cli
from lpopt_cli.model.parameters import PRESETS

SIZE = 25_000


def tiled(length, bins=1500):
    truth = tiling(bins, length)
    return write_cool("map.cool", planted(bins, truth, depth=150, fold=2.5), size=SIZE, weights={}), truth


def false_ends(spans, truth):
    return int(
        (np.abs(np.reshape(spans, (-1, 2, 1)) - np.unique(truth) * SIZE).min(axis=2) > 2 * SIZE).any(axis=1).sum()
    )


def test_large_domains_are_found_at_the_defaults(lpopt):
    path, truth = tiled(85)
    result = lpopt("call", path, "-q")
    assert found_share(result.spans, truth, SIZE) >= 0.85
    assert false_ends(result.spans, truth) <= 1
    assert result.err == ""


def test_domains_beyond_the_window_give_no_false_tads_and_the_advice_finds_them(lpopt):
    path, truth = tiled(210, 2000)
    result = lpopt("call", path, "-q")
    assert false_ends(result.spans, truth) <= 1
    advised = lpopt("call", path, "--window", result.err.split("--window ")[1].split()[0])
    assert found_share(advised.spans, truth, SIZE) >= 0.85


@pytest.mark.parametrize(
    ("name", "advised"),
    [
        ("Caulobacter.10kb", "bacteria"),
        ("Ecoli_WT.5kb", "bacteria"),
        ("Sulfolobus.15kb.norm", "bacteria"),
        ("fly_Kc167.chrX.5kb", "compact"),
        ("mouse_ES.chr18_50-70Mb.25kb", None),
        ("pombe_WT.10kb.norm", None),
        ("yeast_mitotic.2kb", None),
    ],
)
def test_a_preset_is_advised_only_where_it_finds_more(shared, name, advised):
    def found(**options):
        tads = lpopt_cli.call(shared / "species" / f"{name}.cool", **options)
        counted = [tad for tad in tads if tad.level == 1 or advised == "bacteria"]  # only compact promises outer ones
        return len(counted), [text for text in tads.report["warnings"] if "--preset" in text]

    count, warnings = found()
    assert [f"--preset {advised}" in warning for warning in warnings] == [True] * bool(advised)
    if advised:
        assert found(preset=advised)[0] > count


def test_auto_keeps_the_fine_bins_of_short_chromosomes(lpopt):
    path = write_cool("map.cool", planted(600, tiling(600, 14)), size=2000)
    assert lpopt("call", path, "-r", "auto", "--print-resolution").out == "2000\n"


@pytest.mark.parametrize("misplaced", [False, True])
def test_peaks_in_the_maps_gaps_are_a_sign_of_another_assembly(lpopt, misplaced):
    truth = tiling(700, 30)
    counts = planted(700, truth)
    counts[300:380] = counts[:, 300:380] = 0
    ends = [end for tad in truth for end in (tad[0], tad[1] - 1) if not 300 <= end < 380]
    rows = [("chr1", at * 10_000 + 500, at * 10_000 + 900) for at in (*ends, *range(310, 370, 5 if misplaced else 50))]
    said = lpopt("call", write_cool("map.cool", counts, weights={}), "--ctcf", write_rows("peaks.bed", rows), "-q").err
    assert "12 of the --ctcf peaks lie in the map's gaps" in said if misplaced else not said


def test_a_chromosomes_calls_do_not_depend_on_the_peaks_of_others(lpopt):
    generator, truth = np.random.default_rng(0), tiling(700, 30)
    path = write_cool("map.cool", planted(700, truth, depth=8, fold=1.8))
    ours = [
        ("chr1", at, at + 300, ".", 0, ".", generator.uniform(1, 9)) for at in generator.integers(7_000_000, size=300)
    ]
    others = [("chr2", at, at + 300, ".", 0, ".", 50) for at in range(0, 900_000, 300)]
    alone, together = (
        lpopt("call", path, "--ctcf", write_rows("p.narrowPeak", rows)).out for rows in (ours, others + ours)
    )
    assert alone == together


def test_a_long_tad_is_found_by_the_drop_outside_it_alone(monkeypatch):
    """Its inside is poor near the diagonal and rich far from it, as in a gene desert."""
    counts, inside = planted(700, [], depth=2000).astype(float), slice(300, 480)
    distances = np.abs(np.arange(180)[:, None] - np.arange(180))
    counts[inside, inside] *= 0.8 + 1.7 * (distances / 180) ** 0.5
    write_cool("map.cool", np.rint(counts).astype(int))
    method = PRESETS["default"].method
    without = replace(method, score=replace(method.score, base=-30, block=0))
    monkeypatch.setitem(PRESETS, "default", replace(PRESETS["default"], method=without))
    assert [(tad.start, tad.end) for tad in lpopt_cli.call("map.cool")] == [(3_000_000, 4_800_000)]
