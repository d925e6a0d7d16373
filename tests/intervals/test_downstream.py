"""What we write goes through the tools that come next, and comes back whole."""

import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from builders import CTCF, MATRICES, MATRIX, PLANTED_SPANS, TRUTHS, planted, write_cool, write_rows

from lpopt_cli.base.output import bgzf

OLD = (
    "#chrom\tstart\tend\tname\tscore\tstrand\tlevel\tparent\tpvalue\tfold\tctcf_start\tctcf_end\n"
    "chr1\t980000\t1680000\tchr1:980000-1680000\t489\t.\t1\t.\t4.4332e-109\t1.9568\t1\t0\n"
)
COMMANDS = {
    "call": ["call", MATRIX, "-o"],
    "ctcf": ["call", MATRIX, "--ctcf", CTCF, "-o"],
    "paper joint": ["call-joint", *MATRICES[:2], "--preset", "paper", "-o"],
    "bed9": ["call", MATRIX, "--format", "bed9", "-o"],
    "boundaries": ["call", MATRIX, "--boundaries"],
    "diff": ["diff", *MATRICES, "-o"],
    "diff's boundaries": ["diff", *MATRICES[:2], "--boundaries"],
    "old file": ["filter", "old.bed", "-o"],
    "specific": ["compare", *TRUTHS, "--specific"],
}


@pytest.mark.parametrize("name", COMMANDS)
def test_bedtools_and_tabix_take_our_files(lpopt, bedtools, name):
    tabix = shutil.which("tabix") or pytest.skip("tabix is not installed")
    Path("old.bed").write_text(OLD)
    write_rows("genome", [("chr1", 12_000_000), ("chr2", 8_000_000), ("chr3", 5_000_000)])
    lpopt(*COMMANDS[name], "out.bed.gz")
    rows = [line for line in gzip.decompress(Path("out.bed.gz").read_bytes()).decode().splitlines() if line[0] != "#"]
    assert rows
    for tool in (["sort"], ["slop", "-b", "5", "-g", "genome"], ["shuffle", "-g", "genome", "-seed", "1"]):
        lines = subprocess.check_output([bedtools, *tool, "-i", "out.bed.gz"], text=True).splitlines()
        assert sorted(line.split("\t")[6:] for line in lines) == sorted(row.split("\t")[6:] for row in rows)
    subprocess.run([tabix, "-p", "bed", "out.bed.gz"], check=True)
    assert subprocess.check_output([tabix, "out.bed.gz", "chr1", "chr2", "chr3"], text=True).splitlines() == rows


def test_old_columns_keep_their_places_and_padding_does_not_pile_up(lpopt):
    once = lpopt("filter", "-", stdin=OLD)
    assert once.rows == [[*OLD.splitlines()[1].split("\t"), "."]]
    assert lpopt("filter", "-", stdin=once.out).out == once.out


def test_blocks_of_noise_fit_and_unpack():
    data = np.random.default_rng(0).bytes(200_000)
    assert gzip.decompress(bgzf(data)) == data


@pytest.mark.parametrize("name", ["x.bb", "x.bigBed", "x.xlsx", "x.bed.bz2", "x.gtf.gz"])
def test_a_name_of_another_kind_is_refused(error, name):
    assert "does not write this kind" in error("call", MATRIX, "-o", name, status=2)


@pytest.mark.parametrize("format", ["bed", "bed9", "bedpe"])
def test_names_with_spaces_come_back(lpopt, format):
    calls = lpopt("call", write_cool("map.cool", {"scaffold 7": planted()}), "--format", format)
    assert calls.spans == PLANTED_SPANS
    assert (
        lpopt("filter", "-", "--format", format, "--order", write_rows("o", [["scaffold 7"]]), stdin=calls.out).out
        == calls.out
    )
