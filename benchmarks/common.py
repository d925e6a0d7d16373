"""What the benchmarks share: the public data, derived maps, and Markdown tables."""

import os
import sys
from pathlib import Path

import cooler
import numpy as np
import pandas as pd

import lpopt_cli

DATA = Path(os.environ.get("LPOPT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def require_data() -> None:
    if not DATA.is_dir():
        print(f"skipped: the public data is not in {DATA}; set LPOPT_DATA to its folder")
        sys.exit(0)


def hic(name: str) -> Path:
    return DATA / "hic" / f"{name}.cool"


def ctcf(cell: str) -> Path:
    return DATA / "peaks" / f"{cell}.CTCF.narrowPeak.gz"


def read_tads(path: Path) -> lpopt_cli.TadSet:
    return lpopt_cli.filter_tads(path)


def arrowhead(cell: str, chrom: str, end: float = np.inf) -> lpopt_cli.TadSet:
    tads = read_tads(DATA / "reference" / f"{cell}.arrowhead.txt.gz")
    return lpopt_cli.TadSet(tad for tad in tads if f"chr{tad.chrom}" == chrom and tad.end <= end)


def shifted(tads: lpopt_cli.TadSet, shift: int) -> lpopt_cli.TadSet:
    return lpopt_cli.TadSet(lpopt_cli.Tad(t.chrom, t.start + shift, t.end + shift, t.level) for t in tads)


def agreement(first: lpopt_cli.TadSet, second: lpopt_cli.TadSet, jaccard: float = 0.8) -> dict:
    return lpopt_cli.compare([first, second], jaccard=jaccard).tables["pairs"].records()[0]


def f1(first: lpopt_cli.TadSet, second: lpopt_cli.TadSet) -> float:
    return agreement(first, second)["f1"] or 0.0


def thin(source: Path, target: Path, share: float, seed: int = 0) -> Path:
    """A map with a random share of the reads, balanced again."""
    matrix = cooler.Cooler(str(source))
    pixels = matrix.pixels()[:]
    pixels["count"] = np.random.default_rng(seed).binomial(pixels["count"], share)
    cooler.create_cooler(str(target), matrix.bins()[["chrom", "start", "end"]][:], pixels[pixels["count"] > 0])
    cooler.balance_cooler(cooler.Cooler(str(target)), store=True, max_iters=500)
    return target


def pad(source: Path, target: Path, bins: int) -> Path:
    """A map of one chromosome behind some masked bins, which moves every window against the contacts."""
    matrix = cooler.Cooler(str(source))
    table = cooler.binnify(matrix.chromsizes + bins * matrix.binsize, matrix.binsize)
    table["weight"] = np.concatenate([np.full(bins, np.nan), matrix.bins()["weight"][:]])
    pixels = matrix.pixels()[:]
    pixels[["bin1_id", "bin2_id"]] += bins
    cooler.create_cooler(str(target), table, pixels)
    return target


def pad_peaks(source: Path, target: Path, shift: int) -> Path:
    peaks = pd.read_csv(source, sep="\t", header=None)
    peaks[[1, 2]] += shift
    peaks.to_csv(target, sep="\t", header=False, index=False)
    return target


def print_table(title: str, header: list, rows: list) -> None:
    def cell(value: object) -> str:
        return f"{value:.2f}" if isinstance(value, float) else str(value)

    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)
