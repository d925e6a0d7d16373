"""Each kind of matrix that users have, as a tiny file."""

import gzip
import json
from pathlib import Path

import cooler
import h5py
import numpy as np
import pandas as pd
import pytest
from builders import (
    BIN,
    PLANTED_SPANS,
    dense_band,
    planted,
    read_band,
    write_cool,
    write_hic,
    write_peaks,
    write_rows,
)

from lpopt_cli.matrices.formats.hdf5_columns import Column
from lpopt_cli.matrices.open import open_matrix

COMMANDS = [
    ["call"],
    ["call-joint", "good.cool"],
    ["nested", "--tads", "tads.bed"],
    ["filter", "tads.bed", "--matrix"],
    ["plot", "--region", "chr1", "-o", "out.png"],
    ["info"],
]


@pytest.mark.parametrize("kind", ["cool", "square", "hic"])
def test_the_band_holds_cis_pixels_alone(kind):
    maps = {"chr1": planted(50), "chr2": planted(70, seed=1), "chr3": planted(40, seed=2)}
    path = write_hic("m", maps) if kind == "hic" else write_cool("m", maps, trans=9, square=kind == "square")
    for chrom, counts in maps.items():
        assert np.array_equal(read_band(path, chrom, 45, balance="none"), dense_band(counts, 45))


@pytest.mark.parametrize("depth", [1, 7, 120])
def test_hic_blocks_join_without_a_seam(monkeypatch, depth):
    monkeypatch.setattr("lpopt_cli.matrices.formats.hic._BLOCK_BINS", 5)
    maps = {"chr1": planted() / 4, "chr2": planted(seed=1) / 4}
    matrix = open_matrix(write_hic("map.hic", maps))
    for chrom, start, stop in [("chr1", 0, 120), ("chr1", 21, 70), ("chr2", 21, 70)]:
        found = np.zeros((120, 120))
        for block in matrix.blocks(chrom, start, stop, depth):
            np.add.at(found, (block.rows(), block.rows() + block.distances), block.counts)
        expected = np.triu(maps[chrom]) - np.triu(maps[chrom], depth)
        expected[:start] = expected[stop:] = 0
        assert np.array_equal(found, expected)


@pytest.mark.parametrize("dtype", ["i1", "u2", "i4", "u4", "i8", ">i4", "f4", "f8"])
@pytest.mark.parametrize(
    "storage",
    [{"compression": "gzip", "shuffle": True}, {"compression": "gzip"}, {"compression": "lzf"}, {"fletcher32": True}],
)
def test_pixel_columns_read_as_in_h5py(dtype, storage):
    generator = np.random.default_rng(0)
    values = np.concatenate(
        [generator.integers(low, 2**bits, 100) for low, bits in [(0, 6), (0, 20), (-5, 40), (0, 0)]]
    )
    with h5py.File("column.h5", "w") as file:
        dataset = file.create_dataset("values", shape=(500,), dtype=dtype, chunks=(32,), **storage)
        dataset[:400] = values.astype(dtype)  # the last chunks stay unwritten
        for start, stop in np.sort(generator.integers(0, 501, (60, 2))).tolist():
            assert np.array_equal(Column(dataset).read(start, stop), dataset[start:stop])


@pytest.mark.parametrize(("ours", "theirs"), [("21", "chr21"), ("chr21", "21"), ("MT", "chrM"), ("a:1#b", "a:1#b")])
def test_chromosome_names_are_matched(lpopt, ours, theirs):
    write_cool("map.cool", {ours: planted(), "other": planted()})
    for choice in (["--chrom", theirs], ["--region", f"{theirs}:0-1.2Mb"], ["--region", theirs]):
        result = lpopt("call", "map.cool", "--ctcf", write_peaks("peaks.bed", [theirs]), "--require-ctcf", *choice)
        assert result.spans == PLANTED_SPANS
        assert {row[0] for row in result.rows} == {ours}


def test_names_that_do_not_match_are_shown(error):
    message = error("call", write_cool("map.cool"), "--ctcf", write_peaks("peaks.bed", ["NC_000001"]))
    assert all(part in message for part in ("map.cool", "chr1", "peaks.bed", "NC_000001"))
    assert "no chromosome 'chr9'; choose among chr1" in error("call", "map.cool", "--chrom", "chr9")


def test_a_chromosome_without_peaks_is_skipped(lpopt, error):
    write_cool("map.cool", {"chr1": planted(), "chr2": planted()})
    result = lpopt("call", "map.cool", "--ctcf", write_peaks("peaks.bed", ["chr2"]))
    assert {row[0] for row in result.rows} == {"chr2"}
    assert "warning: skipped: no CTCF peaks [chr1]" in result.err
    assert "no peak falls on chr1" in error("call", "map.cool", "--ctcf", "peaks.bed", "--chrom", "chr1")


def test_peaks_past_the_end_warn_of_another_assembly(lpopt):
    result = lpopt("call", write_cool("map.cool"), "--ctcf", write_peaks("peaks.bed", tads=[(10, 40), (130, 150)]))
    assert "2 peaks lie past the end of chr1" in result.err
    assert "assemblies may differ" in result.err


@pytest.mark.parametrize("groups", [("resolutions/10000", "resolutions/20000"), ("1", "0")], ids=["mcool", "old"])
def test_a_resolution_is_chosen_by_size_or_by_group(lpopt, error, groups):
    write_cool(f"map.mcool::/{groups[0]}")
    assert lpopt("call", "map.mcool").spans == PLANTED_SPANS
    write_cool(f"map.mcool::/{groups[1]}", planted(60, []), size=2 * BIN)
    assert "several resolutions; choose with -r among 10000 (10kb), 20000 (20kb)" in error("call", "map.mcool")
    assert "no resolution 5000; choose with -r among 10000" in error("call", "map.mcool", "-r", "5kb")
    assert groups[0] in error("call", "map.mcool::/absent")
    assert lpopt("call", "map.mcool", "-r", "10kb").spans == PLANTED_SPANS
    assert lpopt("call", f"map.mcool::{groups[0]}").spans == PLANTED_SPANS


def test_a_cooler_needs_no_attributes_and_no_suffix(lpopt):
    with h5py.File(write_cool("map.hic"), "r+") as file:
        file.attrs.clear()
    assert lpopt("call", "map.hic").spans == PLANTED_SPANS


def test_bins_need_not_start_at_zero(lpopt):
    with h5py.File(write_cool("map.cool"), "r+") as file:
        for name in ("bins/start", "bins/end", "chroms/length"):
            file[name][:] += 5 * BIN
    peaks = write_peaks("peaks.bed", tads=[(15, 45)])
    assert lpopt("call", "map.cool", "--ctcf", peaks, "--require-ctcf").spans == [(15 * BIN, 45 * BIN)]


def test_hic_and_cool_give_the_same_tads(lpopt, error):
    maps = {"chr1": planted(), "chr2": planted(seed=1)}
    write_hic("map.cool", maps, sizes=(BIN, 2 * BIN))
    for balance in ("none", "compute"):
        expected = lpopt("call", write_cool(f"{balance}.cool", maps), "--balance", balance)
        assert lpopt("call", "map.cool", "-r", BIN, "--balance", balance, "-j", 2).out == expected.out
        assert expected.rows
    assert "10000 (10kb), 20000 (20kb)" in error("call", "map.cool")


def test_joint_samples_may_differ_in_format_order_and_naming(lpopt):
    first, second = planted(), planted(100, [(30, 60)])
    write_cool("a.cool", {"chr1": first, "chr2": second, "chr3": first})
    write_hic("b.hic", {"2": second, "1": first})
    result = lpopt("call-joint", "a.cool", "b.hic", "--balance", "none")
    assert result.spans == [*PLANTED_SPANS, (30 * BIN, 60 * BIN)]
    assert "missing from a sample [chr3]" in result.err


@pytest.mark.parametrize(
    ("maps", "size", "cause"),
    [(planted(60), 2 * BIN, "bins of 10kb"), (planted(119), BIN, "one assembly"), ({"I": planted()}, BIN, "share no")],
)
def test_joint_samples_that_cannot_be_reconciled(error, maps, size, cause):
    message = error("call-joint", write_cool("a.cool"), write_cool("b.cool", maps, size=size))
    assert all(part in message for part in ("a.cool", "b.cool", cause))


def variable_bins(path):
    bins = pd.DataFrame({"chrom": "chr1", "start": [0, 100, 350], "end": [100, 350, 400]})
    cooler.create_cooler(path, bins, pd.DataFrame({"bin1_id": [0], "bin2_id": [1], "count": [1]}))


def single_cells(path):
    source = cooler.Cooler(write_cool("source.cool"))
    cooler.create_scool(path, source.bins()[:], {"cell1": source.pixels()[:], "cell2": source.pixels()[:]})


def cut_short(writer):
    def write(path):
        data = Path(writer(path)).read_bytes()
        Path(path).write_bytes(data[: len(data) // 2])

    return write


def other_hdf5(path):
    with h5py.File(path, "w") as file:
        file["values"] = [1]


BAD_MATRICES = {
    "variable size": variable_bins,
    "single-cell": single_cells,
    "asymmetric": lambda path: write_cool(path, np.triu(planted()) + planted(), square=True),
    "damaged or truncated": cut_short(write_cool),
    "truncated matrix": cut_short(write_hic),
    "no cooler in it": other_hdf5,
    "order of the arguments": write_peaks,
    "gunzip": lambda path: Path(path).write_bytes(gzip.compress(Path("good.cool").read_bytes())),
    "empty": lambda path: Path(path).touch(),
    "web page": lambda path: Path(path).write_text("<!DOCTYPE html>"),
    "No such file": lambda path: None,
    "Is a directory": lambda path: Path(path).mkdir(),
}


@pytest.mark.parametrize("cause", BAD_MATRICES)
def test_every_command_says_what_is_wrong_with_a_matrix(error, cause):
    write_cool("good.cool")
    write_rows("tads.bed", [("chr1", *span) for span in PLANTED_SPANS])
    BAD_MATRICES[cause]("bad.cool")
    for command in COMMANDS:
        message = error(*command, "bad.cool")
        assert "bad.cool" in message
        assert cause in message


def test_a_named_cell_is_read(lpopt):
    single_cells("cells.scool")
    assert lpopt("call", "cells.scool::/cells/cell2").spans == PLANTED_SPANS


def test_a_damaged_chunk_is_an_error(error):
    with h5py.File(write_cool("map.cool"), "r+") as file:
        file["pixels/count"].id.write_direct_chunk((0,), b"not a deflate stream")
    assert "map.cool: seems to be a damaged" in error("call", "map.cool")


def test_log_ratios_are_refused(error):
    assert "negative values" in error("call", write_cool("map.cool", np.log((planted() + 1) / 10)))


def test_a_matrix_given_as_peaks_is_named(error):
    assert "map.cool: seems to be an HDF5 file" in error("call", write_cool("map.cool"), "--ctcf", "map.cool")


def test_tiny_and_empty_contigs_take_one_line(lpopt, tmp_path):
    contigs = {f"contig{number}": np.ones((1, 1), int) for number in range(1500)}
    write_cool("map.cool", {"chr1": planted(), "blank": np.zeros((50, 50), int), **contigs})
    result = lpopt("call", "map.cool", "--report", "report.json")
    assert result.spans == PLANTED_SPANS
    assert result.err.count("skipped") == 1
    assert len(result.err) < 500
    report = json.loads((tmp_path / "report.json").read_text())["chromosomes"]
    assert (report["blank"]["skipped"], report["contig7"]["skipped"]) == ("no contacts", "fewer than 10 bins")


def test_shallow_and_coarse_maps_are_told_apart(lpopt):
    shallow = lpopt("call", write_cool("shallow.cool", planted(depth=1))).err
    coarse = lpopt("call", write_cool("coarse.cool", size=500_000)).err
    assert ("too shallow" in shallow, "too coarse" in shallow) == (True, False)
    assert ("too shallow" in coarse, "too coarse" in coarse) == (False, True)
    assert "warning" not in lpopt("call", write_cool("fine.cool")).err


def test_info_lists_one_item_a_line(lpopt, error):
    maps = {"chr2": planted(), "tiny": planted(4), "chr1": planted(), "blank": np.zeros((50, 50), int)}
    for size in (BIN, 2 * BIN):
        write_cool(f"map.mcool::/resolutions/{size}", maps, size=size, weights={"KR": 1.0, "VC": 1.0})
    assert lpopt("info", "map.mcool", "--list", "resolutions").out == "10000\n20000\n"
    assert lpopt("info", "map.mcool", "--list", "weights").out == "KR\nVC\n"
    assert "choose with -r" in error("info", "map.mcool", "--list", "chromosomes")
    chromosomes = ["info", "map.mcool", "-r", "10kb", "--list", "chromosomes"]
    assert lpopt(*chromosomes).out == "chr2\nchr1\n"
    assert lpopt(*chromosomes, "--ctcf", write_peaks("peaks.bed")).out == "chr1\n"
