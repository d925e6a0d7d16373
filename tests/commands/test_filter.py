"""filter: gathering, converting, testing and selecting."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from builders import CTCF, MATRIX, PLANTED_SPANS, planted, write_cool, write_rows
from scipy.stats import false_discovery_control

HEADER = ("#chrom", "start", "end", "name", "score", "strand", "level", "parent", "pvalue", "fold")


def row(start, end, level=1, parent=".", pvalue=0.01, fold=2):
    return "chr1", start, end, f"chr1:{start}-{end}", 0, ".", level, parent, pvalue, fold


@pytest.fixture
def family():
    rows = [row(0, 1000), row(0, 600, 2, "chr1:0-1000", 0.2, 1.1), row(0, 200, 3, "chr1:0-600"), row(2000, 2500)]
    return write_rows("family.bed", [HEADER, *rows])


@pytest.mark.parametrize("options", [[], ["--preset", "paper", "--fdr", 0.1]])
def test_gathered_chromosomes_equal_one_run(lpopt, options):
    call = ["call", MATRIX, "--ctcf", CTCF, *options]
    whole = lpopt(*call).out
    parts = [f"{chrom}.bed" for chrom in lpopt("info", MATRIX, "--list", "chromosomes").out.split()]
    for part in parts:
        lpopt(*call, "--chrom", Path(part).stem, "-o", part)
    assert lpopt("filter", *parts).out == whole
    assert lpopt("filter", "-", stdin=b"".join(Path(part).read_bytes() for part in parts)).out == whole
    assert lpopt("filter", *parts[::-1], "--order", MATRIX).out == whole


def test_the_order_of_a_shell_glob_becomes_natural_unless_an_order_is_given(lpopt):
    parts = [write_rows(f"{chrom}.bed", [(chrom, 0, 10)]) for chrom in ("chr1", "chr10", "chr2", "chrX")]
    assert [row[0] for row in lpopt("filter", *parts).rows] == ["chr1", "chr2", "chr10", "chrX"]
    write_rows("sizes", [("X", 9), ("2", 9)])
    assert [row[0] for row in lpopt("filter", *parts, "--order", "sizes").rows] == ["chrX", "chr2", "chr1", "chr10"]


def test_formats_convert_both_ways(lpopt):
    calls = lpopt("call", MATRIX, "--ctcf", CTCF)
    lpopt("filter", "-", "-o", "tads.bedpe.gz", stdin=calls.out)
    lines = gzip.decompress(Path("tads.bedpe.gz").read_bytes()).decode().splitlines()
    assert lines[0].startswith("#chr1\tx1\tx2\tchr2\ty1\ty2\tname\tscore\tstrand1\tstrand2\tcolor\t")
    assert len(lines) == len(calls.rows) + 1
    assert lpopt("filter", "tads.bedpe.gz").out == calls.out
    bed9 = lpopt("filter", "tads.bedpe.gz", "--format", "bed9").out
    assert {len(line.split("\t")) for line in bed9.splitlines()} == {9}
    assert [row[:8] for row in lpopt("filter", "-", stdin=bed9).rows] == [row[:8] for row in calls.rows]
    assert lpopt("filter", "-", stdin=calls.out + bed9 + "\n".join(lines) + "\n").out == calls.out


@pytest.mark.parametrize(
    "text",
    [
        "chr1\tx1\tx2\tchr2\ty1\ty2\tcolor\tf1\tf2\tf3\tf4\tf5\n21\t100\t900\t21\t100\t900\t255,255,0\t.5\t.3\t.3\t.4\t.5\n",
        "#chr1\tx1\tx2\tchr2\ty1\ty2\tname\tscore\tstrand1\tstrand2\tcolor\tscore\tuVarScore\n"
        "# juicer_tools version 1.22\n21\t100\t900\t21\t100\t900\t.\t.\t.\t.\t255,255,0\t1.2\t0.1\n",
    ],
    ids=["old", "new"],
)
def test_arrowhead_lists_are_read(lpopt, text):
    assert lpopt("filter", "-", stdin=text).spans == [(100, 900)]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--pvalue", 0.05], {1000: ".", 200: "chr1:0-1000", 2500: "."}),
        (["--min-fold", 1.5], {1000: ".", 200: "chr1:0-1000", 2500: "."}),
        (["--max-size", 600], {600: ".", 200: "chr1:0-600", 2500: "."}),
        (["--min-size", 600], {1000: ".", 600: "chr1:0-1000"}),
        (["--level", 3], {200: "."}),
    ],
)
def test_selection_leaves_no_dangling_parent(lpopt, family, options, expected):
    assert {int(row[2]): row[7] for row in lpopt("filter", family, *options).rows} == expected


@pytest.mark.parametrize(
    "region",
    [
        ("1", 999, 2000),
        ("chr1", "src", "gene", 1000, 2000, ".", "+", ".", "ID=g;Name=a b"),
        ("chr1", "src", "gene", 1000, 2000, ".", "-", ".", 'gene_id "g"; gene_name "a";'),
    ],
    ids=["BED", "GFF", "GTF"],
)
def test_regions_touch_by_a_single_base(lpopt, family, region):
    write_rows("regions", [region])
    assert lpopt("filter", family, "--keep", "regions").spans == [(0, 1000)]
    assert lpopt("filter", family, "--avoid", "regions").spans == [(0, 600), (0, 200), (2000, 2500)]


def test_fdr_equals_scipys_and_warns_of_a_list_already_cut(lpopt):
    pvalues = (np.random.default_rng(0).random(40) ** 3).round(5)
    write_rows("all.bed", [HEADER, *(row(10 * i, 10 * i + 5, pvalue=p) for i, p in enumerate(pvalues))])
    result = lpopt("filter", "all.bed", "--fdr", 0.1)
    assert [start // 10 for start, _ in result.spans] == np.flatnonzero(
        false_discovery_control(pvalues) <= 0.1
    ).tolist()
    assert "already cut" not in result.err
    assert (
        "already cut" in lpopt("filter", "-", "--fdr", 0.1, stdin=lpopt("filter", "all.bed", "--pvalue", 0.05).out).err
    )


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_matrix_tests_any_callers_tads(lpopt, error, preset):
    write_cool("map.cool", planted(fold=6, decay=0.5))
    write_rows("theirs.bed", [("1", *span) for span in [*PLANTED_SPANS, (250_000, 550_000)]])
    assert "give --matrix" in error("filter", "theirs.bed", "--pvalue", 0.01)
    result = lpopt("filter", "theirs.bed", "--matrix", "map.cool", "--preset", preset, "--pvalue", 0.05)
    assert result.spans == PLANTED_SPANS
    assert {row[0] for row in result.rows} == {"chr1"}


def test_testing_our_own_calls_gives_the_same_values(lpopt):
    calls = lpopt("call", MATRIX, "--ctcf", CTCF).out
    assert lpopt("filter", "-", "--matrix", MATRIX, stdin=calls).out == calls


def test_tads_that_the_matrix_lacks_are_not_told_to_give_a_matrix(lpopt):
    write_rows("theirs.bed", [("chr1", *PLANTED_SPANS[0]), ("chr9", 0, 500_000)])
    result = lpopt("filter", "theirs.bed", "--matrix", write_cool("map.cool"), "--pvalue", 0.01)
    assert "could not test those on chr9" in result.err
    assert "give --matrix" not in result.err
