"""Regions, pairs and partitions, against bedtools."""

import subprocess

import numpy as np
import pytest
from builders import MATRIX, TRUTHS, write_rows

import lpopt_cli


@pytest.fixture
def tads():
    rows = [(tad.chrom, tad.start, tad.end, tad.name) for tad in lpopt_cli.filter_tads(TRUTHS[0], chrom="chr1")]
    write_rows("tads.bed", rows)
    write_rows("ends.bed", [("chr1", end, end + 1) for end in sorted({end for row in rows for end in row[1:3]})])
    return rows


def run(*command):
    return [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]


def innermost(bedtools, spans):
    write_rows("spans.bed", [("chr1", low, high + 1, index) for index, (low, high) in enumerate(spans)])
    hits = run(bedtools, "intersect", "-a", "spans.bed", "-b", "tads.bed", "-f", "1", "-wa", "-wb")
    found = {int(hit[3]): hit[7] for hit in sorted(hits, key=lambda hit: int(hit[5]) - int(hit[6]))}
    return [found.get(index) for index in range(len(spans))]


def test_a_region_gets_the_tad_and_the_boundary_that_bedtools_finds(bedtools, tads):
    places = [*np.random.default_rng(0).integers(1000, 9_000_000, 200).tolist(), *tads[3][1:3]]
    write_rows("snps.bed", [("chr1", at - 500, at + 500, f"rs{at}") for at in places])
    rows = lpopt_cli.annotate("tads.bed", regions="snps.bed").records()
    assert [row["tad"] for row in rows] == innermost(bedtools, [(at, at) for at in places])
    write_rows("sorted.bed", [("chr1", at, at + 1) for at in sorted(places)])
    nearest = {
        int(hit[1]): int(hit[-1]) for hit in run(bedtools, "closest", "-d", "-a", "sorted.bed", "-b", "ends.bed")
    }
    assert [row["boundary_distance"] for row in rows] == [nearest[at] for at in places]


def test_a_pair_gets_the_tad_and_the_crossings_that_bedtools_finds(bedtools, tads):
    generator = np.random.default_rng(0)
    lows = generator.integers(1000, 8_000_000, 200)
    spans = list(zip(lows.tolist(), (lows + generator.integers(5000, 900_000, 200)).tolist(), strict=True))
    write_rows("pairs.bedpe", [("chr1", b - 50, b + 50, "chr1", a - 50, a + 50) for a, b in spans])
    rows, homes = lpopt_cli.annotate("tads.bed", pairs="pairs.bedpe").records(), innermost(bedtools, spans)
    assert [(row["tad"], row["same_tad"]) for row in rows] == [(home, home is not None) for home in homes]
    crossed = [int(hit[-1]) for hit in run(bedtools, "intersect", "-c", "-a", "spans.bed", "-b", "ends.bed")]
    assert [row["boundaries_crossed"] for row in rows] == crossed


def test_a_partitions_gaps_are_the_complement_of_its_tads(bedtools, lpopt):
    write_rows("sizes", [(chrom, 30_000_000) for chrom in ("chr1", "chr2", "chr3", "chr4")])
    lpopt("call", MATRIX, "-o", "tads.bed")
    rows = lpopt_cli.filter_tads("tads.bed", partition=True, order="sizes")
    gaps = [[row.chrom, str(row.start), str(row.end)] for row in rows if row.value("feature") == "gap"]
    assert gaps == run(bedtools, "complement", "-i", "tads.bed", "-g", "sizes")
    assert sum(row.end - row.start for row in rows) == 120_000_000
