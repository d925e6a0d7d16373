"""Objects in place of paths."""

from pathlib import Path

import bioframe
import cooler
import h5py
import pandas as pd
import pybedtools
import pytest
from builders import CTCF, MATRICES, MATRIX, TRUTHS, write_cool

import lpopt_cli
from lpopt_cli import OptionError, Tad


def test_a_cooler_stands_for_its_group():
    expected = list(lpopt_cli.call(write_cool("a.mcool::/resolutions/10000")))
    assert list(lpopt_cli.call(cooler.Cooler("a.mcool::/resolutions/10000"))) == expected != []
    with h5py.File("a.mcool") as file:
        assert list(lpopt_cli.call(cooler.Cooler(file["resolutions/10000"]))) == expected
    coolers = [cooler.Cooler(str(path)) for path in MATRICES[:2]]
    assert list(lpopt_cli.diff(coolers, chrom="chr3")) == list(lpopt_cli.diff(MATRICES[:2], chrom="chr3")) != []
    assert len(lpopt_cli.plot(coolers, region="chr1").axes) == 2


@pytest.mark.parametrize(
    "read",
    [
        lambda path: bioframe.read_table(path, schema="narrowPeak"),
        lambda path: bioframe.read_table(path, schema="narrowPeak").iloc[::-1, ::-1],
        lambda path: pybedtools.BedTool(str(path)),
        lambda path: pybedtools.BedTool(str(path)).filter(lambda _: True),
    ],
    ids=["DataFrame", "reordered", "BedTool", "stream"],
)
def test_peaks(read):
    assert list(lpopt_cli.call(MATRIX, ctcf=read(CTCF), top_peaks=150)) == list(
        lpopt_cli.call(MATRIX, ctcf=CTCF, top_peaks=150)
    )


@pytest.mark.parametrize("form", [list, iter, lpopt_cli.TadSet.to_dataframe, lpopt_cli.TadSet.to_bedtool])
def test_tads_and_regions(form):
    tads = lpopt_cli.call(MATRIX, ctcf=CTCF)
    assert [(t.name, t.level, t.parent) for t in lpopt_cli.filter_tads(form(tads))] == [
        (t.name, t.level, t.parent) for t in tads
    ]
    assert lpopt_cli.compare([form(tads), tads]).tables["pairs"].records()[0]["f1"] == 1
    avoided = lpopt_cli.TadSet(tad for tad in tads if tad.chrom != "chr2")
    assert [tad.name for tad in lpopt_cli.filter_tads(tads, avoid=form(avoided))] == [
        t.name for t in tads if t.chrom == "chr2"
    ]


def test_a_selected_dataframe_keeps_its_columns():
    frame = lpopt_cli.call(MATRIX, ctcf=CTCF).to_dataframe().query("chrom == 'chr2'").reset_index(drop=True)
    pd.testing.assert_frame_equal(lpopt_cli.filter_tads(frame).to_dataframe(), frame)


def test_our_bed_loads_in_bioframe_as_the_guide_says():
    tads = lpopt_cli.call(MATRIX)
    tads.write("tads.bed")
    assert bioframe.read_table("tads.bed", schema="bed6", comment="#", usecols=range(6))["name"].tolist() == [
        t.name for t in tads
    ]
    assert bioframe.is_bedframe(tads.to_dataframe())


WRONG = [5, None, b"map.cool", {"a": 1}, object(), [[[2.5]]], pd.DataFrame({"a": [1]}), "a\0b"]


@pytest.mark.parametrize("wrong", WRONG, ids=lambda value: type(value).__name__)
@pytest.mark.parametrize(
    "request_with",
    [
        lambda wrong: lpopt_cli.call(wrong),
        lambda wrong: lpopt_cli.call(MATRIX, ctcf=[wrong]),
        lambda wrong: lpopt_cli.call_joint([MATRIX, wrong]),
        lambda wrong: lpopt_cli.nested(MATRIX, tads=wrong),
        lambda wrong: lpopt_cli.diff({"a": MATRIX, "b": wrong}),
        lambda wrong: lpopt_cli.filter_tads(TRUTHS[0], keep=[wrong]),
        lambda wrong: lpopt_cli.compare([TRUTHS[0], wrong]),
        lambda wrong: lpopt_cli.enrich(wrong, peaks=CTCF),
        lambda wrong: lpopt_cli.plot(MATRIX, region="chr1", signal=[wrong]),
        lambda wrong: lpopt_cli.pileup(MATRIX, tads=wrong),
        lambda wrong: lpopt_cli.info(wrong),
        lambda wrong: lpopt_cli.simulate(wrong),
    ],
)
def test_anything_else_is_an_option_error(request_with, wrong):
    with pytest.raises(OptionError):
        request_with(wrong)
    assert not list(Path().iterdir())


def test_wrong_values_inside_objects_are_named():
    with pytest.raises(OptionError, match="0 <= start < end"):
        lpopt_cli.filter_tads([Tad("chr1", 9, 3)])
    with pytest.raises(lpopt_cli.LpoptError, match="table, line 2: the end is before the start"):
        lpopt_cli.filter_tads(pd.DataFrame({"chrom": ["chr1"], "start": [9], "end": [3]}))
    with pytest.raises(OptionError, match="pvalue takes a number"):
        lpopt_cli.call(MATRIX, pvalue="low")
