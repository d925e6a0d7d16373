"""plot, pileup and the picture of enrich."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from builders import BIN, CTCF, MATRICES, MATRIX, TRUTHS, coverage_bias, planted, write_bigwig, write_cool, write_rows

import lpopt_cli
from lpopt_cli.intervals.genes import Gene, read_all_genes


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_each_format_is_written_the_same_every_time(lpopt, ending, start):
    write_bigwig("track.bw", {"1": np.where(np.arange(9000) % 900 < 50, np.nan, 3.0)})
    for name in ("a", "b"):
        lpopt(
            *("plot", MATRIX, "--region", "chr1:1Mb-5Mb", "--tads", TRUTHS[0], "--ctcf", CTCF),
            *("--signal", "track.bw", "--label", "$\\no{<b>$", "--dpi", 60, "-o", f"{name}.{ending}"),
        )
    assert Path(f"a.{ending}").read_bytes().startswith(start)
    assert Path(f"a.{ending}").read_bytes() == Path(f"b.{ending}").read_bytes()


def test_panels_share_one_axis_in_megabases():
    figure = lpopt_cli.plot(MATRICES[:2], region="chr2:1Mb-4Mb", tads=TRUTHS, ctcf=CTCF)
    assert [axes.get_xlim() for axes in figure.axes] == [(1, 4)] * 6


def test_bad_requests(error):
    assert ".png, .svg or .pdf" in error("plot", MATRIX, "--region", "chr1", "-o", "x.jpg", status=2)
    assert "chr1 runs from 0 to 12,000,000" in error("plot", MATRIX, "--region", "chr1:20Mb-30Mb", "-o", "x.png")


def shown(figure, panel=0):
    return figure.axes[panel].images[0]


def texts(path):
    return {element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")}


def test_a_pixel_is_drawn_where_its_bins_meet():
    counts = np.ones((120, 120), int)
    counts[30, 70] = 1000
    image = shown(lpopt_cli.plot(write_cool("map.cool", counts), region="chr1", depth="600kb"))
    values = image.get_array()[10:].filled(0)
    row, column = np.argwhere(values > 500).mean(axis=0) + np.array([10.5, 0.5])
    assert (column / values.shape[1] * 120, row / len(image.get_array()) * 60) == pytest.approx((50.5, 40), abs=0.2)


def test_samples_share_one_scale_at_equal_depth():
    maps = [
        write_cool("a.cool", planted(depth=2000)),
        write_cool("b.cool", planted(depth=200), weights={"weight": 0.003}),
    ]
    figure = lpopt_cli.plot(maps, region="chr1", cmap="magma_r", vmin=2, vmax=900)
    first, second = shown(figure), shown(figure, 1)
    assert (
        (first.get_clim(), first.get_cmap().name)
        == (second.get_clim(), second.get_cmap().name)
        == ((2, 900), "magma_r")
    )
    assert first.get_array()[50:].mean() == pytest.approx(second.get_array()[50:].mean(), rel=0.03)


def test_the_difference_is_the_log_ratio_of_the_second_over_the_first():
    maps = [
        write_cool("a.cool", planted(900, [], depth=3000)),
        write_cool("b.cool", planted(900, [(40, 60)], depth=9000)),
    ]
    ratios = shown(lpopt_cli.plot(maps, region="chr1:0-1Mb", difference=True, depth="200kb")).get_array()
    row, width = ratios[len(ratios) // 2], ratios.shape[1]
    inside, outside = row[46 * width // 100 : 54 * width // 100], row[width // 10 : width // 3]
    assert (inside.mean(), outside.mean()) == pytest.approx((2, 0), abs=0.2)


def test_a_whole_chromosome_gets_the_depth_of_its_tads():
    tads = [lpopt_cli.Tad("chr1", 0, 500_000)]
    assert lpopt_cli.plot(MATRIX, region="chr1", tads=tads).axes[0].get_ylim() == (0, 1)


def test_classes_ends_and_labels_are_editable_text(lpopt):
    lpopt("diff", *MATRICES[:2], "-o", "diff.bed")
    lpopt("call", MATRIX, "--ctcf", CTCF, "-o", "tads.bed")
    labels = [word for label in ("changes", "calls", "$\\no{<b>$") for word in ("--track-label", label)]
    lpopt(
        "plot",
        *MATRICES[:2],
        "--region",
        "chr1",
        "--tads",
        "diff.bed",
        "--tads",
        "tads.bed",
        "--ctcf",
        CTCF,
        *labels,
        "--ends",
        "-o",
        "a.svg",
    )
    assert {"unchanged", "lost", "Level 1", "calls", "Strength", "Anchors", "$\\no{<b>$"} <= texts("a.svg")


GENES = {
    "GTF": [
        ("chr1", "x", kind, start, end, ".", "-", ".", f'gene_id "G1"; transcript_id "T{k}"; gene_name "Sox 2";')
        for k, (kind, start, end) in enumerate([("exon", 101, 200), ("exon", 801, 900), ("CDS", 801, 900)])
    ],
    "GFF3": [
        ("##gff-version 3",),
        ("1", "x", "chromosome", 1, 10**6, ".", ".", ".", "ID=chromosome:1"),
        ("1", "x", "gene", 101, 900, ".", "-", ".", "ID=gene:G1;Name=Sox 2"),
        ("1", "x", "mRNA", 101, 900, ".", "-", ".", "ID=T1;Parent=gene:G1;Name=Sox-201"),
        *(("1", "x", "exon", start, start + 99, ".", "-", ".", "Parent=T1") for start in (101, 801)),
    ],
    "BED12": [
        (chrom, 100, 900, "Sox 2", 0, "-", 100, 900, 0, 2, "100,100,", "0,700,") for chrom in ("chr1", "chr1", "chr2")
    ],
}


@pytest.mark.parametrize("layout", GENES)
def test_genes_are_read_and_drawn(layout):
    path = write_rows("genes", GENES[layout])
    assert read_all_genes(path, ["chr1"])["chr1"] == [Gene("Sox 2", 100, 900, "-", {(100, 200), (800, 900)})]
    lpopt_cli.plot(MATRIX, region="chr1:0-1Mb", genes=path, output="a.svg")
    assert "Sox 2" in texts("a.svg")


def test_a_pileup_equals_a_plain_computation():
    counts, weights = planted(bias=coverage_bias()), 1 / coverage_bias()
    weights[[25, 66]] = np.nan
    spans = [(10, 40), (40, 64), (70, 106), (108, 120)]
    ratios = counts * np.outer(weights, weights)
    distances = np.abs(np.arange(120) - np.arange(120)[:, None])
    ratios = np.where(
        distances < 2, np.nan, ratios / np.array([np.nanmean(ratios.diagonal(d)) for d in range(120)])[distances]
    )
    ratios, each = np.pad(ratios, 20, constant_values=np.nan), []
    for start, stop in spans:
        around = slice(20 + start - (stop - start) // 2, 20 + stop + (stop - start) // 2)
        fine = np.ma.masked_invalid(np.kron(ratios[around, around], np.ones((30, 30))))
        each.append(fine.reshape(60, stop - start, 60, stop - start).mean(axis=(1, 3)))
    expected = np.ma.mean(np.ma.stack(each), axis=0).filled(np.nan)
    tads = [lpopt_cli.Tad("chr1", start * BIN, stop * BIN) for start, stop in spans]
    maps = [write_cool("flat.cool", planted(tads=[])), write_cool("map.cool", counts, weights={"weight": weights})]
    figure = lpopt_cli.pileup(maps, tads=tads, balance="weight")
    assert shown(figure, 1).get_array().filled(np.nan) == pytest.approx(expected, rel=1e-4, nan_ok=True)
    assert shown(figure, 0).get_array().mean() == pytest.approx(1, abs=0.02)


def test_pileup_and_enrich_write_pictures(lpopt, error):
    lpopt("pileup", *MATRICES[:2], "--tads", TRUTHS[0], "--label", "<WT>", "--label", "KO", "-o", "pile.svg")
    assert {"<WT>", "KO", "Observed / expected"} <= texts("pile.svg")
    assert "no TAD is from 3" in error("pileup", MATRIX, "--tads", "-", "-o", "x.png", stdin="chr1 100000 120000\n")
    arguments = "enrich", TRUTHS[0], "--peaks", CTCF, "--signal", write_bigwig("track.bw", {"chr1": np.ones(9000)})
    lpopt(*arguments, "-o", "enrich.svg")
    fold = json.loads(lpopt(*arguments, "--json").out)["peaks"][0]["fold"]
    assert {f"{fold:.2f}", "track", "Mean signal"} <= texts("enrich.svg")


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--cmap", "nope"], "colour maps"), (["--vmin", 0], "logarithmic"), (["--difference"], "two matrices")],
)
def test_bad_colours(error, options, cause):
    assert cause in error("plot", MATRIX, "--region", "chr1", "-o", "x.png", *options, status=2)


def test_a_gene_is_found_and_highlighted(error):
    genes = write_rows("genes.bed", [("1", 4_000_000, 4_050_000, "Sox2", 0, "+"), ("2", 100, 900, "Pax3", 0, "+")])
    figure = lpopt_cli.plot(MATRIX, gene="sox2", genes=genes, flank="1Mb")
    assert figure.axes[0].get_xlim() == pytest.approx((3, 5.05), abs=1e-5)
    highlight = figure.axes[0].patches[-1].get_window_extent().transformed(figure.axes[0].transData.inverted())
    assert highlight.x0 == pytest.approx(4)
    assert "try Sox2" in error("plot", MATRIX, "--gene", "Sox3", "--genes", genes, "-o", "a.png")


def test_a_bedgraph_draws_as_its_bigwig_does(error):
    values = np.random.default_rng(0).normal(size=3000).round(2)
    values[500:900] = np.nan
    rows = [("1", k * 1000, k * 1000 + 1000, value) for k, value in enumerate(values) if not np.isnan(value)]
    tracks = write_bigwig("s.bw", {"chr1": values}), write_rows("s.bedgraph", [["track type=bedGraph"], *rows[::-1]])
    figure = lpopt_cli.plot(MATRIX, region="chr1:123-2,345,678", signal=tracks)
    assert figure.axes[2].patches[0].get_data()[0] == pytest.approx(figure.axes[1].patches[0].get_data()[0], abs=1e-5)
    overlapping = write_rows("bad.bedgraph", [("chr1", 0, 10, 1), ("chr1", 5, 20, 2)])
    assert "rows overlap at chr1:5" in error("plot", MATRIX, "--region", "chr1", "--signal", overlapping, "-o", "a.png")


def test_loops_a_pools_label_and_the_difference_beside_the_maps():
    loops = write_rows(
        "loops.bedpe", [("1", 3_000_000, 3_010_000, "1", 3_400_000, 3_410_000), ("2", 0, 9, "2", 50, 59)]
    )
    maps = [f"{MATRICES[0]},{MATRICES[1]}", MATRICES[2]]
    figure = lpopt_cli.plot(maps, region="chr1:2Mb-5Mb", loops=loops, with_difference=True)
    labels = ["Pool of sample.1 + sample.2", "sample.3", "sample.3 / Pool of sample.1 + sample.2"]
    assert [axes.texts[0].get_text() for axes in figure.axes] == labels
    assert figure.axes[2].lines[0].get_xydata().tolist() == [[3.205, 0.4]]


def test_diffs_bed9_has_the_colour_of_the_class(lpopt):
    table = lpopt("diff", *MATRICES[:2])
    colours = lpopt("filter", "-", "--format", "bed9", stdin=table.out).rows
    pairs = {(row[10], coloured[8]) for row, coloured in zip(table.rows, colours, strict=True)}
    assert len(pairs) == len(dict(pairs)) == len({colour for _, colour in pairs}) >= 5
    by_level = lpopt("filter", "-", "--format", "bedpe", stdin=table.out).rows
    assert {row[10] for row in by_level if row[11] == "1"} == {"0,114,178"}
