"""Print the tables of docs/performance.md: `python benchmarks/speed.py --work FOLDER [SECTION...]`.

Every figure is of a whole process, pinned to its cores. The commands of a table take turns, and each gets the
median of its runs. Needs Linux, GNU time, and `cooltools` on the PATH or named by --cooltools.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import cooler
import numpy as np
import pandas as pd
from common import DATA, ctcf, hic, print_table

from lpopt_cli.matrices.formats.hic_library import hictkpy

LPOPT = [sys.executable, "-m", "lpopt_cli"]
FLOOR = """
import sys, h5py
pixels = h5py.File(sys.argv[1])["pixels"]
for column in (pixels["bin2_id"], pixels["count"]):
    for start in range(0, len(column), 1_000_000):
        column[start : start + 1_000_000]
"""
FETCH = """
import sys
from lpopt_cli.matrices.formats.hic_library import hictkpy  # with its busy logging thread stopped
file = hictkpy.File(sys.argv[1])
for chrom in file.chromosomes():
    file.fetch(chrom, count_type="float32").to_csr()
"""
EVERY_JUNCTION = """
from unittest import mock
from lpopt_cli.commands.main import main, tune_process
tune_process()
# With a fraction above zero, each junction is stitched and called.
with mock.patch("lpopt_cli.api.call_sv.calling.derivative_fraction", return_value=0.5):
    main()
"""
SIMULATIONS = {
    "chromosome": "--length 250Mb --depth 112 --seed 1",
    "genome": "--length human --depth 64 --trans 0.05 --seed 2",
    "deep": "--length 150Mb -r 5kb --depth 520 --seed 8",
    "short": "--length 200Mb --depth 64 --seed 3",
    "long": "--length 2000Mb --depth 64 --seed 3",
    "five": "--length 250Mb --depth 64 --samples 5 --seed 4",
    "pair": "--length human --depth 64 --trans 0.05 --samples 2 --shared 0.9 --seed 6",
    "twenty": "--length 250Mb --samples 20 --depth 30",
    "far": "--length 120Mb " * 5 + "--depth 64 --trans 0.8 --seed 7",
    "fine": "--length 250Mb -r 1kb --depth 10 --seed 5",
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run_once(command: list, cores: int) -> Cost:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    done = subprocess.run(
        ["taskset", "-c", ",".join(map(str, allowed)), "time", "-f", "%M", *map(str, command)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    return Cost(time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e6)


def table(title: str, commands: dict, runs: int | None = None) -> None:
    """Each command against the first."""
    costs = {name: [] for name in commands}
    for _ in range(runs or options.runs):
        for name, command in commands.items():
            costs[name].append(run_once(command, cores=2 if "-j" in command else 1))
    medians = {name: Cost(*map(statistics.median, zip(*runs, strict=True))) for name, runs in costs.items()}
    base = next(iter(medians.values()))
    rows = [[name, cost.seconds, round(cost.megabytes), cost.seconds / base.seconds] for name, cost in medians.items()]
    print_table(title, ["Command", "Seconds", "MB", "Time against the first row"], rows)


def simulated(name: str, sample: str = "") -> tuple[Path, Path]:
    matrix = options.work / f"{name}{sample}.cool"
    if not matrix.exists():
        subprocess.run([*LPOPT, "simulate", "-q", "-o", options.work / name, *SIMULATIONS[name].split()], check=True)
    return matrix, matrix.with_suffix(".ctcf.narrowPeak")


def size(matrix: Path) -> str:
    info = cooler.Cooler(str(matrix)).info
    return f"{info['nbins']:,} bins, {info['nnz'] / 1e6:.1f} M pixels"


def call(matrix: Path, peaks: Path | None, *more: object) -> list:
    return [*LPOPT, "call", matrix, *(["--ctcf", peaks] if peaks else []), *more]


def against_cooltools(matrix: Path, peaks: Path, *more: object) -> dict:
    return {
        "cooltools insulation": [options.cooltools, "insulation", matrix, 100_000],
        "h5py reading the pixels": [sys.executable, "-c", FLOOR, matrix],
        "lpopt call, CTCF": call(matrix, peaks, *more),
        "lpopt insulation": [*LPOPT, "insulation", matrix, "--window", "100kb"],
    }


def chr21() -> None:
    if not DATA.is_dir():
        print(f"chr21 skipped: the public data is not in {DATA}")
        return
    matrix, peaks = hic("GM12878.chr21.10kb"), ctcf("GM12878")
    commands = against_cooltools(matrix, peaks) | {
        "lpopt call, no CTCF": call(matrix, None),
        "paper preset, CTCF": call(matrix, peaks, "--preset", "paper"),
        "paper preset, no CTCF": call(matrix, None, "--preset", "paper"),
    }
    table(f"GM12878 chr21 at 10 kb ({size(matrix)})", commands)


def as_hic(matrix: Path) -> Path:
    target = matrix.with_suffix(".hic")
    if not target.exists():
        source = cooler.Cooler(str(matrix))
        writer = hictkpy.hic.FileWriter(target, source.chromsizes.to_dict(), source.binsize)
        for first in range(0, source.info["nnz"], 5_000_000):
            writer.add_pixels(source.pixels()[first : first + 5_000_000])
        writer.finalize()
    return target


def chromosome() -> None:
    matrix, peaks = simulated("chromosome")
    commands = against_cooltools(matrix, peaks) | {
        "lpopt call, no CTCF": call(matrix, None),
        "CTCF, --solver dp": call(matrix, peaks, "--solver", "dp"),
        "CTCF, balanced in memory": call(matrix, peaks, "--balance", "compute"),
        "hictkpy fetching the .hic": [sys.executable, "-c", FETCH, as_hic(matrix)],
        "CTCF, .hic, --balance none": call(as_hic(matrix), peaks, "--balance", "none"),
        "CTCF, .hic, balanced in memory": call(as_hic(matrix), peaks),
    }
    table(f"One simulated chromosome ({size(matrix)})", commands)


def deep() -> None:
    matrix, peaks = simulated("deep")
    commands = against_cooltools(matrix, peaks) | {
        "CTCF, --bootstrap 20": call(matrix, peaks, "--bootstrap", 20),
        "CTCF, .hic, --balance none": call(as_hic(matrix), peaks, "--balance", "none"),
    }
    table(f"A deep chromosome at 5 kb ({size(matrix)})", commands)


def genome() -> None:
    matrix, peaks = simulated("genome")
    one, two = options.work / "one.bed", options.work / "two.bed"
    commands = against_cooltools(matrix, peaks, "-o", one)
    commands["lpopt call, CTCF, -j 2"] = call(matrix, peaks, "-j", 2, "-o", two)
    table(f"A simulated human genome ({size(matrix)})", commands)
    print(f"\nOne job and two wrote the same bytes: {one.read_bytes() == two.read_bytes()}")


def as_scaffolds(matrix: Path, bins: int = 20) -> Path:
    """The same pixels, with the chromosomes cut into short pieces."""
    target = matrix.with_suffix(".scaffolds.cool")
    if not target.exists():
        source = cooler.Cooler(str(matrix))
        lengths = pd.Series({f"s{k}": bins * source.binsize for k in range(source.info["nbins"] // bins)})
        table = cooler.binnify(lengths, source.binsize).assign(weight=source.bins()["weight"][:])
        chunks = (source.pixels()[first : first + 5_000_000] for first in range(0, source.info["nnz"], 5_000_000))
        cooler.create_cooler(str(target), table, chunks, ordered=True)
    return target


def far() -> None:
    matrix, peaks = simulated("far")
    pixels = cooler.Cooler(str(matrix)).pixels()
    share = ((pixels["bin2_id"][:] - pixels["bin1_id"][:]) > 300).mean()
    title = f"Mostly far pixels ({size(matrix)}, {share:.0%} beyond 3 Mb)"
    table(title, against_cooltools(matrix, peaks))
    table("Scaffolds", {"5 chromosomes": call(matrix, None), "3,000 scaffolds": call(as_scaffolds(matrix), None)})


def diff() -> None:
    first, second = (simulated("pair", f".{number}")[0] for number in (1, 2))
    both = ["sh", "-c", '"$0" insulation "$1" 100000 && "$0" insulation "$2" 100000', options.cooltools, first, second]
    commands = {"cooltools insulation on both": both, "lpopt diff": [*LPOPT, "diff", first, second]}
    table(f"Two simulated genomes ({size(first)} each)", commands, runs=1)


def scaling() -> None:
    table("Length", {size(simulated(name)[0]): call(*simulated(name)) for name in ("short", "long")})
    samples = [simulated("five", f".{number}") for number in range(1, 6)]
    joint = [*LPOPT, "call-joint", *(matrix for matrix, _ in samples), *(f"--ctcf={peaks}" for _, peaks in samples)]
    table(f"Samples ({size(samples[0][0])} each)", {"one": call(*samples[0]), "five jointly": joint})


def twenty() -> None:
    matrices = [simulated("twenty", f".{number}")[0] for number in range(1, 21)]
    halves = [
        f"--condition={name}={','.join(map(str, half))}" for name, half in (("A", matrices[:10]), ("B", matrices[10:]))
    ]
    commands = {"call, one sample": call(matrices[0], None), "diff, 10 against 10": [*LPOPT, "diff", *halves]}
    commands["call-joint"] = [*LPOPT, "call-joint", *matrices]
    commands["quantify, the first sample's TADs"] = [
        *LPOPT,
        "quantify",
        matrices[0].with_suffix(".tads.bed"),
        *matrices,
    ]
    table(f"Twenty samples ({size(matrices[0])} each)", commands)


def many_peaks() -> None:
    generator, path = np.random.default_rng(0), options.work / "many.narrowPeak"
    rows = zip(*generator.integers((1, 0, 1), (23, 45_000_000, 10_000), (500_000, 3)).T, strict=True)
    path.write_text(
        "".join(f"chr{c}\t{at}\t{at + 400}\t.\t0\t.\t{signal / 10}\t-1\t-1\t200\n" for c, at, signal in rows)
    )
    table("500,000 peaks", {"lpopt info --ctcf": [*LPOPT, "info", simulated("genome")[0], "--ctcf", path]})


def junctions() -> None:
    """The map has no variant, so each junction is the reference's own join, with ten bins left out."""
    matrix, path = simulated("genome")[0], options.work / "junctions.bedpe"
    places = [(chrom, at) for chrom in range(1, 21) for at in range(10_000_000, 55_000_000, 9_000_000)]
    path.write_text(
        "".join(f"chr{c}\t{at - 1}\t{at}\tchr{c}\t{at + 100_000}\t{at + 100_001}\t.\t.\t+\t-\n" for c, at in places)
    )
    command = [sys.executable, "-c", EVERY_JUNCTION, "call-sv", matrix, "--variants", path]
    table("100 junctions on the simulated genome", {"lpopt call-sv": command})


def fine() -> None:
    matrix, peaks = simulated("fine")
    table(f"250 Mb at 1 kb ({size(matrix)})", {"lpopt call, CTCF": call(matrix, peaks)}, runs=1)


def compare() -> None:
    generator = np.random.default_rng(0)
    paths = [options.work / f"{name}.bed" for name in ("first", "second")]
    for path in paths:
        chroms, starts, sizes = generator.integers((1, 0, 5), (24, 13_000, 200), (100_000, 3)).T
        rows = zip(chroms, starts * 10_000, (starts + sizes) * 10_000, strict=True)
        path.write_text("".join(f"chr{chrom}\t{start}\t{end}\n" for chrom, start, end in rows))
    table("Two sets of 100,000 TADs, 30 deep", {"lpopt compare": [*LPOPT, "compare", *paths]})


if __name__ == "__main__":
    every = (chr21, chromosome, deep, genome, far, diff, twenty, scaling, many_peaks, junctions, fine, compare)
    sections = {section.__name__: section for section in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; all by default")
    parser.add_argument("--work", type=Path, required=True, help="a folder for 2 GB of simulated maps, kept for reuse")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--cooltools", default=shutil.which("cooltools") or "cooltools")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    for chosen in options.sections or sections:
        sections[chosen]()
