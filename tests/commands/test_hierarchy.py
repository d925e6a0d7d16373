"""Parents and children, scales and presets, confidence, strengths and anchors, against planted truths."""

import json
from pathlib import Path

import numpy as np
import pytest
from builders import BIN, PLANTED, found_share, planted, tiling, write_cool, write_rows
from sklearn.metrics import roc_auc_score

import lpopt_cli


def spans(tads):
    return [(tad.start, tad.end) for tad in tads]


def test_a_faint_parent_of_strong_children_is_found():
    children = tiling(600, 25)
    parents = [(first[0], second[1]) for first, second in zip(children[::2], children[1::2], strict=False)]
    tads = lpopt_cli.call(write_cool("map.cool", planted(600, children * 2 + parents, depth=40, fold=1.8)))
    assert found_share(spans(tad for tad in tads if tad.level == 1), parents) > 0.8
    assert found_share(spans(tads), children) == 1
    assert len(tads) <= len(children + parents)


def test_children_outlive_a_parent_that_fails():
    children = [(40, 60), (60, 85)]
    write_cool("map.cool", planted(140, children * 3 + [(40, 85)], fold=1.7))
    assert [tad.level for tad in lpopt_cli.call("map.cool")] == [1, 2, 2]
    strict = lpopt_cli.call("map.cool", min_fold=4.5)
    assert [(tad.start // BIN, tad.end // BIN, tad.level) for tad in strict] == [(*span, 1) for span in children]


@pytest.mark.parametrize("size", [14, 40, 400])
def test_domains_of_any_length_are_found_on_fine_bins(size):
    truth = tiling(2400, size)
    tads = lpopt_cli.call(write_cool("map.cool", planted(2400, truth, depth=10, fold=2.5), size=1000))
    assert found_share(spans(tads), truth, 1000) > 0.9
    assert len(tads) <= 1.1 * len(truth)
    assert np.median([min(abs(tad.start - a * 1000) for a, _ in truth) for tad in tads]) == 0


@pytest.mark.parametrize("grouped", [False, True])
def test_small_domains_name_the_compact_preset_if_that_finds_more(lpopt, grouped):
    truth = tiling(1000, 9)
    parents = [(first[0], last[1]) for first, last in zip(truth[::3], truth[2::3], strict=False)] * grouped
    counts = planted(1000, truth, depth=100, fold=2.5) + planted(1000, parents, depth=20, fold=5, seed=1)
    write_cool("map.cool", counts, size=5000)
    assert ("--preset compact finds" in lpopt("call", "map.cool").err) == grouped
    compact = lpopt("call", "map.cool", "--preset", "compact")
    assert found_share(compact.spans, truth, 5000) > 0.95
    assert "warning" not in compact.err


def ring(truth, turn, around=True):
    labels = np.roll(np.searchsorted([stop for _, stop in truth], np.arange(600), "right"), turn)
    distances = np.abs(np.arange(600)[:, None] - np.arange(600))
    distances = np.minimum(distances, 600 - distances) if around else distances
    means = 600 / np.maximum(distances, 1) ** 0.6 * np.where(labels[:, None] == labels, 1.25, 1)
    return write_cool("map.cool", np.triu(np.random.default_rng(0).poisson(means)), size=5000, weights={})


def test_a_ring_has_no_boundary_at_its_origin(lpopt):
    truth, turn = tiling(600, 30), 11
    assert "try --preset bacteria" in lpopt("call", ring(truth, turn)).err
    result = lpopt("call", "map.cool", "--preset", "bacteria", "--report", "run.json")
    assert result.spans == [((a + turn) * 5000, (b + turn) * 5000) for a, b in truth[:-1]]
    report = json.loads(Path("run.json").read_text())["chromosomes"]["chr1"]
    assert report["across_origin"] == [[(truth[-1][0] + turn) * 5000, turn * 5000]]
    assert "crosses the ring's origin" in result.err
    assert lpopt("nested", "map.cool", "--preset", "bacteria", "--tads", "-", stdin=result.out).out == result.out
    assert [row[:3] for row in lpopt("diff", "map.cool", "map.cool", "--preset", "bacteria").rows] == [
        row[:3] for row in result.rows
    ]


def test_a_ring_without_domains_gives_none(lpopt):
    assert lpopt("call", ring([(0, 600)], 0), "--preset", "bacteria").rows == []


def test_a_linear_chromosome_is_no_ring():
    truth = tiling(600, 30)
    tads = lpopt_cli.call(ring(truth, 0, around=False), preset="bacteria")
    assert tads.report["chromosomes"]["chr1"]["ring"] is False
    assert found_share(spans(tads), truth[1:-1], 5000) == 1
    assert not any("bacteria" in warning for warning in lpopt_cli.call("map.cool").report["warnings"])


def test_confidence_foretells_what_a_new_library_gives():
    generator, bins = np.random.default_rng(0), 2500
    means = 8 / np.maximum(np.abs(np.arange(bins)[:, None] - np.arange(bins)), 1)
    for start, stop in tiling(bins, 22):
        means[start:stop, start:stop] *= generator.uniform(1.1, 2.3)
    calls = [lpopt_cli.call(write_cool(f"{k}.cool", np.triu(generator.poisson(means)))) for k in range(2)]
    values = [float(tad.extra["confidence"]) for tads in calls for tad in tads]
    again = [found_share(spans(calls[1 - k]), [span], 1) for k in range(2) for span in spans(calls[k])]
    assert roc_auc_score(again, values) > 0.7
    assert np.mean(values) == pytest.approx(np.mean(again), abs=0.12)


def test_filter_selects_by_confidence(lpopt, error):
    called = lpopt("call", write_cool("map.cool", planted(900, tiling(900, 20), depth=14, fold=1.8)))
    kept = lpopt("filter", "-", "--min-confidence", 0.8, stdin=called.out)
    assert [] != [row for row in called.rows if float(row[10]) >= 0.8] == kept.rows != called.rows
    assert "no confidence column" in error("filter", "-", "--min-confidence", 0.8, stdin="chr1 0 900000\n")


@pytest.mark.parametrize("depth", [20, 2000])
def test_strength_is_the_log_fold_across_an_end_at_any_depth(depth):
    truth = tiling(600, 50)
    given = [lpopt_cli.Tad("chr1", start * BIN, stop * BIN) for start, stop in truth]
    tads = lpopt_cli.filter_tads(
        given, matrix=write_cool("map.cool", planted(600, truth, depth=depth, fold=3))
    ).to_dataframe()
    assert tads["strength_start"][1:].mean() == pytest.approx(np.log2(3), abs=0.08)
    assert tads["strength_start"][1:].tolist() == tads["strength_end"][:-1].tolist()
    assert np.isnan(tads["strength_start"][0])


# Summit, signal and strand, around the ends of the first two planted TADs.
PEAKS = [
    (104_000, 9, "-"),
    (107_000, 6, "+"),
    (111_000, 1, "+"),
    (394_000, 8, "-"),
    (404_000, 7, "-"),
    (636_000, 5, "+"),
]
MOTIFS = {
    "BED6": [("1", at - 9, at + 10, "m", 7.5, strand) for at, _, strand in PEAKS]
    + [(1, 107_100, 107_119, "m", 2, "-")],
    "FIMO": [("motif_id", "motif_alt_id", "sequence_name", "start", "stop", "strand", "score", "p-value")]
    + [("MA0139.1", "", f"chr1:{at - 50}-{at + 50}", 41, 59, strand, 7.5, 1e-5) for at, _, strand in PEAKS]
    + [(), ("# FIMO (Find Individual Motif Occurrences)",)],
}


@pytest.mark.parametrize("layout", MOTIFS)
def test_anchors_are_strong_near_and_facing_inward(lpopt, layout):
    write_rows("peaks", [("chr1", at - 100, at + 200, ".", 0, ".", signal, -1, -1, 100) for at, signal, _ in PEAKS])
    arguments = "call", write_cool("map.cool", planted(tads=PLANTED)), "--ctcf", "peaks"
    assert [row[15:-2] for row in lpopt(*arguments).rows] == [["104000", "394000"], ["404000", "636000"], [".", "."]]
    assert [row[15:-2] for row in lpopt(*arguments, "--motifs", write_rows("motifs", MOTIFS[layout])).rows] == [
        ["107000", "394000", "convergent"],
        ["404000", "636000", "divergent"],
        [".", ".", "."],
    ]


def test_motifs_that_cannot_serve(lpopt, error):
    arguments = "call", write_cool("map.cool"), "--ctcf", write_rows("peaks", [("chr1", 104_000, 104_100)])
    assert "needs --ctcf" in error(*arguments[:2], "--motifs", "peaks", status=2)
    assert "peaks, line 1: the strand is ''" in error(*arguments, "--motifs", "peaks")
    shifted = write_rows("motifs", [("chr1", 5, 24, "m", 1, "+")])
    assert "motifs: only 0.0% of the peaks hold a motif" in lpopt(*arguments, "--motifs", shifted).err
