"""quantify agrees with the commands that measure the same, and a sheet stands for its files."""

from pathlib import Path

import numpy as np
import pytest
from builders import BIN, MATRICES, MATRIX, PEAKS, planted, tiling, write_cool, write_rows

import lpopt_cli
from lpopt_cli.analysis.courses import cluster_courses


def column(rows, name):
    return [row.value(name) for row in rows]


def test_outer_tads_and_their_ends_get_the_values_of_the_call():
    tads = lpopt_cli.call(MATRIX, levels=1)
    measured = lpopt_cli.quantify(tads, MATRICES[:2], labels=["a", "b"])
    assert column(measured, "fold_a") == pytest.approx([tad.fold for tad in tads], rel=1e-4)
    assert column(measured, "corner_fold_a") == column(tads, "corner_fold")
    assert column(measured, "fold_b") != column(measured, "fold_a")
    starts = lpopt_cli.Boundaries(lpopt_cli.Tad(t.chrom, t.start - 1, t.start + 1) for t in tads if t.start)
    expected = [tad.value("strength_start") for tad in tads if tad.start]
    assert column(lpopt_cli.quantify(starts, [MATRIX], labels="a"), "strength_a") == expected
    assert column(lpopt_cli.filter_tads(starts, matrix=MATRIX), "strength") == expected


def test_a_value_depends_on_no_other_row_and_no_other_sample():
    tads = lpopt_cli.call(MATRIX)
    every = {row.name: row.value("fold_a") for row in lpopt_cli.quantify(tads, MATRICES, labels=["a", "b", "c"])}
    inner = [tad for tad in tads if tad.level > 1][::3]
    assert column(lpopt_cli.quantify(inner, [MATRIX], labels="a"), "fold_a") == [every[tad.name] for tad in inner]


def test_clusters_part_the_tads_that_rise_from_the_rest():
    truth = tiling(400, 25)
    maps = [write_cool(f"{k}.cool", planted(400, truth + truth[2:9:3] * k, fold=2, seed=k)) for k in (0, 1)]
    rows = lpopt_cli.quantify(
        [lpopt_cli.Tad("chr1", a * BIN, b * BIN) for a, b in truth], maps, clusters=2, output="a.pdf"
    )
    assert column(rows, "cluster") == [1 + (tad in truth[2:9:3]) for tad in truth]
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_filter_keeps_exactly_the_boundaries_of_a_least_strength(lpopt):
    lpopt("call", MATRIX, "--boundaries", "ends.bed")
    strengths = sorted(value for value in column(lpopt_cli.filter_tads("ends.bed"), "strength") if value is not None)
    least = strengths[len(strengths) // 2]
    kept = column(lpopt_cli.filter_tads("ends.bed", min_strength=least), "strength")
    assert sorted(kept) == [value for value in strengths if value >= least]
    assert len(lpopt("filter", "ends.bed", "--min-strength", least).rows) == len(kept)


def test_a_pooled_sheet_gives_the_calls_of_its_files(lpopt):
    rows = zip("xyz", MATRICES, PEAKS, "AAB", strict=True)
    write_rows("sheet.tsv", [("sample", "matrix", "ctcf", "group"), *rows])
    lpopt("call", "--samples", "sheet.tsv", "--pool", "group", "--skip-chrom", "*3", "-o", "{sample}.bed")
    pool = [",".join(map(str, files[:2])) for files in (MATRICES, PEAKS)]
    assert Path("A.bed").read_text() == lpopt("call", pool[0], "--ctcf", pool[1], "--skip-chrom", "chr3").out
    assert Path("B.bed").read_text() == lpopt("call", MATRICES[2], "--ctcf", PEAKS[2], "--skip-chrom", "chr3").out


def test_clusters_follow_the_change_and_not_the_level():
    courses = np.array([[0, 1], [9, 10], [5, 6], [1, 0], [10, 9], [np.nan, 1]])
    assert cluster_courses(courses, 2).tolist() == [1, 1, 1, 2, 2, 0]
