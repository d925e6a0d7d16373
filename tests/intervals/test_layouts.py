"""Other callers' TADs and peaks."""

from pathlib import Path

import pytest
from builders import read_peaks, write_rows

TWO = [(400_000, 1_000_000), (1_000_000, 1_600_000)]
INSULATION = "chrom start end region is_bad_bin is_boundary_100000 is_boundary_300000|" + "|".join(
    f"21 {n * 20_000 - 10_000} {n * 20_000 + 10_000} {'pq'[n > 90]} {100 < n < 140} "
    f"{n in (20, 50, 80, 95, 145)} {n in (20, 80)}"
    for n in range(1, 150)
)


def table(text):
    return text.replace(" ", "\t").replace("|", "\n") + "\n"


LAYOUTS = {
    "TopDom BED": (
        "21 0 400000 gap|21 400000 1000000 domain|21 1000000 1600000 domain|21 1600000 1700000 boundary",
        [],
    ),
    "TopDom table": (
        "chr from.id from.coord to.id to.coord tag size|1 21 1 0 10 400000 gap 4e+05|"
        "2 21 11 4e+05 25 1e+06 domain 6e+05|3 21 26 1e+06 40 1600000 domain 6e+05",
        [],
    ),
    "insulation": (INSULATION, []),
    "boundaries": ("21 990000 1000000|21 390000 410000|21 1000000 1010000|21 1590000 1610000", ["--as", "boundaries"]),
    "points": ("21 400000|21 1000000|21 1600000", ["--as", "boundaries"]),
    "Armatus": ("21 10 24|21 25 39", ["--as", "bins", "-r", "40kb"]),
    "bins from 1": ("21 11 25|21 26 40", ["--as", "bins1", "-r", "40kb"]),
    "OnTAD": ("1 900 0 0.04 12.1|10 25 1 1.2 0.8|25 40 1 1.1 0.7", ["-r", "40kb", "--chrom", "21"]),
    "TADbit": ("# start end score density|1 11 25 4 1.2|2 26 40 9 0.9", ["-r", "40kb", "--chrom", "21"]),
    "R": ('"chr" "start" "end"|"1" 21 4e+05 1e+06|"2" 21 1e+06 1600000', []),
    "R without names": ("V1 V2 V3|7 21 400000 1000000|9 21 1000000 1600000", []),
    "a name like the chromosome": ("21 400000 1000000 21 5 7|21 1000000 1600000 21 6 9", []),
    "a header with a column missing": ("chrom start end|21 400000 1000000 2000000|21 1000000 1600000 3000000", []),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_domains(lpopt, layout):
    text, options = LAYOUTS[layout]
    result = lpopt("filter", "-", *options, stdin=table(text))
    assert [(row[0], int(row[1]), int(row[2])) for row in result.rows] == [("21", *span) for span in TWO]


def test_the_window_of_an_insulation_table_can_be_chosen(lpopt):
    assert "--insulation-window" in lpopt("filter", "-", stdin=table(INSULATION)).err
    result = lpopt("filter", "-", "--insulation-window", "300kb", stdin=table(INSULATION))
    assert result.spans == [(400_000, 1_600_000)]
    assert "warning" not in result.err


@pytest.mark.parametrize(
    ("layout", "advice"), [("Armatus", "--as bins"), ("boundaries", "--as boundaries")], ids=["bins", "boundaries"]
)
def test_an_ambiguous_file_is_named_with_the_option_that_settles_it(lpopt, layout, advice):
    text = table(LAYOUTS[layout][0] if layout == "Armatus" else "1 10000 20000|1 500000 510000|1 900000 910000")
    assert advice in lpopt("filter", "-", "-q", stdin=text).err
    assert lpopt("filter", "-", "-q", "--as", "domains", stdin=text).err == ""


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (LAYOUTS["OnTAD"][0], "OnTAD's list of bin numbers"),
        (LAYOUTS["TADbit"][0], "-r SIZE --chrom NAME"),
        ("1 21 400000 1000000|2 21 1000000 1600000", "row numbers"),
    ],
)
def test_a_file_that_cannot_be_placed_is_refused(error, text, advice):
    assert advice in error("filter", "-", stdin=table(text))


def test_another_tools_pvalue_is_not_ours(lpopt, error):
    text = table("chrom start end pvalue fold|chr1 100000 900000 17.5 3")
    assert lpopt("filter", "-", stdin=text).rows[0][8:] == [".", "."]
    assert "give --matrix" in error("filter", "-", "--pvalue", 0.05, stdin=text)


PEAKS = {
    "gappedPeak": "chr1 {0} {1} p {3} . 0 0 0 1 400 0 {2} 9 7",
    "SEACR": "chr1 {0} {1} {2} {3} chr1:{0}-{1}",
    "summits": "chr1 {0} {1} p {2}",
    "HOMER": "#PeakID chr start end strand Normalized_Tag_Count focus_ratio findPeaks_Score|"
    "chr1-1 chr1 {0} {1} + {2} 0.8 {3}",
    "HOMER without a header": "chr1-1 chr1 {0} {1} + {2} 0.8 {3}",
}


@pytest.mark.parametrize("layout", PEAKS)
def test_peaks_are_ranked_by_their_own_strength(layout):
    rows = [PEAKS[layout].format(start, start + 400, *scores) for start, scores in [(1000, (2.5, 90)), (5000, (40, 3))]]
    Path("peaks").write_text(table("|".join(rows)))
    summit = 5199 if "HOMER" in layout else 5200  # HOMER counts from 1
    assert {peak.summit: signal for peak, signal in read_peaks(["peaks"], top=1).items()} == {summit: 40}


def test_a_macs_peak_may_start_before_its_chromosome():
    Path("peaks").write_text("chr2RHet\t-101\t533\tMACS_peak_1\t149.55\n")
    assert [peak[:3] for peak in read_peaks(["peaks"])] == [("chr2RHet", 0, 533)]


def test_a_bed_file_is_no_topdom_file_for_naming_some_rows_domain_or_all_boundary(lpopt):
    for names in (("domain", "gap", "mine"), ("boundary",) * 3):
        rows = [("chr1", k * 500_000, (k + 1) * 500_000 - 10_000 * k, name) for k, name in enumerate(names)]
        assert len(lpopt("filter", write_rows("t.bed", rows)).rows) == 3


@pytest.mark.parametrize(("columns", "start"), [("length pileup", 99), ("length score", 100), ("pileup score", 100)])
def test_only_a_table_of_macs_counts_from_one(columns, start):
    Path("peaks.txt").write_text(table(f"chr start end {columns}|chr1 100 300 201 7"))
    assert [peak.start for peak in read_peaks(["peaks.txt"])] == [start]
