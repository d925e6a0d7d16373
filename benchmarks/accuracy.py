"""Print the tables of docs/accuracy.md: `python benchmarks/accuracy.py [SECTION...]`."""

import logging
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import (
    DATA,
    agreement,
    arrowhead,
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
PEERS = ("cooltools", "hicfindtads", "ontad", "topdom", "spectraltad", "hitad", "jontads")
OURS = [(preset, with_ctcf) for preset in ("default", "paper") for with_ctcf in (True, False)]

# Each takes one part of the default preset out, by giving it the paper's value.
ABLATIONS = {
    "a window of 3 Mb": {"window_span": None},
    "soft edges": {"edges": "hard"},
    "the decay correction": {"decay_power": 0.0},
    "one LP across windows": {"seams": "merge", "overlap_share": 1 / 6},
    "the corner factor": {"corners": False},
    "boundaries off CTCF sites": {"require_ctcf": True},
    "the CTCF bonus": {"site_bonus": 0.0},
    "the higher fold off CTCF sites": {"off_site_fold": 0.0},
    "the paired test": {"test": "rank-sum", "pvalue": 0.05},
    "the fold floor": {"min_fold": 0.0},
    "the minimum of 4 bins": {"min_bins": 2},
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


def ablations(folder: Path) -> None:
    rows = []
    for name, changes in {"nothing": {}, **ABLATIONS}.items():
        PRESETS["ablated"] = replace(PRESETS["default"], **changes)
        found, alone = measures(ours("ablated", True)), measures(ours("ablated", False))
        means = [float(np.mean(values)) for values in (found["arrowhead"], found["loops"], alone["planted"])]
        shift = float(np.mean([shift_f1(folder, map, "ablated", True) for map in MAPS]))
        rows.append(
            [
                name,
                *means[:2],
                found["halves"],
                found["replicates"],
                means[2],
                false_calls(folder, "ablated", False),
                shift,
            ]
        )
    header = ["Without", "Arrowhead", "Loops", "Halves", "Replicates", "Planted", "Calls on decay", "Shifted windows"]
    print_table("Each change taken out", header, rows)


if __name__ == "__main__":
    require_data()
    logging.disable(logging.WARNING)
    sections = {section.__name__: section for section in (callers, stability, depths, joint, ablations)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or sections:
            sections[chosen](Path(scratch))
