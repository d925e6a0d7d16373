"""call-sv, on derivative chromosomes with a planted TAD whose reads are written in the reference's order."""

from pathlib import Path

import cooler
import numpy as np
import pandas as pd
import pytest
from builders import BIN, MATRIX, planted, write_rows

import lpopt_cli
from lpopt_cli.intervals.variants import read_junctions

BINS = 400  # of each of two chromosomes
HEADER = ["##fileformat=VCFv4.2", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"]
# The derivative's bins, its junction, and the two parts of the TAD across it.
DERIVATIVES = {
    "deletion": (np.r_[:150, 230:400], "1 150 + 1 230 -", [(130, 150), (230, 245)]),
    "inversion": (np.r_[:150, 299:149:-1, 300:400], "1 150 + 1 300 +", [(130, 150), (285, 300)]),
    "translocation": (np.r_[:150, 600:800], "1 150 + 2 200 -", [(130, 150), (200, 215)]),
    "reversed": (np.r_[399:249:-1, 600:800], "1 250 - 2 200 -", [(250, 270), (200, 215)]),
}


def reads(order, tads, depth, seed):
    genome = np.zeros((2 * BINS, 2 * BINS), int)
    genome[np.ix_(order, order)] = planted(len(order), tads, depth=depth, fold=2.5, seed=seed)
    return genome


def write_map(path, order=None, fraction=1):
    reference = sum(reads(np.arange(BINS) + k * BINS, [], 200 * (1 - fraction) + 1e-9, k) for k in range(2))
    derivative = 0 if order is None else reads(order, [(90, 130), (130, 165), (165, 200)], 200 * fraction, 2)
    counts = np.triu(reference + derivative)
    rows, columns = np.nonzero(counts)
    bins = cooler.binnify(pd.Series({"chr1": BINS * BIN, "chr2": BINS * BIN}), BIN)
    cooler.create_cooler(
        path, bins, pd.DataFrame({"bin1_id": rows, "bin2_id": columns, "count": counts[rows, columns]})
    )
    return path


def bedpe(*junctions, shift=0):
    rows = []
    for number, junction in enumerate(junctions):
        one, first, strand1, other, second, strand2 = junction.split()
        starts = int(first) * BIN + shift - (strand1 == "+"), int(second) * BIN - (strand2 == "+")
        rows.append(
            (one, starts[0], starts[0] + 1, other, starts[1], starts[1] + 1, f"sv{number}", ".", strand1, strand2)
        )
    return write_rows("sv.bedpe", rows)


def parts(record):
    return [(round(record[f"start{k}"] / BIN), round(record[f"end{k}"] / BIN)) for k in (1, 2)]


@pytest.mark.parametrize("fraction", [1, 0.5])
@pytest.mark.parametrize("kind", DERIVATIVES)
def test_the_tad_across_a_junction_is_found(kind, fraction):
    order, junction, expected = DERIVATIVES[kind]
    (record,) = lpopt_cli.call_sv(write_map("m.cool", order, fraction), variants=bedpe(junction)).records()
    assert np.abs(np.subtract(parts(record), expected)).max() <= (fraction < 1)
    assert record["fraction"] == pytest.approx(fraction, abs=0.25)
    assert record["strand1"] + record["strand2"] == "".join(junction.split()[2::3])


def test_a_breakpoint_that_is_two_bins_off_is_moved_and_a_control_changes_nothing():
    order, junction, expected = DERIVATIVES["deletion"]
    options = {
        "variants": bedpe(junction, shift=-2 * BIN),
        "control": write_map("wt.cool", fraction=0),
        "fraction": 0.5,
    }
    (record,) = lpopt_cli.call_sv(write_map("m.cool", order, 0.5), **options).records()
    assert np.abs(np.subtract(parts(record), expected)).max() <= 1


def test_junctions_that_are_left_out_are_named(lpopt):
    junctions = ["1 150 + 1 230 -", "1 150 - 1 230 +", "1 150 + 1 155 -", "1 150 + 9 100 -", "1 150 + 1 900 -"]
    result = lpopt("call-sv", write_map("wt.cool", fraction=0), "--variants", bedpe(*junctions), "-q")
    assert result.rows == []
    causes = ["not supported", "tandem duplication", "fewer than 10 bins", "is on 9", "lies outside chr1"]
    assert [
        f"sv{k} " in line and cause in line
        for k, (line, cause) in enumerate(zip(result.err.splitlines(), causes, strict=True))
    ] == [True] * 5


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([*HEADER, "c 100 a N <DEL> . PASS END=900"], ["c:100+ to c:900-"]),
        ([*HEADER, "c 100 a N <DEL> . PASS SVLEN=-800"], ["c:100+ to c:900-"]),
        ([*HEADER, "c 100 a NAC N . PASS SVTYPE=DEL;END=900", "c 5 b A G . PASS ."], ["c:100+ to c:900-"]),
        ([*HEADER, "c 100 a N <INV> . PASS END=900"], ["c:100+ to c:900+", "c:100- to c:900-"]),
        ([*HEADER, "c 100 a N <INV> . PASS END=900;INV5"], ["c:100- to c:900-"]),
        ([*HEADER, "c 100 a N <DUP:TANDEM> . PASS END=900"], ["c:100- to c:900+"]),
        ([*HEADER, "c 100 a N <TRA> . PASS CHR2=d;END=50;CT=3to3"], ["c:100+ to d:50+"]),
        ([*HEADER, "c 100 a N N[d:901[ . PASS .", "d 901 b N ]c:100]N . PASS ."], ["c:100+ to d:900-"]),
        (
            [*HEADER, "c 100 a N N]d:900] . PASS .", "c 101 b N [d:901[N . PASS ."],
            ["c:100+ to d:900+", "c:100- to d:900-"],
        ),
        (
            ["chrom1 start1 end1 chrom2 start2 end2 name score strand1 strand2", "d 900 901 c 99 100 a . - +"],
            ["c:100+ to d:900-"],
        ),
        (["c 90 110 c 890 910 a . + + TYPE:INVERSION"], ["c:100+ to c:900+", "c:100- to c:900-"]),
        (["c 99 100 c 900 901 DEL"], ["c:100+ to c:900-"]),
        (["55.1 c 0 100 + d 900 1000 - 10kb"], ["c:100+ to d:900-"]),
        (["c d +- 100 900 translocation"], ["c:100+ to d:900-"]),
    ],
)
def test_each_formats_conventions(lines, expected):
    found = read_junctions(write_rows("variants", [line.split() for line in lines]))
    assert [str(junction).split("(")[1][:-1] for junction in found] == expected


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([*HEADER, "c 100 a N <DEL> . PASS END=50"], "line 3: END is before POS"),
        ([*HEADER, "c 100 a N N[d:x[ . PASS ."], "line 3: the breakend 'N[d:x[' is incomplete"),
        ([*HEADER, "c x a N <DEL> . PASS END=50"], "line 3: POS is not a number"),
        ([*HEADER, "c 100 a N <DEL>"], "line 3: there are too few columns"),
        (["c 99 100 c 900 901 a . + -", "c 99 100 c 900 901 b . + x"], "line 2: the strands must each be"),
        (["c 99 100 c 900 901 a"], "line 1: the strands are missing"),
        (["c 99 100"], "line 1: there are too few columns"),
    ],
)
def test_a_malformed_variant_is_refused_with_its_line(error, lines, cause):
    assert cause in error("call-sv", MATRIX, "--variants", write_rows("variants", [line.split() for line in lines]))


def test_annotate_and_plot_follow_the_rearranged_order(lpopt):
    order, junction, _ = DERIVATIVES["inversion"]
    maps = write_map("m.cool", order), write_map("wt.cool", fraction=0)
    lpopt("call-sv", maps[0], "--variants", bedpe(junction), "-o", "new.bedpe")
    genes = [
        ("chr1", at * BIN, (at + 2) * BIN, name, 0, "+")
        for at, name in ((140, "A"), (160, "Far"), (288, "C"), (295, "B"))
    ]
    assert lpopt("annotate", "new.bedpe", "--genes", write_rows("genes.bed", genes)).rows[0][-2:] == ["3", "A,C,B"]
    Path("signal.bedgraph").write_text(f"chr1\t{290 * BIN}\t{300 * BIN}\t5\n")
    options = {"tads": "new.bedpe", "genes": "genes.bed", "signal": "signal.bedgraph", "flank": "600kb"}
    sample, control, signal, track = lpopt_cli.plot(maps, variants="new.bedpe", **options).axes[:4]
    assert [
        text.get_text()
        for text in sorted(track.texts, key=lambda text: text.get_position()[0])
        if text.get_style() == "italic"
    ] == list("ABC")
    assert sample.collections[-1].get_segments()[0][:, 0].tolist() == pytest.approx([0.4, 0.575, 0.75])
    values, edges, _ = signal.patches[0].get_data()
    assert edges[:-1][values > 0][[0, -1]] == pytest.approx([0.6, 0.7], abs=0.005)
    across = [np.ma.median(axes.images[0].get_array()[150:190, 1030:1070]) for axes in (sample, control)]
    assert across[0] > 5 * across[1]


@pytest.mark.parametrize(
    ("name", "first", "second", "fuses"),
    [("DelB", 76_380_000, 78_070_000, True), ("DelBs", 76_390_000, 77_860_000, False)],
)
def test_the_epha4_deletions(shared, name, first, second, fuses):
    variants = write_rows("sv.bedpe", [("chr1", first - 1, first, "chr1", second, second + 1, name, ".", "+", "-")])
    tads = lpopt_cli.call_sv(shared / "conditions" / f"Epha4_{name}.chr1_73-79Mb.10kb.cool", variants=variants)
    genes = lpopt_cli.annotate(tads, genes=shared / "genes" / "refseq.mm9.chr1_73-79Mb.bed12.gz").records()
    assert ["Pax3" in (record["genes"] or "") for record in genes] == [fuses]
