"""Random TADs, peaks, motifs and genes, written in every layout, read back as themselves."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from builders import CTCF, MATRIX, read_peaks, write_rows
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lpopt_cli
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.intervals.genes import read_all_genes
from lpopt_cli.intervals.motifs import read_motifs

NAMES = ["1", "X", "chr7", "chr2L", "scaffold_7", "NC_000913.3"]
SIZE = 20_000
quickly = settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])

TADS = {
    "BED": "{chrom} {start} {end}",
    "BEDPE": "{chrom} {start} {end} {chrom} {start} {end}",
    "Armatus": "{chrom} {start} {last}",
    "from 1": "{chrom} {first} {end} name",
    "TopDom": "{chrom} {first_bin} {start} {last_bin} {end} domain 5",
    "OnTAD": "{bin_before} {last_bin} 1 1.5 0.7",
}
PEAKS = {
    "narrowPeak": "{chrom} {start} {end} p 0 . {signal} 5 4 {offset}",
    "SEACR": "{chrom} {start} {end} {signal} 4 {chrom}:{summit}-{after}",
    "MACS": "{chrom} {first} {end} 401 {after} 30 5 {signal} 4 p",
    "HOMER": "{chrom}-{n} {chrom} {first} {end} + {signal} 0.8",
    "HOMER with numbered strands": "{chrom}-{n} {chrom} {first} {end} 0 {signal} 0.8",
}
MACS_HEADER = "chr start end length abs_summit pileup -log10(pvalue) fold_enrichment -log10(qvalue) name"


@pytest.mark.parametrize("layout", TADS)
@quickly
@given(st.integers(0, 10**6))
def test_tads(layout, seed):
    generator = np.random.default_rng(seed)
    chrom, edges = generator.choice(NAMES), np.cumsum(generator.integers(31, 90, 9)).tolist()
    spans = [span for span in pairwise(edges) if span[0] == edges[0] or generator.random() < 0.8]
    places = [
        {"start": a * SIZE, "first": a * SIZE + 1, "end": b * SIZE, "last": b * SIZE - 1}
        | {"bin_before": a, "first_bin": a + 1, "last_bin": b}
        for a, b in spans
    ]
    write_rows("t.txt", [TADS[layout].format(chrom=chrom, **place).split() for place in places])
    tads = lpopt_cli.filter_tads("t.txt", resolution=SIZE, chrom=chrom)
    assert [(tad.chrom, tad.start, tad.end) for tad in tads] == [(chrom, a * SIZE, b * SIZE) for a, b in spans]


@pytest.mark.parametrize("layout", PEAKS)
@quickly
@given(st.integers(0, 10**6))
def test_peaks(layout, seed):
    generator, expected, rows = np.random.default_rng(seed), {}, [MACS_HEADER.split()] * (layout == "MACS")
    for n in range(1, 9):
        chrom, start, signal = generator.choice(NAMES), int(generator.integers(1000, 10**7)), n + 0.5
        offset = 200 if "HOMER" in layout else int(generator.integers(400))
        place = {"start": start, "first": start + 1, "end": start + 401, "summit": start + offset, "offset": offset}
        rows.append(PEAKS[layout].format(chrom=chrom, n=n, signal=signal, after=start + offset + 1, **place).split())
        expected[chrom, start, start + 401, start + offset] = signal
    assert read_peaks([write_rows("p.txt", rows)]) == expected


@pytest.mark.parametrize(
    "text",
    [
        "chr1 1100 1119 CTCF 12.5 -",
        "chr1 fimo motif 1101 1119 12.5 - . Name=CTCF",
        "CTCF chr1 1101 1119 - 12.5 TGGCCACCAGGGGGCGCTA",
        "#hg19|Motif_Id Sequence_Name Start Stop Strand Score|M chr1 1101 1119 - 12.5",
        "motif_id sequence_name start stop strand score|M chr1:1000-1400(+) 101 119 - 12.5",
        "motif_id sequence_name start stop strand score|M p::chr1:1000-1400(-) 282 300 + 12.5",
    ],
)
def test_motifs(text):
    path = write_rows("motifs", [line.split() for line in text.split("|")])
    assert read_motifs(path, ChromosomeNames(["chr1"]))["chr1"].tolist() == [[1109, 12.5, -1]]


def test_a_gene_is_whole_in_any_order_and_its_far_copies_are_apart():
    parts = [("exon", 101, 200, "Parent=t"), ("mRNA", 101, 900, "ID=t;Parent=g"), ("gene", 101, 900, "ID=g;Name=A%2CB")]
    parts += [("exon", start, start + 99, 'gene_id "S"; ' + f'transcript_id "{start}"') for start in (5001, 900_001)]
    write_rows("genes", [("chr1", ".", kind, start, end, ".", "+", ".", notes) for kind, start, end, notes in parts])
    genes = [(gene.name, gene.start, gene.end) for gene in read_all_genes("genes")["chr1"]]
    assert genes == [("A,B", 100, 900), ("S", 5000, 5100), ("S", 900_000, 900_100)]


def test_the_layout_is_named_and_holds_for_every_row(lpopt, error):
    assert "layout: narrowPeak" in lpopt("call", MATRIX, "--ctcf", CTCF, "--report", "run.json").err
    assert json.loads(Path("run.json").read_text())["layouts"] == {str(CTCF): "narrowPeak or broadPeak"}
    rows = [line.split("\t") for line in CTCF.read_text().splitlines()]
    rows[40][5] = "77"
    assert "line 41: the row does not fit" in error("call", MATRIX, "--ctcf", write_rows("p.bed", rows))


def test_our_own_numbers_are_read_as_a_spreadsheet_saves_them(lpopt):
    header = ["#CHROM", "START", "END", "LEVEL", "PARENT", "FOLD", "CONFIDENCE", "ANCHOR_START"]
    rows = [("chr1", 0, 500_000, 1, ".", "2,9794", "0,95", "1,000"), ("chr1", 500_000, 900_000, 1, ".", "3,034", 0, 7)]
    tads = lpopt_cli.filter_tads(write_rows("t.bed", [header, *rows]))
    assert [tad.fold for tad in tads] == [2.9794, 3.034]
    assert tads[0].extra == {"confidence": "0.950", "anchor_start": "1000"}
