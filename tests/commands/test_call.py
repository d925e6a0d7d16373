"""call, call-joint and nested, against planted truths and against each other."""

import json
from itertools import pairwise

import numpy as np
import pytest
from builders import (
    BIN,
    CTCF,
    MATRICES,
    MATRIX,
    PEAKS,
    PLANTED,
    PLANTED_SPANS,
    ROOT,
    TRUTHS,
    planted,
    write_cool,
    write_peaks,
    write_rows,
)
from scipy.stats import false_discovery_control

import lpopt_cli

PRESETS = ["default", "paper"]


def agreement(first, second):
    return lpopt_cli.compare([first, second]).tables["pairs"].records()[0]


def test_the_paper_preset_finds_the_authors_tads(lpopt, shared):
    authors = shared / "reference" / "authors.GM12878.chr21"
    lpopt(
        *("call", shared / "hic" / "GM12878.chr21.10kb.cool", "--preset", "paper", "-o", "ours.bed"),
        *("--ctcf", f"{authors}.ctcf_bins.bed", "--region", "chr21:15200000-44640000"),
    )
    pair = agreement("ours.bed", f"{authors}.tads.bed")
    assert pair["tads_b"] == 57
    assert pair["matches"] >= 46
    assert pair["tads_a"] <= 75


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("ctcf", ["call", MATRIX, "--ctcf", CTCF]),
        ("no_ctcf", ["call", MATRIX]),
        ("joint", ["call-joint", *MATRICES[:2], "--ctcf", PEAKS[0], "--ctcf", PEAKS[1]]),
    ],
)
def test_the_paper_preset_never_changes(lpopt, name, arguments):
    expected = ROOT / "tests" / "expected" / f"paper.{name}.bed"
    released = [line.split("\t") for line in expected.read_text().splitlines()]
    lines = lpopt(*arguments, "--preset", "paper").out.splitlines()
    assert [line.split("\t")[: len(released[0])] for line in lines] == released


def test_the_paper_preset_breaks_an_exact_tie_as_it_always_has(shared):
    peaks = shared / "peaks" / "GM12878.CTCF.narrowPeak.gz"
    tads = lpopt_cli.call(shared / "hic" / "HMEC.chr21_22.50kb.hic", ctcf=peaks, preset="paper", pvalue=1)
    assert [tad.name for tad in tads if tad.parent == "22:41650000-42000000"] == ["22:41750000-41950000"]


@pytest.mark.parametrize("with_ctcf", [True, False])
def test_planted_tads_are_found_to_the_bin(lpopt, with_ctcf):
    peaks = ["--ctcf", write_peaks("peaks.bed")] if with_ctcf else []
    result = lpopt("call", write_cool("map.cool"), *peaks)
    assert result.spans == PLANTED_SPANS
    assert [float(row[9]) for row in result.rows] == pytest.approx([4] * 3, rel=0.1)
    assert ("ctcf_start" in result.out) == with_ctcf


@pytest.mark.parametrize("sample", range(3))
def test_most_simulated_tads_are_found(sample):
    assert agreement(lpopt_cli.call(MATRICES[sample], ctcf=PEAKS[sample]), TRUTHS[sample])["f1"] > 0.8


@pytest.mark.parametrize("preset", PRESETS)
def test_the_output_keeps_its_contract(lpopt, preset):
    result = lpopt("call", MATRIX, "--ctcf", CTCF, "--preset", preset)
    assert result.out.startswith("#chrom\tstart\tend\tname\tscore\tstrand\tlevel\tparent\tpvalue\tfold")
    tads = {row[3]: (row[0], int(row[1]), int(row[2]), int(row[6]), row[7]) for row in result.rows}
    assert len(tads) == len(result.rows)
    assert list(tads.values()) == sorted(tads.values(), key=lambda tad: (tad[0], tad[1], -tad[2]))
    assert all(0 <= int(row[4]) <= 1000 for row in result.rows)
    assert {tad[3] for tad in tads.values()} >= {1, 2}
    for name, (chrom, start, end, level, parent) in tads.items():
        assert name == f"{chrom}:{start}-{end}"
        assert start % 20_000 == end % 20_000 == 0
        assert (parent == ".") == (level == 1)
        if level > 1:
            assert tads[parent][1] <= start < end <= tads[parent][2]
            assert tads[parent][3] == level - 1
    for level in (1, 2, 3):
        peers = [tad for tad in tads.values() if tad[3] == level]
        assert all(a[0] != b[0] or a[2] <= b[1] for a, b in pairwise(peers))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("more", [[], ["--ctcf", CTCF], ["--ctcf", CTCF, "--max-tads", 2]])
def test_both_solvers_give_the_same_bytes(lpopt, preset, more):
    highs, dp = (lpopt("call", MATRIX, "--preset", preset, "--solver", name, *more) for name in ("highs", "dp"))
    assert highs.rows
    assert highs.out == dp.out


def test_max_tads_keeps_the_best_in_a_window(lpopt):
    assert lpopt("call", write_cool("map.cool"), "--max-tads", 1).spans == PLANTED_SPANS[2:]


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("counts", "weight"),
    [(np.full((400, 400), 7), 1), (np.zeros((400, 400), int), 1), (np.eye(400, dtype=int), 1), (planted(400), np.nan)],
    ids=["flat", "empty", "diagonal", "masked"],
)
def test_a_featureless_window_gives_no_tads(lpopt, preset, counts, weight):
    # The far end has a contact and weights, so that the chromosome is neither skipped nor balanced anew.
    counts[-2, -1] = 7
    path = write_cool("map.cool", counts, weights={"weight": np.where(np.arange(400) < 340, weight, 1.0)})
    result = lpopt("call", path, "--preset", preset, "--region", "chr1:0-600kb")
    assert result.rows == []
    assert "no TADs were found" in result.err


@pytest.mark.parametrize("depth", [10, 300])
def test_distance_decay_alone_gives_no_tads(depth):
    (sample,) = lpopt_cli.simulate("decay", length="10Mb", depth=depth, levels=0, gaps=0)
    assert len(lpopt_cli.call(sample.matrix)) == len(lpopt_cli.call(sample.matrix, ctcf=sample.peaks)) == 0


def test_no_tad_spans_a_long_masked_run(lpopt, tmp_path):
    weights = np.ones(120)
    weights[[20, *range(82, 94)]] = np.nan
    result = lpopt("call", write_cool("map.cool", weights={"weight": weights}), "--report", "report.json")
    assert result.spans[:2] == PLANTED_SPANS[:2]
    assert all(end <= 82 * BIN or start >= 94 * BIN for start, end in result.spans)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["chromosomes"]["chr1"]["masked_runs"] == [[82 * BIN, 94 * BIN]]


def test_ends_say_whether_they_hold_ctcf_and_an_option_requires_it(lpopt):
    peaks = write_rows("peaks.bed", [("chr1", site * BIN, site * BIN + 9) for site in (10, 39, 40)])
    loose = lpopt("call", write_cool("map.cool"), "--ctcf", peaks)
    assert loose.out.split("\t")[10:12] == ["ctcf_start", "ctcf_end"]
    assert [row[10:12] for row in loose.rows] == [["1", "1"], ["1", "0"], ["0", "0"]]
    assert lpopt("call", "map.cool", "--ctcf", peaks, "--require-ctcf").spans == PLANTED_SPANS[:1]


def test_fdr_is_benjamini_hochberg_over_all_candidates_of_a_chromosome():
    options = {"ctcf": CTCF, "preset": "paper", "levels": 1, "pvalue": 1}
    candidates = lpopt_cli.call(MATRIX, **options)
    expected = []
    for chrom in ("chr1", "chr2", "chr3"):
        on_chrom = [tad for tad in candidates if tad.chrom == chrom]
        rates = false_discovery_control([tad.pvalue for tad in on_chrom])
        expected += [tad for tad, rate in zip(on_chrom, rates, strict=True) if rate <= 0.02]
    assert 0 < len(expected) < sum(tad.pvalue <= 0.02 for tad in candidates)
    assert list(lpopt_cli.call(MATRIX, fdr=0.02, **options)) == expected


def test_a_region_bounds_the_calls(lpopt):
    assert lpopt("call", write_cool("map.cool"), "--region", "1:350kb-1,100,000").spans[-2:] == PLANTED_SPANS[1:]
    assert lpopt("call", "map.cool", "--region", "chr1:0-0.68Mb").spans == PLANTED_SPANS[:2]


def test_boundaries_and_report(lpopt, tmp_path):
    result = lpopt(
        "call", write_cool("map.cool"), "--boundaries", "ends.bed", "--report", "run.json", "--window", "1Mb"
    )
    ends = [end for start, stop in PLANTED for end in (start, stop - 1)]
    rows = [f"chr1\t{end * BIN}\t{(end + 1) * BIN}\t1" for end in ends]
    places, strengths = zip(
        *(row.rsplit("\t", 1) for row in (tmp_path / "ends.bed").read_text().splitlines()), strict=True
    )
    assert places == ("#chrom\tstart\tend\tlevels", *rows)
    assert strengths == ("strength", *(cell for row in result.rows for cell in row[11:13]))
    report = json.loads((tmp_path / "run.json").read_text())
    assert report["version"] == lpopt_cli.__version__
    assert report["inputs"]["matrices"] == ["map.cool"]
    assert report["parameters"]["window"] == 1_000_000
    assert report["chromosomes"]["chr1"]["tads"] == {"1": 3}
    assert report["chromosomes"]["chr1"]["weights"] == ["weight (multipliers)"]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_sample_joined_with_itself_gives_its_own_tads(lpopt, preset):
    options = ["--ctcf", CTCF, "--preset", preset]
    joint, alone = lpopt("call-joint", MATRIX, MATRIX, *options), lpopt("call", MATRIX, *options)
    assert [row[:10] for row in joint.rows] == [row[:10] for row in alone.rows] != []


def test_a_joint_call_keeps_shared_tads_and_reports_the_worst_sample(lpopt):
    write_cool("a.cool")
    write_cool("b.cool", planted(tads=PLANTED[::2], fold=2.5, seed=5))
    result = lpopt("call-joint", "a.cool", "b.cool", "--label", "wild type", "--label", "ko")
    assert result.spans == PLANTED_SPANS[::2]
    assert result.out.split("\n")[0].split("\t")[10:14] == [
        "pvalue_wild_type",
        "fold_wild_type",
        "pvalue_ko",
        "fold_ko",
    ]
    for row in result.rows:
        pvalue, fold, *samples = map(float, row[8:14])
        assert (pvalue, fold) == (max(samples[::2]), min(samples[1::2]))
        assert samples[1::2] == pytest.approx([4, 2.5], rel=0.1)


def test_a_joint_call_uses_the_sites_common_to_all(lpopt):
    peaks = ["--ctcf", write_peaks("a.bed", tads=PLANTED[:2]), "--ctcf", write_peaks("b.bed", tads=PLANTED[1:])]
    result = lpopt("call-joint", write_cool("a.cool"), write_cool("b.cool"), *peaks, "--require-ctcf")
    assert result.spans == PLANTED_SPANS[1:2]


def test_two_real_cell_types_share_tads(lpopt, shared):
    cells = ("GM12878", "IMR90")
    matrices = [shared / "hic" / f"{cell}.chr21.40kb.cool" for cell in cells]
    peaks = [shared / "peaks" / f"{cell}.CTCF.narrowPeak.gz" for cell in cells]
    joint = lpopt_cli.call_joint(matrices, ctcf=peaks)
    for matrix, ctcf in zip(matrices, peaks, strict=True):
        assert agreement(joint, lpopt_cli.call(matrix, ctcf=ctcf))["precision"] > 0.5


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("matrices", [MATRICES[:1], MATRICES[:2]], ids=["one", "joint"])
@pytest.mark.parametrize("peaks", [[], ["--ctcf", CTCF]], ids=["plain", "ctcf"])
def test_level_one_piped_into_nested_equals_call(lpopt, preset, matrices, peaks):
    command, options = "call" if len(matrices) == 1 else "call-joint", [*matrices, *peaks, "--preset", preset]
    parents = lpopt(command, *options, "--levels", 1).out
    assert lpopt("nested", *options, "--tads", "-", stdin=parents).out == lpopt(command, *options).out != parents


def test_nested_equals_call_beside_a_short_last_bin(lpopt):
    write_cool("map.cool", planted(120, [(10, 40), (80, 120)]), short_by=BIN - 1000)
    whole = lpopt("call", "map.cool")
    assert max(end for _, end in whole.spans) == 119 * BIN + 1000
    assert (
        lpopt("nested", "map.cool", "--tads", "-", stdin=lpopt("call", "map.cool", "--levels", 1).out).out == whole.out
    )


def test_nested_keeps_another_callers_coordinates(lpopt):
    result = lpopt("nested", write_cool("map.cool"), "--tads", "-", stdin="1\t45001\t684999\n")
    assert result.spans == [(45_001, 684_999), *PLANTED_SPANS[:2]]
    assert [row[7] for row in result.rows] == [".", "chr1:45001-684999", "chr1:45001-684999"]
