"""The HTML reports, in headless Chromium."""

import shutil
from pathlib import Path

import pytest
from builders import CTCF, MATRICES, TRUTHS, planted, write_cool, write_rows
from playwright.sync_api import sync_playwright

ODD = "</script><img/src=x/onerror=alert(1)>&lt;"


@pytest.fixture
def browse():
    """Open a page. By the test's end it must have raised nothing, and asked for nothing but itself."""
    program = shutil.which("chromium") or pytest.skip("chromium is not installed")
    troubles = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(offline=True)
        page.on("console", lambda message: troubles.append(message.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda trouble: troubles.append(str(trouble)))

        def open_page(path):
            address = Path(path).resolve().as_uri()
            page.on("request", lambda r: r.url == address or r.url.startswith("data:") or troubles.append(r.url))
            page.goto(address)
            headings = page.locator("h2").all_inner_texts()
            assert headings[-2:] == ["Inputs", "Parameters"]  # the result comes first

            assert page.evaluate("[...document.images].every(image => image.hidden || image.naturalWidth > 100)")
            return page

        yield open_page
    assert troubles == []


def test_a_calls_page(lpopt, browse):
    peaks = Path("<i>peaks&amp;")
    peaks.write_text(CTCF.read_text() + "chr1\t99000000\t99000100\n")
    result = lpopt("call-joint", *MATRICES[:2], "--ctcf", peaks, "--label", ODD, "--label", "b", "--html", "page.html")
    page = browse("page.html")
    assert page.locator("h2").first.inner_text().startswith(f"{len(result.rows)} TADs in ")
    assert page.locator(".warnings").inner_text().startswith("<i>peaks&amp;: 1 peaks lie past the end")
    assert f"contacts a bin, {ODD}" in page.locator("th").all_inner_texts()
    assert page.locator("img").count() == 6
    assert "cis share" in page.locator("th").all_inner_texts()


def test_a_diffs_page_sorts_filters_and_shows_loci(lpopt, browse):
    name = ODD.replace("=", "")
    result = lpopt(
        "diff",
        f"--condition={name}={MATRICES[0]}",
        f"--condition=b={MATRICES[1]}",
        "--chrom",
        "chr1",
        "--html",
        "page.html",
    )
    page = browse("page.html")

    def column(number):
        return page.locator(f"#rows td:nth-child({number})").all_inner_texts()

    ranked = [row[3] for row in sorted(result.rows, key=lambda row: float(row[8]))]
    assert column(1) == ranked
    headings = page.locator("#rows th").all_inner_texts()
    assert headings[3:5] == ["class", "effect"]
    assert f"fold_{name}" in headings
    first = page.locator("#locus").get_attribute("src")
    page.locator("#rows tbody tr").nth(2).click()
    assert page.locator("#locus").get_attribute("alt") == f"{ranked[2]} in each condition"
    assert page.locator("#locus").get_attribute("src") != first
    for reverse in (False, True):
        page.locator("#rows th", has_text="kb").first.click()
        assert list(map(int, column(2))) == sorted(
            ((end - start) // 1000 for start, end in result.spans), reverse=reverse
        )
    page.select_option("#kind", "lost")
    assert set(column(1)) == {row[3] for row in result.rows if row[10] == "lost"} != set()
    page.select_option("#kind", "all")
    page.fill("#search", ranked[1])
    assert column(1) == [ranked[1]]
    page.fill("#search", "chr1:9,050,000")
    assert set(column(1)) == {row[3] for row in result.rows if int(row[1]) <= 9_050_000 < int(row[2])} != set()


def test_a_diffs_page_opens_with_the_result_and_the_top_events_genes(lpopt, browse):
    genes = write_rows("genes.bed", [("chr1", at, at + 9, f"<b>G{at}", 0, "+") for at in range(0, 2 * 10**7, 100_000)])
    result = lpopt(
        "diff", *MATRICES[:2], "--chrom", "chr1", "--html", "page.html", "--genes", genes, "--events", "e.bed"
    )
    page, changed = browse("page.html"), sum(row[10] != "unchanged" for row in result.rows)
    assert page.locator("p").first.inner_text().startswith(f"{changed} of {len(result.rows)} TADs changed")
    top = min(lpopt("annotate", "e.bed", "--genes", genes).rows, key=lambda row: float(row[8]))
    cells = page.locator("h2:text('Top events') + div tr").nth(1).locator("td").all_inner_texts()
    assert (cells[0], cells[-1]) == (top[3], top[-1].replace(",", ", "))


def test_a_comparisons_page(lpopt, browse):
    lpopt("compare", TRUTHS[0], "-", "--label", ODD, "--label", "one", "--html", "page.html", stdin="chr1 0 900000\n")
    page = browse("page.html")
    assert f"{ODD}: {TRUTHS[0]}" in page.locator(".facts").inner_text()
    assert "one has no TADs on chr2" in page.locator(".warnings").inner_text()


@pytest.mark.parametrize("command", ["call-joint", "diff"])
def test_a_page_with_no_tads(lpopt, browse, command):
    maps = [write_cool(f"{seed}.cool", planted(tads=[], seed=seed)) for seed in range(2)]
    lpopt(command, *maps, "--html", "page.html")
    assert "no TAD" in browse("page.html").locator(".warnings").inner_text()
