"""plot."""

from pathlib import Path

import numpy as np
import pytest
from builders import CTCF, MATRICES, MATRIX, TRUTHS, write_bigwig

import lpopt_cli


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
