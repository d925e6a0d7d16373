"""Our reader and our views, against cooler's reader, `cooler merge` and `cooler coarsen`."""

import os
import tempfile
from pathlib import Path
from unittest import mock

import cooler
import h5py
import numpy as np
import pandas as pd
import pytest
from builders import BIN, PLANTED_SPANS, coverage_bias, planted, read_dense, write_cool, write_hic
from hypothesis import given, settings
from hypothesis import strategies as st

from lpopt_cli import LpoptError
from lpopt_cli.matrices.formats.hdf5_columns import Column
from lpopt_cli.matrices.open import open_matrix

QUIRKS = st.sets(st.sampled_from(["repeats", "unsorted", "link", "user block", "renamed", "floats", "square", "lzf"]))


def random_cooler(path, generator, quirks):
    bins = cooler.binnify(pd.Series(generator.integers(1, 300, 3), ["a", "b c", "3"]) + 10, 10)
    pixels = pd.DataFrame(np.sort(generator.integers(len(bins), size=(400, 2))), columns=["bin1_id", "bin2_id"])
    pixels["count"] = generator.integers(1, 70_000, 400) * (0.25 if "floats" in quirks else 1)
    if "repeats" not in quirks:
        pixels = pixels.drop_duplicates(["bin1_id", "bin2_id"])
    if "square" in quirks:
        mirrored = pixels.query("bin1_id != bin2_id").rename(columns={"bin1_id": "bin2_id", "bin2_id": "bin1_id"})
        pixels = pd.concat([pixels, mirrored])
    pixels = pixels.sort_values(["bin1_id"] + ["bin2_id"] * ("unsorted" not in quirks), kind="stable")
    cooler.create_cooler(
        *(path, bins, [pixels]),
        dtypes={"count": float if "floats" in quirks else "int32"},
        h5opts={"compression": "lzf"} if "lzf" in quirks else None,
        symmetric_upper="square" not in quirks,
        ordered=True,
        dupcheck=False,
        triucheck=False,
    )


@settings(max_examples=40)
@given(st.integers(0, 10**6), QUIRKS)
def test_every_pixel_equals_coolers(seed, quirks):
    with tempfile.TemporaryDirectory() as folder:
        uri = path = f"{folder}/map.cool"
        random_cooler(path, np.random.default_rng(seed), quirks)
        source = cooler.Cooler(path)
        expected = {name: source.matrix(balance=False, sparse=True).fetch(name).toarray() for name in source.chromnames}
        if "renamed" in quirks:
            with h5py.File(path, "r+") as file:
                file.move("pixels/count", "pixels/value")
        if "user block" in quirks:
            with h5py.File(path) as file, h5py.File(f"{folder}/copy", "w", userblock_size=2048) as copy:
                copy.attrs.update(file.attrs)
                for name in file:
                    file.copy(name, copy)
            os.replace(f"{folder}/copy", path)
        if "link" in quirks:
            with h5py.File(write_cool(f"{folder}/other.cool"), "r+") as file:
                file["linked"] = h5py.ExternalLink(path, "/")
            uri = f"{folder}/other.cool::/linked"
        for chrom, counts in expected.items():
            assert np.array_equal(read_dense(uri, chrom), np.triu(counts))


def test_a_broken_link_and_an_unclear_value_column_are_named(error):
    with h5py.File(write_cool("map.cool"), "r+") as file:
        file["gone"] = h5py.ExternalLink("moved.cool", "/")
        file.move("pixels/count", "pixels/a")
        file["pixels/b"] = file["pixels/a"][:]
    assert "link to moved.cool" in error("call", "map.cool::/gone")
    assert "value columns are a, b" in error("call", "map.cool")


def test_coordinates_that_wrapped_are_recovered(lpopt):
    with h5py.File(write_cool("map.cool", {"chr1": planted(), "chr2": planted()}), "r+") as file:
        for name in ("bins/start", "bins/end", "chroms/length"):
            file[name][:] = (file[name][:].astype(np.int64) * 5000).astype(np.int32)
        file.attrs["bin-size"] = 5000 * BIN
    grids = open_matrix("map.cool").grids.values()
    assert [(grid.start, grid.end, grid.bins) for grid in grids] == [(0, 6_000_000_000, 120)] * 2


@pytest.mark.parametrize("factor", [2, 7])
@pytest.mark.parametrize("write", [write_cool, write_hic])
def test_larger_bins_equal_cooler_coarsen(lpopt, factor, write):
    maps = {"chr1": planted(600, [(70, 210), (210, 420)], depth=20, bias=coverage_bias(600)), "chr2": planted(121)}
    cooler.coarsen_cooler(write_cool("fine.cool", maps), "coarse.cool", factor, 10**6)
    for chrom in maps:
        assert np.array_equal(
            read_dense(write("map", maps) if chrom == "chr1" else "map", chrom, factor * BIN),
            read_dense("coarse.cool", chrom),
        )
    ours = lpopt("call", "map", "-r", factor * BIN)
    assert ours.rows
    assert ours.out == lpopt("call", "coarse.cool").out


def test_a_pool_equals_cooler_merge(lpopt, error):
    maps = [planted(depth=30, bias=coverage_bias(seed=seed), seed=seed) for seed in (1, 2)]
    cooler.merge_coolers("merged.cool", [write_cool(f"{k}.cool", counts) for k, counts in enumerate(maps)], 10**6)
    expected = lpopt("call", "merged.cool")
    assert set(PLANTED_SPANS) <= set(expected.spans)
    write_cool("scaled.cool", {"1": maps[1] * 0.37})
    for pool in ("0.cool,1.cool", f"0.cool,{write_hic('1.hic', maps[1])}", "0.cool,scaled.cool"):
        assert np.array_equal(read_dense(pool, "chr1"), np.triu(sum(maps)))
        assert lpopt("call", pool).out == expected.out
    write_cool("balanced.cool", maps[1] / np.outer(coverage_bias(), coverage_bias()))
    assert "balanced.cool: holds normalized values" in error("call", "0.cool,balanced.cool")
    assert "is also an input" in error("call", "0.cool,1.cool", "--report", os.symlink("1.cool", "x") or "x", status=2)
    Path("merged.cool").rename("0.cool,1.cool")
    Path("0.cool").unlink()
    assert lpopt("call", "0.cool,1.cool").out == expected.out


def test_fragments_go_by_their_midpoints():
    generator = np.random.default_rng(0)
    edges = np.append(0, np.cumsum(generator.integers(100, 9000, 200)))
    bins = pd.DataFrame({"chrom": "chr1", "start": edges[:-1], "end": edges[1:]})
    counts = np.triu(generator.poisson(2, (200, 200)))
    rows, columns = np.nonzero(counts)
    cooler.create_cooler(
        "map.cool", bins, pd.DataFrame({"bin1_id": rows, "bin2_id": columns, "count": counts[rows, columns]})
    )
    homes = (edges[:-1] + edges[1:]) // 2 // BIN
    expected = np.zeros((-(-edges[-1] // BIN),) * 2)
    np.add.at(expected, (homes[rows], homes[columns]), counts[rows, columns])
    assert np.array_equal(read_dense("map.cool", "chr1", BIN), expected)


@pytest.mark.parametrize(("depth", "size"), [(40, BIN), (12, 2 * BIN), (0.5, 5 * BIN)])
def test_auto_takes_the_finest_size_with_120_contacts(lpopt, depth, size):
    write_cool("map.cool", planted(900, [], depth=depth * 1.2))
    assert f"bins of {size // 1000}kb" in lpopt("call", "map.cool", "-r", "auto").err
    write_cool("deep.cool", planted(900, []))
    assert f"bins of {size // 1000}kb" in lpopt("call-joint", "deep.cool", "map.cool", "-r", "auto").err


DATASETS = ["indexes/bin1_offset", "indexes/chrom_offset", "pixels/bin2_id", "bins/start", "bins/end", "chroms/length"]


@settings(max_examples=120)
@given(st.sampled_from(DATASETS), st.integers(0, 10**6), st.sampled_from([-5, -(2**31), 0, 77, 10**5, 2**31 - 1]))
def test_a_damaged_table_gives_our_error_or_pixels_inside_the_map(name, place, value):
    with tempfile.TemporaryDirectory() as folder:
        with h5py.File(write_cool(f"{folder}/map.cool", {"a": planted(30), "b": planted(20)}), "r+") as file:
            file[name][place % len(file[name])] = value
        try:
            shapes, message = [read_dense(f"{folder}/map.cool", chrom).shape for chrom in "ab"], "map.cool"
        except LpoptError as error:
            shapes, message = [], str(error)
        assert "map.cool" in message
        assert all(0 < side <= 50 for side, _ in shapes)


def test_a_usual_column_is_unpacked_without_hdf5():
    with h5py.File(write_cool("map.cool")) as file:
        column = file["pixels/bin2_id"]
        expected = column[5:900]
        with mock.patch.object(h5py.Dataset, "__getitem__", side_effect=AssertionError):
            assert (Column(column).read(5, 900) == expected).all()
