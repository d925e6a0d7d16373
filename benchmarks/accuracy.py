"""Print the tables of docs/accuracy.md: `python benchmarks/accuracy.py [SECTION...]`."""

import logging
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cooler
import numpy as np
import pandas as pd
from common import (
    DATA,
    agreement,
    arrowhead,
    called_again,
    ctcf,
    f1,
    hic,
    pad,
    pad_peaks,
    print_table,
    read_tads,
    require_data,
    shifted,
    thin,
    variant,
)

import lpopt_cli
from lpopt_cli import TadSet
from lpopt_cli.analysis.matching import match
from lpopt_cli.model.parameters import PRESETS


class Map(NamedTuple):
    name: str
    cell: str
    chrom: str
    resolution: int
    end: float = np.inf


MAPS = [
    Map("GM12878.chr21.10kb", "GM12878", "chr21", 10_000),
    Map("GM12878.chr20p.25kb", "GM12878", "chr20", 25_000, 26_500_000),
    Map("IMR90.chr21.40kb", "IMR90", "chr21", 40_000),
    Map("GM12878_primary.chr22.50kb", "GM12878", "chr22", 50_000),
]
HALVES = ("GM12878.chr21.10kb.A", "GM12878.chr21.10kb.B")
REPLICATES = ("GM12878_primary.chr22.50kb", "GM12878_replicate.chr22.50kb")
SIMULATED = ("sim1", "sim2")
OTHER_TRUTHS = {
    "TADfit, nested": ("sim_TADfit_noise4_rep1", "sim_TADfit_noise4"),
    "Forcato, flat, noise 4": ("sim_Forcato_noise4",) * 2,
    "Forcato, flat, noise 20": ("sim_Forcato_noise20",) * 2,
}
PEERS = ("cooltools", "hicfindtads", "ontad", "topdom", "spectraltad", "hitad", "jontads")
OURS = [(preset, with_ctcf) for preset in ("default", "paper") for with_ctcf in (True, False)]

# Each takes one part of the default preset out. Where a term goes, the base makes up for its usual value.
ABLATIONS = {
    "the block model": {"block_levels": 0, "base": -1.0},
    "the contrasts' own candidates": {"base": -23.0, "block": 23.0},
    "the block model's third level": {"block_levels": 2},
    "the contrast across the ends": {"ends": 0.0, "base": -2.2},
    "the corner's contrast": {"corner": 0.0, "base": -2.8},
    "the edges' contrast": {"edges": 0.0, "base": -1.4},
    "the filled corner": {"filled": 0.0},
    "the length's term": {"length": 0.0, "base": -3.5},
    "the score from outside a long TAD": {"outward_base": -20.0},
    "the sites' term": {"site": 0.0},
    "the higher fold off sites": {"off_site_fold": 0.0},
    "the fold floor": {"min_fold": 0.0},
    "the test": {"pvalue": 1.0},
    "the minimum of 4 bins (3)": {"shortest": 3},
    "levels 4 and 5": {"levels": 3},
}

Caller = Callable[[str], TadSet | None]  # from a map's name; None where it was not run


def ours(preset: str, with_ctcf: bool) -> Caller:
    @cache
    def calls(name: str) -> TadSet | None:
        if name in SIMULATED:
            return (
                None
                if with_ctcf
                else lpopt_cli.call(DATA / "simulated" / f"{name}.mcool", resolution="10kb", preset=preset)
            )
        cell = "IMR90" if name.startswith("IMR90") else "GM12878"
        return lpopt_cli.call(hic(name), ctcf=ctcf(cell) if with_ctcf else None, preset=preset)

    return calls


def peer(caller: str) -> Caller:
    return lambda name: read_tads(path) if (path := DATA / "peers" / caller / f"{name}.bed").exists() else None


def label(preset: str, with_ctcf: bool) -> str:
    return f"lpopt {preset}, {'CTCF' if with_ctcf else 'no CTCF'}"


@cache
def reference(map: Map) -> TadSet:
    return arrowhead(map.cell, map.chrom, map.end)


@cache
def loop_anchors(map: Map) -> np.ndarray:
    loops = pd.read_csv(DATA / "reference" / f"{map.cell}.hiccups.txt.gz", sep="\t", dtype={"chr1": str})
    loops = loops["chr" + loops["chr1"] == map.chrom]
    return np.column_stack([loops["x1"] + loops["x2"], loops["y1"] + loops["y2"]]) / 2


def loop_share(tads: TadSet, map: Map) -> float:
    ends = np.array([(tad.start, tad.end) for tad in tads]).reshape(-1, 1, 2)
    near = np.abs(ends - loop_anchors(map)) <= max(25_000, map.resolution)
    return float(near.all(axis=2).any(axis=1).mean()) if tads else 0.0


def planted_f1(tads: TadSet, name: str) -> float:
    """The truth files list about a tenth of their TADs twice. Every row counts, as in the peers' known figures."""
    path = DATA / "simulated" / f"{name}.tad.bed"
    rows = [line.split() for line in path.read_text().splitlines()]
    truth = sorted(
        (lpopt_cli.Tad(chrom, int(start), int(end)) for chrom, start, end in rows), key=lambda tad: tad.start
    )
    return 2 * match(tads, truth, 0.8).matches / (len(tads) + len(truth))


def measures(calls: Caller, shifts: tuple[float, ...] = (0,)) -> dict:
    """A peer gets the best of some shifts, in bins, as some name a boundary's bin and others its edge."""

    def moved(name: str, resolution: int) -> list[TadSet]:
        return [shifted(calls(name), int(shift * resolution)) for shift in shifts]

    def repeat(names: tuple[str, str]) -> float | None:
        pair = [calls(name) for name in names]
        return None if None in pair else f1(*pair)

    planted = [
        max(planted_f1(tads, name) for tads in moved(name, 10_000)) for name in SIMULATED if calls(name) is not None
    ]
    return {
        "arrowhead": [max(f1(tads, reference(map)) for tads in moved(map.name, map.resolution)) for map in MAPS],
        "loops": [max(loop_share(tads, map) for tads in moved(map.name, map.resolution)) for map in MAPS],
        "halves": repeat(HALVES),
        "replicates": repeat(REPLICATES),
        "planted": planted,
    }


def callers(_: Path) -> None:
    rows = []
    results = [(label(*ourselves), measures(ours(*ourselves))) for ourselves in OURS]
    for name, found in results + [(name, measures(peer(name), (-0.5, 0, 0.5))) for name in PEERS]:
        pairs = [
            *zip(found["arrowhead"], found["loops"], strict=True),
            (np.mean(found["arrowhead"]), np.mean(found["loops"])),
        ]
        planted = ", ".join(f"{value:.3f}" for value in found["planted"])
        repeats = ["-" if found[kind] is None else f"{found[kind]:.3f}" for kind in ("halves", "replicates")]
        rows.append([name, *(f"{a:.2f} / {b:.2f}" for a, b in pairs), *repeats, planted or "-"])
    header = ["Caller", *(map.name.replace(".", " ") for map in MAPS), "Mean", "Halves", "Replicates", "sim1, sim2"]
    print_table("Callers (cells give Arrowhead F1 / loops)", header, rows)


@cache
def decay_maps(folder: Path) -> list:
    return [
        lpopt_cli.simulate(
            folder / f"decay{depth}-{seed}", seed=seed, length="30Mb", depth=depth, levels=0, gaps=0, bias=0, decoys=20
        )[0]
        for depth in (10, 30, 100, 300)
        for seed in range(3)
    ]


def false_calls(folder: Path, preset: str, with_ctcf: bool) -> int:
    return max(
        len(lpopt_cli.call(map.matrix, ctcf=map.peaks if with_ctcf else None, preset=preset))
        for map in decay_maps(folder)
    )


def shift_f1(folder: Path, map: Map, preset: str, with_ctcf: bool) -> float:
    parameters = PRESETS[preset]
    bins = (parameters.window_bins(map.resolution) - parameters.overlap_bins(map.resolution)) // 2
    peaks = pad_peaks(ctcf(map.cell), folder / "padded.narrowPeak", bins * map.resolution) if with_ctcf else None
    moved = lpopt_cli.call(pad(hic(map.name), folder / "padded.cool", bins), ctcf=peaks, preset=preset)
    return f1(ours(preset, with_ctcf)(map.name), shifted(moved, -bins * map.resolution))


def stability(folder: Path) -> None:
    deep = MAPS[1]
    thinned = [thin(hic(deep.name), folder / f"thin{part}.cool", 1 / part) for part in (4, 16)]
    rows = []
    for preset, with_ctcf in OURS:
        peaks, whole = ctcf(deep.cell) if with_ctcf else None, ours(preset, with_ctcf)(deep.name)
        shifts = ", ".join(f"{shift_f1(folder, map, preset, with_ctcf):.2f}" for map in MAPS)
        thin_f1 = [f1(whole, lpopt_cli.call(path, ctcf=peaks, preset=preset)) for path in thinned]
        rows.append([label(preset, with_ctcf), false_calls(folder, preset, with_ctcf), shifts, *thin_f1])
    header = ["Caller", "Most calls on decay alone", "Shifted windows, four maps", "1/4 of the reads", "1/16"]
    print_table("Stability", header, rows)


def depths(folder: Path) -> None:
    """What the guide's advice on bin sizes rests on."""
    rows = []
    for map, parts in ((MAPS[0], (1, 2, 4, 8, 16)), (MAPS[1], (1, 16, 64, 128, 256))):
        for part in parts:
            tads = lpopt_cli.call(thin(hic(map.name), folder / "depth.cool", 1 / part), ctcf=ctcf(map.cell))
            depth = tads.report["chromosomes"][map.chrom]["contacts_per_bin"][0]
            rows.append([map.name.replace(".", " "), f"1/{part}", round(depth), len(tads), f1(tads, reference(map))])
    print_table("Depth", ["Map", "Reads", "Contacts per bin", "Calls", "Arrowhead F1"], rows)


def joint(folder: Path) -> None:
    rows = []
    for depth in (2, 5, 30):
        samples = lpopt_cli.simulate(folder / f"joint{depth}", seed=7, samples=3, length="100Mb", depth=depth)
        truths = [{tad.name: tad for tad in read_tads(sample.tads)} for sample in samples]
        every = {name: tad for truth in truths for name, tad in truth.items()}
        shared = TadSet(tad for name, tad in every.items() if all(name in truth for truth in truths))
        private = TadSet(tad for name, tad in every.items() if not all(name in truth for truth in truths))
        separate = [lpopt_cli.call(sample.matrix, ctcf=sample.peaks) for sample in samples]
        methods = {
            "call-joint": lpopt_cli.call_joint([s.matrix for s in samples], ctcf=[s.peaks for s in samples]),
            "intersection": lpopt_cli.compare(separate, joint=separate[0], jaccard=0.8).conserved,
        }
        for name, tads in methods.items():
            found = agreement(tads, shared)
            leaked = f"{agreement(tads, private)['matches']} of {len(private)}"
            rows.append([depth, name, len(tads), found["precision"], found["recall"], found["f1"], leaked])
    print_table("Joint calls", ["Depth", "Method", "Calls", "Precision", "Recall", "F1", "Private TADs called"], rows)


def planted_truths(folder: Path, preset: str = "default") -> dict[str, float]:
    found = {}
    for depth in (30, 5):
        samples = simulated(folder, depth)
        found[f"simulate, depth {depth}"] = float(
            np.mean([f1(lpopt_cli.call(s.matrix, ctcf=s.peaks, preset=preset), read_tads(s.tads)) for s in samples])
        )
    for name, (matrix, truth) in OTHER_TRUTHS.items():
        tads = lpopt_cli.call(DATA / "simulated" / f"{matrix}.40kb.cool", preset=preset)
        found[name] = f1(tads, read_tads(DATA / "simulated" / f"{truth}.truth.bed.gz"))
    return found


@cache
def simulated(folder: Path, depth: int) -> list:
    return [
        lpopt_cli.simulate(folder / f"s{depth}-{seed}", length="50Mb", depth=depth, seed=seed)[0] for seed in (0, 1)
    ]


def truths(folder: Path) -> None:
    found = planted_truths(folder)
    for depth in (30, 5):
        scores = [f1(lpopt_cli.call(sample.matrix), read_tads(sample.tads)) for sample in simulated(folder, depth)]
        found[f"simulate, depth {depth}, no CTCF"] = float(np.mean(scores))
    (fine,) = lpopt_cli.simulate(folder / "fine", length="60Mb", resolution="1kb", depth=10, seed=1)
    for size in ("1kb", "5kb"):
        tads = lpopt_cli.call(fine.matrix, ctcf=fine.peaks, resolution=size)
        found[f"simulate at 1 kb, called at {size}"] = f1(tads, read_tads(fine.tads))
    print_table("Planted truths", ["Truth", "F1"], list(found.items()), 3)


def tiled(path: Path, shortest: int, longest: int, reach: int = 400, seed: int = 0, fold: float = 2.5) -> np.ndarray:
    """150 Mb at 25 kb of back-to-back domains at `fold` times their surroundings. Returns them, in base pairs."""
    generator = np.random.default_rng(seed)
    cuts = np.cumsum([0, *generator.integers(shortest, longest + 1, 6000)])
    cuts = cuts[cuts <= 6000]
    rows, distances = np.nonzero(np.arange(cuts[-1])[:, None] + np.arange(reach) < cuts[-1])
    inside = np.searchsorted(cuts, rows, "right") == np.searchsorted(cuts, rows + distances, "right")
    counts = generator.poisson(150 / np.maximum(distances, 1) * np.where(inside, fold, 1))
    pixels = pd.DataFrame({"bin1_id": rows, "bin2_id": rows + distances, "count": counts})[counts > 0]
    cooler.create_cooler(
        str(path), cooler.binnify(pd.Series({"chr1": cuts[-1] * 25_000}), 25_000), pixels, ordered=True
    )
    return np.column_stack([cuts[:-1], cuts[1:]]) * 25_000


def lengths(folder: Path) -> None:
    def scored(truth: np.ndarray, **options: object) -> tuple[np.ndarray, int]:
        """Which planted domains are found, and the number of calls with an end over 2 bins from any planted one."""
        tads = lpopt_cli.call(folder / "tiled.cool", **options)
        ends = np.array([(tad.start, tad.end) for tad in tads]).reshape(-1, 2, 1)
        found = called_again(TadSet(lpopt_cli.Tad("chr1", *span) for span in truth.tolist()), tads)
        return found, int((np.abs(ends - np.unique(truth)).min(axis=2) > 50_000).any(axis=1).sum())

    classes, rows = [(8, 15), (16, 31), (32, 59), (60, 89), (90, 119), (60, 116)], []
    mixed = [(truth := tiled(folder / "tiled.cool", 8, 119, seed=seed), scored(truth)[0]) for seed in range(4)]
    bins = np.concatenate([np.diff(truth)[:, 0] // 25_000 for truth, _ in mixed])
    among = np.concatenate([found for _, found in mixed])
    for low, high in classes:
        found, false = scored(tiled(folder / "tiled.cool", low, high))
        rows.append([f"{low} to {high}", found.mean(), false, among[(low <= bins) & (bins <= high)].mean()])
    found, false = scored(tiled(folder / "tiled.cool", 60, 116, seed=1, fold=2))
    rows.append(["60 to 116, at a fold of 2", found.mean(), false, "-"])
    truth = tiled(folder / "tiled.cool", 150, 200, 1000)
    for name, options in (("150 to 200", {}), ("150 to 200, with --window 20Mb", {"window": "20Mb"})):
        found, false = scored(truth, **options)
        rows.append([name, found.mean(), false, "-"])
    print_table("By length", ["Bins of 25 kb", "Recall", "Calls with a false end", "Recall among all lengths"], rows)
    dixon = lpopt_cli.filter_tads(DATA / "species" / "IMR90.Dixon2012_TADs.hg19.bed.gz", chrom="chr21")
    large = TadSet(tad for tad in dixon if tad.end - tad.start >= 1_000_000)
    found = [int(called_again(large, ours("default", peaks)("IMR90.chr21.40kb")).sum()) for peaks in (True, False)]
    print_table("Dixon's TADs of 1 Mb or more", ["TADs", "Found with CTCF", "Found without"], [[len(large), *found]])


def species(_: Path) -> None:
    folder = DATA / "species"
    theirs = lpopt_cli.filter_tads(folder / "fly_Kc167.Ramirez2018_TADs.dm3.bed.gz", chrom="chrX")
    peaks = pd.read_csv(folder / "fly_Kc167.BEAF32.dm3.bed.gz", sep="\t", header=None)
    starts, ends = peaks[peaks[0] == "chrX"][[1, 2]].to_numpy().T
    rows = []
    for name, presets in (("fly_Kc167.chrX.5kb", ("default", "compact")), ("Ecoli_WT.5kb", ("default", "bacteria"))):
        for preset in presets:
            tads = lpopt_cli.call(folder / f"{name}.cool", preset=preset)
            edges = np.unique([(tad.start, tad.end) for tad in tads])[:, None]
            marked = float(((edges > starts - 5000) & (edges < ends + 5000)).any(axis=1).mean())
            scores = [f1(tads, theirs), marked] if name.startswith("fly") else ["-", "-"]
            advised = any("--preset" in warning for warning in tads.report["warnings"])
            rows.append(
                [name, preset, len(tads), sum(tad.level == 1 for tad in tads), *scores, "yes" if advised else "no"]
            )
    header = ["Map", "Preset", "Calls", "Outermost", "F1 against Ramirez", "Ends at BEAF-32", "Names another preset"]
    print_table("Other species", header, rows, 3)


def anchors(_: Path) -> None:
    columns = []
    for map in MAPS:
        plain = ours("default", True)(map.name).to_dataframe()
        motifs = DATA / "motifs" / "CTCF_motifs.hg19.bed.gz"
        stranded = lpopt_cli.call(hic(map.name), ctcf=ctcf(map.cell), motifs=motifs).to_dataframe()
        middles = plain[["start", "end"]].to_numpy() + np.array([0.5, -0.5]) * map.resolution
        places = [
            middles,
            *(frame[["anchor_start", "anchor_end"]].to_numpy(float, na_value=np.nan) for frame in (plain, stranded)),
        ]
        columns.append(
            [(np.abs(ends[:, None] - loop_anchors(map)) <= 10_000).all(axis=2).any(axis=1).mean() for ends in places]
        )
    names = ["End bins' middles", "Anchors", "Anchors, with --motifs"]
    rows = [[name, *row, row.mean()] for name, row in zip(names, np.transpose(columns), strict=True)]
    print_table(
        "Both ends within 10 kb of a loop's", ["", *(map.name.replace(".", " ") for map in MAPS), "Mean"], rows, 3
    )


def ablations(folder: Path) -> None:
    rows = []
    for name, changes in {"nothing": {}, **ABLATIONS}.items():
        preset = variant(**changes)
        found, planted = measures(ours(preset, True)), list(planted_truths(folder, preset).values())
        real = [np.mean(found["arrowhead"]), np.mean(found["loops"]), found["halves"], found["replicates"]]
        rows.append(
            [name, *real, np.mean(planted[:2]), planted[2], np.mean(planted[3:]), false_calls(folder, preset, False)]
        )
    header = [
        "Without",
        "Arrowhead",
        "Loops",
        "Halves",
        "Replicates",
        "simulate",
        "TADfit",
        "Forcato",
        "Calls on decay",
    ]
    print_table("Each part taken out", header, rows)


if __name__ == "__main__":
    require_data()
    logging.disable(logging.WARNING)
    sections = {
        s.__name__: s for s in (callers, truths, lengths, species, anchors, stability, depths, joint, ablations)
    }
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or sections:
            sections[chosen](Path(scratch))
