"""compare, against bedtools, SciPy, scikit-learn and the formulas."""

import json
import subprocess
from html.parser import HTMLParser
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from builders import TRUTHS, write_rows
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import normalized_mutual_info_score
from sklearn.metrics.cluster import contingency_matrix

import lpopt_cli
from lpopt_cli import Tad, TadSet

SPANS = st.sets(st.tuples(st.integers(0, 30), st.integers(1, 25)).map(lambda p: (p[0], sum(p))), max_size=14)
CUTS = st.sets(st.integers(1, 59), max_size=10).map(lambda cuts: [0, *sorted(cuts), 60])


def tads(spans):
    return TadSet(Tad("chr1", *span) for span in spans)


def pair(first, second, **options):
    return lpopt_cli.compare([tads(first), tads(second)], **options).tables["pairs"].records()[0]


def jaccard(a, b):
    return len(set(range(*a)) & set(range(*b))) / len(set(range(*a)) | set(range(*b)))


@given(SPANS, SPANS, st.sampled_from([0, 0.5, 0.7]))
def test_matches_are_a_largest_matching(first, second, cutoff):
    allowed = np.array([[jaccard(a, b) > cutoff for b in second] for a in first]).reshape(len(first), len(second))
    matches = allowed[linear_sum_assignment(allowed, maximize=True)].sum()
    found = pair(first, second, jaccard=cutoff)
    assert found["matches"] == matches
    assert found["precision"] == (matches / len(first) if first else None)
    assert found["recall"] == (matches / len(second) if second else None)
    assert found["f1"] == (2 * matches / (len(first) + len(second)) if first or second else None)


@given(SPANS.filter(bool), SPANS, st.integers(0, 3))
def test_boundary_agreement(first, second, tolerance):
    ours, theirs = ({end for span in spans for end in span} for spans in (first, second))
    expected = np.mean([any(abs(a - b) <= tolerance for b in theirs) for a in ours])
    assert pair(first, second, tolerance=tolerance)["boundaries_a"] == pytest.approx(expected)


@given(CUTS, CUTS)
def test_nmi_and_concordance(first, second):
    labels = [np.searchsorted(cuts, np.arange(60), "right") for cuts in (first, second)]
    shared = contingency_matrix(*labels)
    total = (shared**2 / np.outer(shared.sum(axis=1), shared.sum(axis=0))).sum()
    with_gap = list(pairwise(first))
    if len(with_gap) > 2:
        del with_gap[1]  # a gap counts as a domain
    found = pair(with_gap, pairwise(second))
    assert found["nmi"] == pytest.approx(normalized_mutual_info_score(*labels), abs=1e-9)
    assert found["moc"] == pytest.approx((total - 1) / (np.sqrt(shared.size) - 1) if shared.size > 1 else 1, abs=1e-9)


def test_best_partners_agree_with_bedtools(lpopt, bedtools):
    first, second = (write_rows(f"{n}.bed", [row[:3] for row in lpopt("filter", TRUTHS[n]).rows]) for n in (0, 1))
    expected = {}
    for line in subprocess.check_output(
        [bedtools, "intersect", "-wao", "-a", first, "-b", second], text=True
    ).splitlines():
        chrom, start, end, _, other_start, other_end, both = line.split("\t")
        union = int(end) - int(start) + int(other_end) - int(other_start) - int(both)
        expected[chrom, start, end] = max(expected.get((chrom, start, end), 0), int(both) / union)
    rows = lpopt("compare", first, second, "--table", "partners", "--tsv").rows
    assert {tuple(row[1:4]): float(row[7]) for row in rows if row[0] == "0"} == pytest.approx(expected, rel=1e-5)
    assert min(expected.values()) < max(expected.values())


def test_conserved_and_specific_tads(lpopt):
    files = {
        "a": [(0, 100), (200, 300), (400, 500), (600, 700)],
        "b": [(0, 90), (200, 270), (400, 440), (800, 900)],
        "joint": [(0, 100), (200, 300)],
    }
    for name, spans in files.items():
        write_rows(name, [("chr1", *span) for span in spans])
    lpopt("compare", "a", "b", "--joint", "joint", "--conserved", "conserved.bed", "--specific", "specific.bed")
    assert lpopt("filter", "conserved.bed").spans == [(0, 100)]
    assert [(row[1], row[-1]) for row in lpopt("filter", "specific.bed").rows] == [("600", "a"), ("800", "b")]


def test_empty_sets_and_unshared_chromosomes(lpopt):
    write_rows("a.bed", [("chr1", 0, 100), ("chr2", 0, 100)])
    write_rows("b.bed", [("1", 0, 100)])
    result = lpopt("compare", "a.bed", "b.bed", write_rows("none.bed", []), "--json", "--html", "page.html")
    pairs = json.loads(result.out)["pairs"]
    assert [(row["matches"], row["precision"], row["recall"]) for row in pairs] == [
        (1, 0.5, 1),
        (0, 0, None),
        (0, 0, None),
    ]
    assert "b has no TADs on chr2" in result.err


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += data


def test_labels_stay_text_and_the_page_stands_alone(lpopt):
    labels = ["<script>$\\bad$</script>", "=1+1\tx"]
    result = lpopt("compare", *TRUTHS[:2], *(f"--label={label}" for label in labels), "--tsv", "--html", "page.html")
    assert result.rows[1][:2] == [labels[0], "'=1+1 x"]
    page = Page("page.html")
    assert "script" not in page.tags
    assert labels[0] in page.text
    assert "table" in page.tags
    assert page.links
    assert all(link.startswith(("data:", "#")) for link in page.links)


def test_the_tolerance_is_at_least_one_bin():
    spans = [(40_000 * start, 40_000 * (start + 7)) for start in range(0, 100, 10)]
    moved = [(start + 40_000, end + 40_000) for start, end in spans]
    assert pair(spans, moved)["boundaries_a"] == 1
    assert pair(spans, moved, tolerance="25kb")["boundaries_a"] == 0


def test_chrom_and_region_limit_both_sets(lpopt, error):
    write_rows("one.bed", [("chr2", 0, 400_000), ("chr2", 400_000, 900_000)])
    write_rows("all.bed", [(chrom, start, start + 400_000) for chrom in (1, 2, 3) for start in (0, 2_000_000)])
    for options, counts in (([], "2 6 1"), (["--chrom", 2], "2 2 1"), (["--region", "chr2:0-0.5Mb"], "1 1 1")):
        assert lpopt("compare", "one.bed", "all.bed", "--tsv", *options).rows[1][2:5] == counts.split()
    assert "no set has TADs on chr9" in error("compare", "one.bed", "all.bed", "--chrom", "chr9")
    assert "is no test" in lpopt("compare", "one.bed", "all.bed", "--specific", "specific.bed").err
