"""The genes in TADs, against bedtools."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from builders import MATRICES, MATRIX, write_rows

import lpopt_cli


@pytest.fixture
def genes():
    """Each has two transcripts in genes.bed, and its start in starts.bed."""
    generator = np.random.default_rng(0)
    places = [
        (f"chr{1 + k % 2}", at, f"G{k}", "+-"[k % 3 == 0])
        for k, at in enumerate(generator.integers(6 * 10**6, size=200))
    ]
    write_rows(
        "starts.bed",
        [
            (chrom, at + 59_999 * (sign == "-"), at + 59_999 * (sign == "-") + 1, name)
            for chrom, at, name, sign in places
        ],
    )
    rows = [
        (chrom[3:], at + cut, at + 60_000 - cut, name, 0, sign) for cut in (0, 9000) for chrom, at, name, sign in places
    ]
    return write_rows("genes.bed", rows)


def overlaps(bedtools, tads):
    command = [bedtools, "intersect", "-wa", "-wb", "-a", tads, "-b", "starts.bed"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [(row[3], int(row[2]) - int(row[1]), row[-1]) for row in (line.split("\t") for line in lines)]


def test_a_pipe_from_diff_lists_each_gene_once(lpopt, bedtools, genes):
    changed = lpopt("filter", "-", "--class", "changed", stdin=lpopt("diff", *MATRICES[:2]).out)
    Path("changed.bed").write_text(changed.out)
    found, pairs = lpopt("annotate", "-", "--genes", genes, stdin=changed.out), overlaps(bedtools, "changed.bed")
    assert [row[:-3] + row[-1:] for row in found.rows] == changed.rows
    assert pairs
    for row in found.rows:
        expected = sorted(gene for tad, _, gene in pairs if tad == row[3])
        assert (int(row[-3]), sorted(row[-2].split(","))) == (len(expected), expected or ["."])
    assert lpopt("annotate", "-", "--genes", genes, stdin=found.out).out == found.out


def test_by_gene_gives_the_innermost_tad(lpopt, bedtools, genes):
    lpopt("call", MATRIX, "-o", "tads.bed")
    innermost = {gene: tad for tad, _, gene in sorted(overlaps(bedtools, "tads.bed"), key=lambda pair: -pair[1])}
    frame = lpopt_cli.annotate("tads.bed", genes=genes, by_gene=True).to_dataframe()
    assert len(frame) == 200
    assert frame.dropna(subset="tad").set_index("name")["tad"].to_dict() == innermost
    assert frame["level"].max() > 1


def test_a_genes_name_stays_text_and_other_chromosomes_are_refused(lpopt, error):
    tads = write_rows("tads.bed", [("chr1", 0, 500_000)])
    odd = write_rows("odd.bed", [("chr1", 10, 20, "=cmd|x", 0, "+"), ("chr1", 30, 40, "a,b c", 0, "+")])
    assert lpopt("annotate", tads, "--genes", odd).rows[0][10:12] == ["2", "'=cmd|x,a_b_c"]
    assert "has no genes on chr1" in error("annotate", tads, "--genes", write_rows("x.bed", [("chrX", 1, 9, "g")]))
