"""What the benchmarks share: the public data, derived maps, and Markdown tables."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import cooler
import numpy as np
import pandas as pd

import lpopt_cli
from lpopt_cli.analysis.matching import match
from lpopt_cli.model.parameters import PRESETS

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


def halve(source: Path, prefix: Path, share: float = 0.5, seed: int = 1) -> list[Path]:
    """Two maps without weights, each with a share of the reads and none of the other's."""
    matrix, generator = cooler.Cooler(str(source)), np.random.default_rng(seed)
    pixels, paths = matrix.pixels()[:], [Path(f"{prefix}.{side}.cool") for side in "AB"]
    both = generator.binomial(pixels["count"], 2 * share)
    first = generator.binomial(both, 0.5)
    for path, counts in zip(paths, (first, both - first), strict=True):
        cooler.create_cooler(
            str(path), matrix.bins()[["chrom", "start", "end"]][:], pixels.assign(count=counts)[counts > 0]
        )
    return paths


def called_again(tads: lpopt_cli.TadSet, others: lpopt_cli.TadSet) -> np.ndarray:
    return match(tads, others, 0.8).forward.jaccard > 0.8


def variant(preset: str = "default", **changes: object) -> str:
    """The name of a preset with some of its parameters, its method's or its score's changed."""

    def changed(values: object) -> object:
        return replace(values, **{name: value for name, value in changes.items() if name in vars(values)})

    parameters = PRESETS[preset]
    method = replace(changed(parameters.method), score=changed(parameters.method.score))
    PRESETS[name := f"{preset} {changes}"] = replace(changed(parameters), method=method)
    return name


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


def print_table(title: str, header: list, rows: list, digits: int = 2) -> None:
    def cell(value: object) -> str:
        return f"{value:.{digits}f}" if isinstance(value, float) else str(value)

    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)
