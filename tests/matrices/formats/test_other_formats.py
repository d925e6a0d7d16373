"""Text matrices, HiC-Pro, HiCExplorer and read pairs."""

import gzip
import shlex
import subprocess
from pathlib import Path
from types import SimpleNamespace

import h5py
import hdf5plugin
import numpy as np
import pandas as pd
import pytest
from builders import BIN, PLANTED_SPANS, lpopt_on_path, planted, read_dense, write_cool, write_rows
from scipy.sparse import csr_matrix

import lpopt_cli

COUNTS = planted()
UPPER = np.triu(COUNTS)
STARTS = np.arange(120) * BIN


def triples(counts, scale=BIN, shift=0):
    return [(i * scale + shift, j * scale + shift, counts[i, j]) for i, j in zip(*np.nonzero(counts), strict=True)]


def labelled(labels, **options):
    return lambda path: pd.DataFrame(COUNTS, labels, labels).to_csv(path, **options)


FORMS = {
    "triples": lambda path: write_rows(path, triples(UPPER)),
    "lower triples": lambda path: write_rows(path, triples(UPPER.T)),
    "both triangles": lambda path: write_rows(path, triples(COUNTS)[::-1]),
    "bin numbers": lambda path: write_rows(path, triples(UPPER, 1)),
    "midpoints with a header": lambda path: write_rows(path, [("a", "b", "n"), *triples(UPPER, BIN, BIN // 2)]),
    "dense": lambda path: np.savetxt(path, COUNTS),
    "dense upper": lambda path: np.savetxt(path, UPPER, "%d", ","),
    "dense with positions": labelled(STARTS, sep="\t"),
    "dense with indexes": labelled(range(120)),
    "dense with regions": labelled([f"b|hg19|chr1:{s + 1}-{s + BIN}" for s in STARTS], sep="\t"),
    "HOMER": labelled([f"chr1-{start}" for start in STARTS], sep="\t"),
    "TopDom": lambda path: write_rows(
        path, [("chr1", s, s + BIN, *row) for s, row in zip(STARTS, COUNTS, strict=True)]
    ),
    "spreadsheet": lambda path: Path(path).write_text(
        "Table 1\r\n" + "".join(";".join(f"{value},0" for value in row) + "\r\n" for row in COUNTS), "utf-16"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_text_matrix_equals_its_cooler(lpopt, form):
    FORMS[form]("map.txt")
    Path("map.gz").write_bytes(gzip.compress(Path("map.txt").read_bytes()))
    assert np.array_equal(read_dense("map.gz", "chr1", BIN), UPPER)
    expected = lpopt("call", write_cool("map.cool", weights={})).out
    assert lpopt("call", "map.txt", "-r", BIN, "--chrom", "chr1").out == expected


def test_positions_give_the_bin_size_and_can_be_coarsened(lpopt, error):
    for form in ("triples", "dense with positions"):
        FORMS[form]("map.txt")
        assert set(PLANTED_SPANS) <= set(lpopt("call", "map.txt", "--chrom", "chr1").spans)
        assert np.array_equal(read_dense("map.txt", "chr1", 3 * BIN), read_dense(write_cool("m.cool"), "chr1", 3 * BIN))
        assert "no resolution 15000" in error("call", "map.txt", "--chrom", "chr1", "-r", "15kb")
        assert "give a single --chrom" in error("call", "map.txt")


def test_text_matrices_that_end_apart_are_called_jointly(lpopt):
    write_rows("a.txt", triples(UPPER[:115, :115]))
    assert (
        lpopt("call-joint", "a.txt", write_cool("b.cool"), "--chrom", "chr1", "--balance", "none").spans
        == PLANTED_SPANS
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (COUNTS[:-2], "cut short"),
        (COUNTS + UPPER, "asymmetric"),
        ([*COUNTS[:50], COUNTS[50, :99], *COUNTS[51:]], "line 51: there are 99 columns"),
        ([*triples(UPPER)[:99], (5, 7, "many")], "line 100: the value 'many' is not a number"),
        ([*triples(UPPER)[:99], (0.5, 7, 1)], "not whole numbers"),
        ([(1, 100_000, 200_000), (1, 300_000, 400_000)], "order of the arguments"),
        ([("#REF!", 0, 9), *triples(UPPER)], "line 1: the value '#REF!' is not a number"),
        ([[f"{cell:,}".replace(",", ".") for cell in row] for row in COUNTS * 9], "a dot between thousands"),
        ([(0, 1, 1), (1, 10**9, 1)], "above the limit"),
        (np.ones((2, 50_010), int), "above the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_text_is_refused(error, rows, cause):
    assert cause in error("call", write_rows("map.txt", rows), "-r", BIN, "--chrom", "chr1")


def test_hicpro(lpopt, error):
    whole = np.triu(np.block([[COUNTS, np.ones((120, 50), int)], [np.ones((50, 120), int), planted(50)]]))
    write_rows("s_10000_iced.matrix", triples(whole, 1, 1))
    assert "s_10000_abs.bed" in error("call", "s_10000_iced.matrix")
    bins = [(chrom, start, start + BIN) for chrom, count in (("chr1", 120), ("chr2", 50)) for start in STARTS[:count]]
    write_rows("s_10000_abs.bed", [(*row, number) for number, row in enumerate(bins, 1)])
    assert np.array_equal(read_dense("s_10000_iced.matrix", "chr2"), np.triu(planted(50)))
    expected = lpopt("call", write_cool("map.cool", {"chr1": COUNTS, "chr2": planted(50)}, weights={})).out
    assert lpopt("call", "s_10000_iced.matrix", "-j", 2).out == expected
    write_rows("s_10000_abs.bed", [(*row, number) for number, row in enumerate(bins[:120], 1)])
    assert "names a bin that s_10000_abs.bed lacks" in error("call", "s_10000_iced.matrix")


@pytest.mark.parametrize("kept", [np.arange(120), np.delete(np.arange(120), [7, 8])], ids=["whole", "bins removed"])
def test_hicexplorer(kept):
    sparse = csr_matrix(UPPER[np.ix_(kept, kept)])
    with h5py.File("map.h5", "w") as file:
        for name in ("data", "indices", "indptr"):
            file.create_dataset(f"matrix/{name}", data=getattr(sparse, name), **hdf5plugin.Blosc())
        file["intervals/chr_list"] = np.array([b"2L"] * len(kept))
        file["intervals/start_list"], file["intervals/end_list"] = STARTS[kept], STARTS[kept] + BIN
    present = np.isin(np.arange(120), kept)
    assert np.array_equal(read_dense("map.h5", "2L"), UPPER * np.outer(present, present))


@pytest.mark.parametrize(
    "line",
    [
        "r\tchr1\t{}\tchr1\t{}\t+\t-\n",
        "r\tchr1\t{}\t+\tchr1\t{}\t-\t300\n",
        "0 chr1 {} 4 16 chr1 {} 9\n",
    ],
    ids=["4DN", "HiC-Pro", "Juicer"],
)
def test_read_pairs_get_a_command_that_works(error, line):
    Path("my reads.txt").write_text(line.format(15, 25_000) * 3)
    write_rows("chrom.sizes", [("chr1", 30_000)])
    command = error("call", "my reads.txt").partition("with: ")[2]
    subprocess.run(command, shell=True, check=True, env=lpopt_on_path(), capture_output=True)
    assert read_dense(shlex.split(command)[-1], "chr1")[0].tolist() == [0, 0, 3]


def test_triples_listed_by_the_order_of_mates_are_added(lpopt):
    swapped = np.random.default_rng(0).binomial(np.triu(UPPER, 1), 0.25)
    write_rows("map.txt", triples(UPPER - swapped + swapped.T))
    assert (read_dense("map.txt", "chr1", BIN) == UPPER).all()
    assert "two triangles differ" in lpopt("call", "map.txt", "-r", BIN, "--chrom", "chr1").err


def test_workers_that_are_not_forked_get_a_text_matrix(monkeypatch):
    bins = [(f"chr{k // 120 + 1}", k % 120 * BIN, (k % 120 + 1) * BIN, k) for k in range(240)]
    write_rows("map_abs.bed", bins)
    write_rows("map.matrix", [(i + k, j + k, UPPER[i, j]) for k in (0, 120) for i, j in np.argwhere(UPPER)])
    expected = list(lpopt_cli.call("map.matrix"))
    monkeypatch.setattr("lpopt_cli.run.workers.sys", SimpleNamespace(platform="darwin", modules={}))
    assert list(lpopt_cli.call("map.matrix", jobs=2)) == expected != []
