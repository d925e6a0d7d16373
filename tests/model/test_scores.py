"""Anchors, confidence and the thresholds of the test, each against a value worked out by hand."""

import math

import numpy as np
import pytest
from builders import BIN, PLANTED, planted, write_cool, write_peaks, write_rows

import lpopt_cli
from lpopt_cli.model.confidence import confidence
from lpopt_cli.model.domains import Domain
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.model.problem import Problem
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


def test_the_paper_preset_has_its_own_confidence_curve():
    domain = Domain(0, 20, pvalues=[1e-9], folds=[math.exp(0.5)], evidence=5)
    log_odds = -5.38 + 1.68 * math.log(5) + 0.6 * math.asinh(5) + 1.41 * math.log(20) + 1.04 * math.log(0.1) + 0.06
    problem = Problem([], None, BIN, PRESETS["paper"], 300, 250)
    assert confidence(problem, domain) == pytest.approx(1 / (1 + math.exp(-log_odds)))


def test_the_minimum_fold_keeps_exactly_the_tads_that_reach_it():
    counts = planted(tads=[*PLANTED, PLANTED[2]], fold=2)
    every = lpopt_cli.call(write_cool("m.cool", counts), levels=1)
    weak, strong = sorted(tad.fold for tad in every)[-2:]
    assert strong > 1.5 * weak
    for minimum, count in ((weak * 0.999, 2), (weak * 1.001, 1), (strong * 1.001, 0)):
        assert sum(tad.fold >= weak for tad in lpopt_cli.call("m.cool", levels=1, min_fold=minimum)) == count
