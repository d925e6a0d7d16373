"""simulate, read back through cooler."""

import cooler
import numpy as np
import pytest
from builders import read_peaks

import lpopt_cli


def contents(sample):
    pixels = cooler.Cooler(str(sample.matrix)).pixels()[:].to_numpy().tobytes()
    return pixels, sample.peaks.read_text(), sample.tads.read_text()


def test_a_seed_decides_everything():
    first, again, other = (contents(lpopt_cli.simulate("x", seed=seed, length="4Mb")[0]) for seed in (1, 1, 2))
    assert first == again
    assert all(ours != theirs for ours, theirs in zip(first, other, strict=True))


def test_the_block_model_has_its_edge_probabilities(lpopt):
    lpopt("simulate", "-o", "block", "--model", "block")
    edges = cooler.Cooler("block.cool").matrix(balance=False)[:]
    truth = lpopt("filter", "block.tads.bed").spans
    inside, upper = np.zeros_like(edges, bool), np.triu(np.ones_like(edges, bool), 1)
    for start, end in np.array(truth) // 10_000:
        inside[start:end, start:end] = True
    assert [(end - start) // 10_000 for start, end in truth] == [270, 200, 220]
    assert (edges[inside & upper].mean(), edges[~inside & upper].mean()) == pytest.approx((0.2, 0.05), rel=0.03)
    options = ["--preset", "paper", "--window", "10Mb", "--levels", 1, "--ctcf", "block.ctcf.narrowPeak"]
    assert set(truth) <= set(lpopt("call", "block.cool", "--quantile", 0.5, *options).spans)


def test_contacts_decay_from_the_chosen_depth():
    lpopt_cli.simulate("x", length=["10Mb", "2Mb"], depth=80, levels=0, gaps=0, bias=0, trans=0.1)
    matrix = cooler.Cooler("x.cool").matrix(balance=False)
    means = [np.diagonal(matrix.fetch("chr1"), distance).mean() for distance in (1, 10, 100)]
    assert means == pytest.approx([80, 8, 0.8], rel=0.1)
    assert matrix.fetch("chr1", "chr2").sum() > 0


def test_samples_share_some_nested_tads_with_peaks_gaps_and_decoys():
    samples = lpopt_cli.simulate("x", samples=2, length="20Mb", resolution="20kb", gaps=0.05)
    first, second = ({(tad.start, tad.end, tad.level) for tad in lpopt_cli.filter_tads(s.tads)} for s in samples)
    assert all((first & second, first - second, second - first))
    assert {level for _, _, level in first} == {1, 2, 3}
    ends = {end // 20_000 for start, stop, _ in first for end in (start, stop - 1)}
    assert ends < {peak.summit // 20_000 for peak in read_peaks([samples[0].peaks])}
    coverage = cooler.Cooler("x.1.cool").matrix(balance=False)[:].sum(axis=0)
    assert (coverage == 0).mean() == pytest.approx(0.05, abs=0.01)


def test_replicates_share_the_truth_and_differ_by_counting_alone():
    settings = {"length": "5Mb", "resolution": "20kb", "samples": 2, "weights": False}
    plain, files = lpopt_cli.simulate("plain", **settings), lpopt_cli.simulate("s", replicates=2, **settings)
    assert [each.matrix.name for each in files] == [f"s.{a}.rep{b}.cool" for a in (1, 2) for b in (1, 2)]
    assert [each.tads.read_text() for each in files] == [each.tads.read_text() for each in plain for _ in "12"]
    maps = [cooler.Cooler(str(each.matrix)).matrix(balance=False)[:] for each in (plain[0], *files[:2])]
    assert (maps[0] == maps[1]).all()
    deep = maps[1] + maps[2] > 20
    assert ((maps[1] - maps[2])[deep] ** 2 / (maps[1] + maps[2])[deep]).mean() == pytest.approx(1, abs=0.15)
