"""enrich, against bedtools, planted signal and the paper's numbers."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from builders import CTCF, TRUTHS, write_bigwig, write_rows

import lpopt_cli
from lpopt_cli import Tad, TadSet


def tads(spans, chrom="chr1"):
    return TadSet(Tad(chrom, start * 1000, end * 1000) for start, end in spans)


def test_peak_counts_agree_with_bedtools(lpopt, bedtools):
    calls = lpopt_cli.filter_tads(TRUTHS[1])
    middles = {(tad.chrom, middle) for tad in calls for middle in (tad.start + 10_000, tad.end - 10_000)}
    write_rows("windows.bed", [(chrom, max(middle - 15_000, 0), middle + 15_000) for chrom, middle in middles])
    lines = subprocess.check_output([bedtools, "intersect", "-c", "-a", "windows.bed", "-b", CTCF], text=True)
    counts = np.array([int(line.split()[3]) for line in lines.splitlines()])
    (found,) = json.loads(lpopt("enrich", TRUTHS[1], "--peaks", CTCF, "--json").out)["peaks"]
    assert found["boundaries"] == len(counts)
    assert found["mean_peaks"] == pytest.approx(counts.mean())
    assert found["share_with_peak"] == pytest.approx((counts > 0).mean())


def test_the_shift_test_is_seeded_and_tells_planted_peaks_from_decoys():
    write_rows("decoys.bed", [line.split()[:3] for line in CTCF.read_text().splitlines() if "decoy" in line])

    def table(seed):
        return lpopt_cli.enrich(TRUTHS[0], peaks=[CTCF, "decoys.bed"], shuffles=199, seed=seed)["peaks"].records()

    planted, decoys = table(1)
    assert planted["fold"] > 2
    assert planted["pvalue"] == 1 / 200
    assert decoys["pvalue"] > 0.5
    assert table(1) == [planted, decoys] != table(2)


def test_the_profile_skips_holes_and_matches_names():
    values = np.random.default_rng(0).integers(1, 99, 600).astype(float)
    values[85:107] = np.nan
    write_bigwig("track.bw", {"1": values})
    rows = lpopt_cli.enrich(tads([(100, 600)]), signal="track.bw", resolution=0, flank="20kb")["profile"].records()
    steps = [[values[80:85], values[580:590]], [values[590:600]], [values[107:110]], [values[110:120]]]
    assert [row["offset"] for row in rows] == [-15_000, -5000, 5000, 15_000]
    assert [row["mean"] for row in rows] == pytest.approx([np.mean([part.mean() for part in step]) for step in steps])
    assert [row["boundaries"] for row in rows] == [2, 1, 1, 1]


def test_conserved_tads_with_a_planted_correlation():
    signals = np.random.default_rng(0).normal(size=(2, 5000))
    spans = [(start, start + 100) for start in range(0, 5000, 500)]
    for start, end in spans:
        signals[1, start:end] += signals[0, start:end]
    paths = [write_bigwig(f"{n}.bw", {"chr1": signal}) for n, signal in enumerate(signals)]
    (found,) = lpopt_cli.enrich(tads(spans), signal=paths, conserved=tads(spans))["conserved"].records()
    expected = np.mean([np.corrcoef(signals[:, start:end])[0, 1] for start, end in spans])
    assert found["mean_correlation"] == pytest.approx(expected, rel=1e-5)
    assert found["random_correlation"] < expected / 2
    assert found["pvalue"] < 1e-4


@pytest.mark.parametrize(("highest", "printed"), [(13, "1.5e-03"), (16, "1.7e-05"), (18, "4.2e-07"), (10, "3.9e-02")])
def test_specific_tads_give_the_papers_binomial_pvalues(highest, printed):
    spans = [(10 * index, 10 * index + 10) for index in range(28)]
    signals = np.ones((5, 280))
    signals[0, : 10 * highest] = signals[1, 10 * highest :] = 2
    paths = [write_bigwig(f"{n}.bw", {"chr1": signal}) for n, signal in enumerate(signals)]
    found = lpopt_cli.enrich([tads(spans), *[tads([])] * 4], signal=paths, specific=True)["specific"].records()[-1]
    assert (found["specific_tads"], found["highest"], f"{found['pvalue']:.1e}") == (28, highest, printed)


def test_empty_sets_and_bad_tracks(lpopt, error):
    write_bigwig("other.bw", {"scaffold": np.ones(5000)})
    result = lpopt("enrich", write_rows("none.bed", []), "--peaks", CTCF, "--json")
    assert json.loads(result.out)["peaks"][0]["mean_peaks"] is None
    assert "other.bw: has scaffold, but none of chr1" in error("enrich", TRUTHS[0], "--signal", "other.bw")
    assert "a signal is a bigWig, or a bedGraph" in error("enrich", TRUTHS[0], "--signal", CTCF)
    Path("short.bw").write_bytes(Path("other.bw").read_bytes()[:100])
    assert "short.bw: is a damaged" in error("enrich", TRUTHS[0], "--signal", "short.bw")


def test_real_tracks_that_disagree_on_a_chromosomes_length(shared):
    calls = shared / "reference" / "GM12878.arrowhead.txt.gz"
    tables = lpopt_cli.enrich(calls, signal=sorted((shared / "signal").glob("*.bw")), conserved=calls)
    assert all(row["mean"] > 0 for row in tables["profile"].records())
    assert tables["conserved"].records()[0]["mean_correlation"] > 0


def test_tads_past_a_tracks_end_give_a_warning(lpopt):
    write_bigwig("short.bw", {"chr1": np.ones(5000)})
    assert "assemblies may differ" in lpopt("enrich", TRUTHS[0], "--signal", "short.bw").err
