"""A random map, written in every text layout, reads back as itself."""

from pathlib import Path

import numpy as np
import pytest
from builders import BIN, planted, write_rows
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lpopt_cli.base.log import collect_layouts
from lpopt_cli.matrices.open import open_matrix

NAMES = ["1", "2", "X", "chr7", "chr2L", "scaffold_7", "NC_000913.3", "contig-12"]
LABELS = {
    "cworld matrix": ["b{n}|hg19|{chrom}:{first}-{end}"],
    "TADbit matrix": ["{chrom}", "{first}-{end}"],
    "TopDom matrix": ["{chrom}", "{start}", "{end}"],
    "dense matrix labelled by region": ["{chrom}:{start}-{last}"],
    "HOMER matrix": ["{chrom}-{start}", "{chrom}-{start}"],
    "dense matrix labelled by chromosome and position": ["{chrom}", "{start}"],
    "dense matrix labelled by start and end": ["{start}", "{end}"],
    "dense matrix labelled by position": ["{start}"],
}
OTHERS = ["HiC-Pro matrix, with bins numbered from 1", "cooler dump --join", "pixels by position"]


def write(layout, bins, counts):
    pixels = [(i, j, counts[i, j]) for i, j in np.argwhere(np.triu(counts))]
    if layout in LABELS:
        places = [
            {"n": n, "chrom": chrom, "start": start, "first": start + 1, "end": end, "last": end - 1}
            for n, (chrom, start, end) in enumerate(bins)
        ]
        labels = [[cell.format(**place) for cell in LABELS[layout]] for place in places]
        return write_rows("m.txt", [[*label, *row] for label, row in zip(labels, counts, strict=True)])
    if "HiC-Pro" in layout:
        write_rows("m_abs.bed", [(*place, number) for number, place in enumerate(bins, 1)])
        return write_rows("m.matrix", [(i + 1, j + 1, count) for i, j, count in pixels])
    if "join" in layout:
        return write_rows("m.txt", [(*bins[i], *bins[j], count) for i, j, count in pixels])
    return write_rows("m.txt", [(bins[i][1], bins[j][1], count) for i, j, count in pixels])


def contacts_by_position(matrix):
    found = {}
    for chrom, grid in matrix.grids.items():
        for block in matrix.blocks(chrom, 0, grid.bins, grid.bins):
            for row, distance, count in zip(block.rows(), block.distances, block.counts, strict=True):
                found[chrom, grid.position(int(row)), grid.position(int(row + distance))] = count
    return found


@pytest.mark.parametrize("layout", [*LABELS, *OTHERS])
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6))
def test_a_random_map_reads_back_the_same(layout, seed):
    generator = np.random.default_rng(seed)
    one_chromosome = "position" in layout or "start and end" in layout
    chroms = generator.choice(NAMES, 1 if one_chromosome else 3, replace=False).tolist()
    size, offset = int(generator.choice([5000, 40_000])), int(generator.choice([0, 1_200_000, 1_033_000]))
    starts = [offset + size * k for k in range(30) if k < 3 or generator.random() < 0.8]
    bins = [(chrom, start, start + size) for chrom in chroms for start in starts]
    counts = planted(len(bins), [], seed=seed)
    with collect_layouts() as chosen:
        matrix = open_matrix(write(layout, bins, counts), None, chroms[0])
    assert list(chosen.values()) == [layout]
    assert matrix.resolution == size
    assert contacts_by_position(matrix) == {
        (bins[i][0], bins[i][1], bins[j][1]): counts[i, j]
        for i, j in np.argwhere(np.triu(counts))
        if bins[i][0] == bins[j][0]
    }


def labelled(labels, header=None):
    rows = [[label, *row] for label, row in zip(labels, planted(len(labels), []), strict=True)]
    return write_rows("m.txt", [["", *header], *rows] if header else rows)


def test_labels_that_cannot_be_trusted_are_refused(error):
    labels = [f"chr1:{k * BIN}-{(k + 1) * BIN}" for k in range(40)]
    assert "line 8: the label is not" in error("call", labelled([*labels[:7], "total", *labels[8:]]))
    assert "out of order" in error("call", labelled([*labels[20:], *labels[:20]]))
    assert "same order" in error("call", labelled(labels, labels[::-1]))
    assert "overlap" in error("call", labelled([f"chr1:{k * BIN}-{(k + 3) * BIN}" for k in range(40)]))


def test_bin_numbers_through_a_genome_are_refused(error):
    whole = np.triu(np.kron(np.eye(2, dtype=int), planted()))
    rows = [(i, j, whole[i, j]) for i, j in np.argwhere(whole)]
    assert "cross bin 120" in error("call", write_rows("m.txt", rows), "-r", BIN, "--chrom", "chr1")


@pytest.mark.parametrize("first", [0, 1])
def test_the_biases_show_how_iced_numbered_its_bins(first):
    counts = np.triu(planted())
    counts[[0, 50, 119]] = counts[:, [0, 50, 119]] = 0
    write_rows("s_abs.bed", [("chr1", k * BIN, (k + 1) * BIN, k + 1) for k in range(120)])
    write_rows("s_iced.matrix", [(i + first, j + first, counts[i, j]) for i, j in np.argwhere(counts)])
    Path("s_iced.matrix.biases").write_text("".join("nan\n" if k in (0, 50, 119) else "1.1\n" for k in range(120)))
    assert min(contacts_by_position(open_matrix("s_iced.matrix"))) == ("chr1", BIN, BIN)
