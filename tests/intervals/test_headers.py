"""Under a header, the order of the columns, their quotes and any further ones change nothing."""

from pathlib import Path

import pytest
from builders import MATRIX, read_peaks, write_cool, write_peaks, write_rows
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lpopt_cli
from lpopt_cli.intervals.sample_sheet import read_sheet

TADS = [lpopt_cli.Tad("chr1", 100_000, 900_000)]
TABLES = {
    "TADs": (
        "chrom start end level",
        ["chr1 10000 900000 1", "chr1 20000 300000 2"],
        lambda path: list(lpopt_cli.filter_tads(path)),
    ),
    "peaks": (
        "chrom start end signalValue",
        ["chr1 1000 1400 7.5", "chr2 5000 5600 2.5"],
        lambda path: read_peaks([path]),
    ),
    "genes": (
        "chrom start end strand gene_name",
        ["chr1 50000 200000 - A", "chr1 60000 210000 + B"],
        lambda path: lpopt_cli.annotate(TADS, genes=path, by_gene=True).rows,
    ),
    "pairs": (
        "chrom1 start1 end1 chrom2 start2 end2 name",
        ["chr1 150000 160000 chr1 500000 510000 in", "chr1 5000 6000 chr1 500000 510000 out"],
        lambda path: lpopt_cli.annotate(TADS, pairs=path).rows,
    ),
    "sheet": (
        "sample matrix condition",
        [f"a {MATRIX} WT", f"b {MATRIX} KO"],
        lambda path: [(name, row.matrices, row.condition) for name, row in read_sheet(path).samples.items()],
    ),
}


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.data(), st.sampled_from(["\t", ",", ";", ", "]), st.sampled_from(["", '"']), st.sampled_from(["", "My table\n"])
)
def test_the_header_decides(kind, data, separator, quote, title):
    header, lines, read = TABLES[kind]
    rows = [[*header.split(), "width", "remark"], *([*line.split(), "4200", "none"] for line in lines)]
    expected = read(write_rows("plain.tsv", [row[:-2] for row in rows]))
    order = data.draw(st.permutations(range(len(rows[0]))))
    Path("other.txt").write_text(
        title + "".join(separator.join(quote + row[k] + quote for k in order) + "\n" for row in rows)
    )
    assert read("other.txt") == expected
    assert len(expected) == 2


def test_plain_narrow_peaks_read_alike_in_bulk_and_row_by_row(monkeypatch, error):
    monkeypatch.setattr("lpopt_cli.intervals.peaks._LINES_AT_ONCE", 4)
    rows = [
        (f"chr{k % 3}", 1000 * k, 1000 * k + 400, f"peak_{k}", 0, ".", k + 0.5, -1, -1, 10 * k) for k in range(1, 13)
    ]
    expected = {(chrom, start, end, start + row[-1]): row[3] for chrom, start, end, *row in rows}
    for odd in (0, 6, 12):
        assert read_peaks([write_rows("a.narrowPeak", [*rows[:odd], ["# a comment"], *rows[odd:]])]) == expected
    rows[8] = (*rows[8][:-1], 401)
    assert "line 9: the summit" in error("call", MATRIX, "--ctcf", write_rows("b.narrowPeak", rows))


def test_an_alias_holds_for_every_input(lpopt):
    write_cool("map.cool")
    write_rows("alias.tsv", [("chr1", "NC_000001.11")])
    expected = lpopt("call", "map.cool", "--ctcf", write_peaks("plain.bed")).out
    peaks = write_peaks("other.bed", ["NC_000001.11"])
    assert (
        lpopt("call", "map.cool", "--ctcf", peaks, "--chrom", "NC_000001.11", "--chrom-alias", "alias.tsv").out
        == expected
    )


def test_a_stray_line_after_plain_narrow_peaks_is_no_title(monkeypatch, error):
    monkeypatch.setattr("lpopt_cli.intervals.peaks._LINES_AT_ONCE", 2)
    rows = [("chr1", 1000 * k, 1000 * k + 400, ".", 0, ".", 2.5, -1, -1, 10) for k in range(1, 5)]
    peaks = write_rows("a.narrowPeak", [*rows[:2], ["Disk quota exceeded"], *rows[2:]])
    assert "line 3" in error("call", MATRIX, "--ctcf", peaks)
