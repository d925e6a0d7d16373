"""Anchors, confidence and the thresholds of the test, on small planted maps."""

import numpy as np
import pytest
from builders import BIN, PLANTED, found_share, planted, tiling, write_cool, write_peaks, write_rows
from sklearn.metrics import roc_auc_score

import lpopt_cli
from lpopt_cli.model.scores.anchors import Peaks, find_anchors


def test_a_strong_peak_beats_a_nearer_weak_one_as_the_anchor():
    summits, middle = np.array([50_000, 56_000]), np.array([50_000.0])
    for ranks, best in (([0.1, 0.9], 1), ([0.9, 0.9], 0)):
        assert find_anchors(Peaks(summits, np.array(ranks), np.zeros(2, int)), middle, 1, BIN, BIN).tolist() == [best]


@pytest.mark.parametrize(
    ("strands", "orientation"), [("+-", "convergent"), ("-+", "divergent"), ("++", "tandem"), ("--", "tandem")]
)
def test_the_strands_of_the_two_anchors_give_the_orientation(strands, orientation):
    start, stop = PLANTED[2]
    summits = (start * BIN + 4200, (stop - 1) * BIN + 4200)
    motifs = [("chr1", at - 9, at + 10, "CTCF", 9, strand) for at, strand in zip(summits, strands, strict=True)]
    tads = lpopt_cli.call(write_cool("m.cool"), ctcf=write_peaks("p.bed"), motifs=write_rows("motifs.bed", motifs))
    assert [tad.extra["orientation"] for tad in tads if tad.start == start * BIN] == [orientation]


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_confidence_foretells_which_tads_a_second_library_gives(preset):
    values, again = [], []
    for depth in (3, 6, 20):
        maps = [
            write_cool(f"{depth}.{k}.cool", planted(900, tiling(900, 20), depth=depth, fold=2, seed=k)) for k in (0, 1)
        ]
        first, second = (lpopt_cli.call(path, preset=preset) for path in maps)
        values += [tad.confidence for tad in first]
        again += [found_share([(t.start, t.end) for t in second], [(tad.start, tad.end)], 1) for tad in first]
    assert np.mean(values) == pytest.approx(np.mean(again), abs=0.15)
    assert roc_auc_score(again, values) > 0.7


def test_the_minimum_fold_keeps_exactly_the_tads_that_reach_it():
    counts = planted(tads=[*PLANTED, PLANTED[2]], fold=2)
    every = lpopt_cli.call(write_cool("m.cool", counts), levels=1)
    weak, strong = sorted(tad.fold for tad in every)[-2:]
    assert strong > 1.5 * weak
    for minimum, count in ((weak * 0.999, 2), (weak * 1.001, 1), (strong * 1.001, 0)):
        assert sum(tad.fold >= weak for tad in lpopt_cli.call("m.cool", levels=1, min_fold=minimum)) == count
