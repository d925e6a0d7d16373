"""Boundaries as things of their own, in every command that takes them."""

import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from builders import BIN, CTCF, MATRICES, MATRIX, PLANTED, write_cool, write_rows
from hypothesis import given
from hypothesis import strategies as st

import lpopt_cli
from lpopt_cli import Tad


@given(st.integers(0, 10**6), st.sampled_from([0, 10_000, 25_000]))
def test_each_end_lies_in_one_row_with_those_near_it(seed, tolerance):
    generator = np.random.default_rng(seed)
    sets = [
        [Tad("chr1", a * 5000, (a + b) * 5000) for a, b in generator.integers(1, (200, 40), (8, 2)).tolist()]
        for _ in "abc"
    ]
    rows = lpopt_cli.boundaries(sets, labels=list("abc"), tolerance=tolerance)
    assert all(first.end <= second.start for first, second in pairwise(rows))
    ends = [{end for tad in tads for end in (tad.start, tad.end)} for tads in sets]
    row_of = {end: next(row for row in rows if row.start <= end < row.end) for end in set().union(*ends)}
    ordered = sorted(row_of)
    assert all((row_of[a] is row_of[b]) == (b - a <= tolerance) for a, b in pairwise(ordered))
    for row in rows:
        present = [int(any(row_of[end] is row for end in of_set)) for of_set in ends]
        assert [int(row.extra[name]) for name in ("in_a", "in_b", "in_c", "sets")] == [*present, sum(present)]


def test_nested_tads_that_share_an_end_give_one_row_with_its_strength(lpopt, bedtools):
    tads = lpopt_cli.call(MATRIX)
    tads.write("one.bed")
    lpopt("insulation", MATRIX, "-o", "scores.tsv")
    lpopt("boundaries", "one.bed", "scores.tsv", "--tolerance", 0, "-o", "ends.bed")
    frame = lpopt_cli.filter_tads("ends.bed").to_dataframe()
    strengths = {
        f"{t.chrom}:{at}": t.extra[f"strength_{side}"]
        for t in tads
        for at, side in ((t.start, "start"), (t.end, "end"))
    }
    ours = frame[frame["in_one"] == 1]
    assert (
        dict(zip(ours["name"], ours["strength_one"].map("{:.3f}".format).replace("nan", "."), strict=True)) == strengths
    )
    assert (frame["in_scores"] == 1).sum() == Path("scores.tsv").read_text().count("True\n")
    merged = subprocess.run(
        [bedtools, "merge", "-d", "-1", "-i", "ends.bed"], capture_output=True, text=True, check=True
    )
    assert merged.stdout.count("\n") == len(frame)


@pytest.mark.parametrize("maker", ["call", "diff", "diff 0.2", "boundaries", "foreign"])
def test_every_command_takes_each_row_for_one_boundary(lpopt, error, maker):
    if maker == "call":
        lpopt("call", MATRIX, "--boundaries", "ends.bed")
    elif maker.startswith("diff"):
        lpopt("diff", *MATRICES[:2], "--boundaries", "ends.bed")
        lines = Path("ends.bed").read_text().splitlines()
        write_rows("ends.bed", [line.split("\t")[: 18 if "0.2" in maker else None] for line in lines])
    elif maker == "boundaries":
        lpopt("boundaries", "-", "-o", "ends.bed", stdin=lpopt("call", MATRIX).out)
    else:
        write_rows("ends.bed", [("chr1", at, at + BIN, f"B{at}", -0.5, ".") for at in range(10**6, 9 * 10**6, 400_000)])
    rows = [line.split("\t") for line in Path("ends.bed").read_text().splitlines() if line[0] != "#"]
    assert [row[: len(rows[0])] for row in lpopt("filter", "ends.bed").rows] == rows
    assert lpopt_cli.enrich("ends.bed", peaks=CTCF, shuffles=5)["peaks"].records()[0]["boundaries"] == len(rows)
    assert lpopt_cli.compare(["ends.bed", "ends.bed"]).tables["pairs"].records()[0]["matches"] == len(rows)
    assert "boundaries" in lpopt_cli.pileup(MATRIX, tads="ends.bed").get_supxlabel()
    figure = lpopt_cli.plot(MATRIX, region="chr1", tads="ends.bed")
    middles = [(int(row[1]) + int(row[2])) / 2e6 for row in rows if row[0] == "chr1"]
    assert figure.axes[1].collections[0].get_offsets()[:, 0].tolist() == middles
    if maker != "foreign":
        assert "holds boundaries, which are no TADs" in error("nested", MATRIX, "--tads", "ends.bed")


def test_boundaries_match_one_to_one_within_the_tolerance():
    def around(*places):
        return lpopt_cli.Boundaries(Tad("chr1", at - 500, at + 500) for at in places)

    found = lpopt_cli.compare(
        [around(100_000, 110_000, 500_000, 900_000), around(105_000, 520_000, 920_001)], tolerance=20_000
    )
    pair = found.tables["pairs"].records()[0]
    assert (pair["matches"], pair["boundaries_a"], pair["recall"]) == (2, 0.75, 2 / 3)
    assert [row.start + 500 for rows in found.specific.values() for row in rows] == [900_000, 920_001]
    assert "Agreement" in found.to_html()


def test_a_pileup_centres_on_boundaries_splits_by_a_column_and_writes_its_numbers(lpopt):
    rows = [
        ("chr1", PLANTED[0][1] * BIN - 5, PLANTED[0][1] * BIN + 5, "1", "real"),
        ("chr1", 879_995, 880_005, "1", "none"),
    ]
    write_rows("ends.bed", [("#chrom", "start", "end", "levels", "kind"), *rows])
    maps = write_cool("a.cool"), write_cool("b.cool", np.ones((120, 120), int))
    options = "--flank", "100kb", "--by", "kind", "--difference", "--numbers", "n.tsv", "-o", "p.svg"
    lpopt("pileup", *maps, "--tads", "ends.bed", *options)
    records = [line.split("\t") for line in Path("n.tsv").read_text().splitlines()[1:]]
    across = {
        (sample, group): np.mean(
            [float(r[5]) for r in records if r[:2] == [sample, group] and int(r[3]) < -20_000 < 20_000 < int(r[4])]
        )
        for sample in "ab"
        for group in ("kind real", "kind none")
    }
    assert across["a", "kind real"] == pytest.approx(across["a", "kind none"] / 4, rel=0.15)
    assert across["b", "kind real"] == pytest.approx(1)
    assert "b / a" in Path("p.svg").read_text()
