"""Peak and TAD files as people save them: the clean file's result, or an error that names the cause."""

import bz2
import gzip
from pathlib import Path

import pytest
from builders import CTCF, MATRIX, Peak, read_peaks, write_rows
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lpopt_cli
from lpopt_cli import LpoptError
from lpopt_cli.intervals.rows import read_intervals

PEAK_TEXT = (
    "chr1\t15000000\t15000400\tp1\t0\t.\t12.5\t-1\t3.2\t150\n"
    "chr1\t16000000\t16000300\tp2\t0\t.\t80\t-1\t3.2\t-1\n"
    "chr2\t100\t900\tp3\t0\t.\t40.25\t-1\t3.2\t0\n"
)
PEAKS = [
    Peak("chr1", 15_000_000, 15_000_400, 15_000_150),
    Peak("chr1", 16_000_000, 16_000_300, 16_000_150),
    Peak("chr2", 100, 900, 100),
]
TAD_TEXT = (
    "#chrom\tstart\tend\tname\tscore\tstrand\tlevel\tparent\tpvalue\tfold\n"
    "chr1\t15000000\t16000000\tchr1:15000000-16000000\t500\t.\t1\t.\t1e-12\t2\n"
    "chr1\t15200000\t15600000\tchr1:15200000-15600000\t333\t.\t2\tchr1:15000000-16000000\t0.004\t1.5\n"
)


def reverse_rows(text):
    return "".join(sorted(text.splitlines(True), key=lambda line: line[0] == "#")[::-1])


VARIANTS = {
    "clean": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without BOM": lambda text: text.encode("utf-16-be"),
    "Latin-1 comment": lambda text: f"# café\n{text}".encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "spaces": lambda text: text.replace("\t", "  ").encode(),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "semicolons and decimal commas": lambda text: (
        text.replace("\t", ";").replace(".5", ",5").replace(".2", ",2").encode()
    ),
    "quoted": lambda text: "".join('"' + line.replace("\t", '","') + '"\n' for line in text.splitlines()).encode(),
    "title": lambda text: f"Supplementary Table 2\n\n{text}".encode(),
    "track lines": lambda text: f'browser position chr1:1-9\ntrack name="x y"\n# note\n{text}'.encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n\t\t\n").encode(),
    "unsorted": lambda text: reverse_rows(text).encode(),
    "repeats": lambda text: (text * 2).encode(),
    "exponents": lambda text: text.replace("\t15000000\t", "\t1.5e+07\t").encode(),
    "thousands": lambda text: text.replace("\t15000000\t", "\t15,000,000\t").encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_saved_variant_reads_as_the_clean_file(lpopt, variant):
    Path("peaks.txt").write_bytes(VARIANTS[variant](PEAK_TEXT))
    assert list(read_peaks(["peaks.txt"])) == PEAKS
    assert list(read_peaks(["peaks.txt"], min_signal=40.25)) == PEAKS[1:]
    assert lpopt("filter", "-", stdin=VARIANTS[variant](TAD_TEXT)).out == TAD_TEXT


@pytest.mark.parametrize("columns", [3, 6, 9], ids=["BED3", "BED6", "broadPeak"])
def test_a_peak_without_a_summit_marks_its_midpoint(columns):
    write_rows("peaks.bed", [line.split("\t")[:columns] for line in PEAK_TEXT.splitlines()])
    assert [peak.summit for peak in read_peaks(["peaks.bed"])] == [15_000_200, 16_000_150, 500]


def test_a_header_says_where_the_columns_are():
    write_rows("peaks.tsv", [("id", "End", "Chromosome", "Start"), (7, 900, 2, 100)])
    assert list(read_peaks(["peaks.tsv"])) == [Peak("2", 100, 900, 500)]


def test_peaks_are_pooled_and_chosen_by_strength(lpopt, error):
    rows = [line.split("\t") for line in CTCF.read_text().splitlines()]
    write_rows("a.bed", rows[::2])
    write_rows("b.bed", [[row[0].removeprefix("chr"), *row[1:]] for row in rows[1::2]])
    strongest = sorted(rows, key=lambda row: -float(row[6]))[:150]

    def call(*peaks):
        return lpopt("call", MATRIX, "--require-ctcf", "--ctcf", *peaks).out

    assert call("a.bed", "--ctcf", "b.bed") == call("a.bed,b.bed") == call(CTCF)
    expected = call(write_rows("top.bed", strongest))
    assert call("a.bed,b.bed", "--top-peaks", 150) == call(CTCF, "--min-signal", strongest[-1][6]) == expected
    assert expected != call(CTCF)
    write_rows("plain.bed", [row[:3] for row in rows])
    assert "no signal value" in error("call", MATRIX, "--ctcf", "plain.bed", "--top-peaks", 5)
    assert "lower --min-signal" in error("call", MATRIX, "--ctcf", CTCF, "--min-signal", 1e9)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("chr1\tabc\t900", "not a number"),
        ("chr1\t-5\t900", "negative"),
        ("chr1\t900\t100", "before the start"),
        ("chr1\t100.5\t900", "not a whole number"),
        ("chr1\t100", "too few columns"),
        ("chr1\t1e30\t2e30", "limit"),
        ("chr1,15,000,000,16,000,000", "thousands"),
        ("chr1\t15.000.000\t16.000.000", "thousands"),
        ("Total\t100\t900", "total"),
    ],
)
@pytest.mark.parametrize("line", [1, 2])
def test_a_bad_row_is_named_with_its_file_line_and_text(error, row, cause, line):
    Path("bad.bed").write_text("chr1\t10\t20\n" * (line - 1) + row + "\nchr1\t30\t40\n")
    for command in (["filter"], ["call", MATRIX, "--ctcf"]):
        message = error(*command, "bad.bed")
        assert all(part in message for part in (f"bad.bed, line {line}", cause, row.replace("\t", " ")))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(PEAK_TEXT.encode())[:-12], "cut short"),
        (PEAK_TEXT[:-20].encode(), "cut short"),
        (b"chr1\t1\t2\t" + b"x" * 100_001, "limit of 100,000"),
        (b"PK\3\4....", "Excel"),
        (b"chr1\t1\t2\n\0\0\0", "binary"),
        (b"only some words\n", "no row"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused(error, data, cause):
    assert cause in error("call", MATRIX, "--ctcf", "-", stdin=data)


PIECES = [
    b"\t",
    b"\n",
    b"\r",
    b" ",
    b",",
    b";",
    b'"',
    b"#",
    b"-",
    b".",
    b"e9",
    b"0",
    b"nan",
    b"\xff",
    b"\xc2\xb2",
    b"\0",
]
EDITS = st.tuples(st.integers(0, 260), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4))


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([PEAK_TEXT, TAD_TEXT]), st.sampled_from(list(VARIANTS)), st.lists(EDITS, max_size=5))
def test_damaged_text_gives_records_or_our_own_error(text, variant, edits):
    data = VARIANTS[variant](text)
    for place, length, piece in edits:
        data = data[:place] + piece + data[place + length :]
    Path("damaged").write_bytes(data)
    for read in (read_intervals, lambda path: read_peaks([path], top=2), lpopt_cli.filter_tads):
        try:
            records, message = list(read("damaged")), "damaged"
        except LpoptError as error:
            records, message = [], str(error)
        assert message.startswith("damaged")
        assert all(record.chrom and 0 <= record.start <= record.end for record in records)
