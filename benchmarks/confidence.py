"""Measure `confidence`, or with `fit`, print the weights for model/confidence.py: `python benchmarks/confidence.py`."""

import logging
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from accuracy import HALVES, MAPS, REPLICATES, loop_anchors
from common import DATA, called_again, ctcf, halve, hic, print_table, require_data
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import lpopt_cli
from lpopt_cli.model.confidence import terms

PAIRS = {
    "Halves": [hic(name) for name in HALVES],
    "Replicates": [hic(name) for name in REPLICATES],
    "Two libraries": [DATA / "conditions" / f"GM12878_HIC00{number}.chr21_22.40kb.cool" for number in (1, 2)],
}
TRAINING = [
    *((hic(map.name), ctcf(map.cell)) for map in MAPS),
    (hic("GM12878.chr21.40kb"), ctcf("GM12878")),
    (DATA / "conditions" / "IMR90_HIC050.chr21_22.40kb.cool", ctcf("IMR90")),
    (DATA / "conditions" / "HCT116_withdraw180min.chr22.50kb.cool", None),
    (DATA / "species" / "mouse_ES.chr18_50-70Mb.25kb.cool", None),
]


def rated(pair: list[Path], **options: object) -> tuple[list[str], np.ndarray]:
    """The confidence cells of both maps' calls, and whether the other map gives each again."""
    first, second = (lpopt_cli.call(path, **options) for path in pair)
    again = np.concatenate([called_again(first, second), called_again(second, first)])
    return [tad.extra["confidence"] for tad in (*first, *second)], again


def fit(folder: Path) -> None:
    pairs = [
        (halve(path, folder / f"{path.name}{share}", share), peaks) for path, peaks in TRAINING for share in (0.5, 0.15)
    ]
    for preset in ("default", "paper"):
        seen: list[np.ndarray] = []

        def record(*arguments: object, seen: list = seen) -> int:
            """Stands in for `confidence`, so that each call's cell says where its terms are."""
            seen.append(terms(*arguments))
            return len(seen) - 1

        with mock.patch("lpopt_cli.run.calling.confidence", record):
            results = [
                rated(pair, ctcf=ctcf, preset=preset) for pair, peaks in pairs for ctcf in dict.fromkeys((peaks, None))
            ]
        rows = np.array([seen[int(float(cell))] for cells, _ in results for cell in cells])
        model = LogisticRegression(C=100, max_iter=1000).fit(
            rows[:, 1:], np.concatenate([again for _, again in results])
        )
        print(preset, f"({len(rows)} calls)", np.append(model.intercept_, model.coef_).round(2).tolist())


def long_tads(folder: Path) -> None:
    """Real pairs hold too few, so halves of each map, from other seeds than the fit's, are added."""
    pairs = [
        *PAIRS.values(),
        *(halve(path, folder / f"{path.name}{seed}", 0.5, seed) for path, _ in TRAINING for seed in (2, 3)),
    ]
    values, again = [], []
    for pair in pairs:
        first, second = (lpopt_cli.call(path) for path in pair)
        for tads, others in ((first, second), (second, first)):
            for tad, repeated in zip(tads, called_again(tads, others), strict=True):
                if tad.end - tad.start >= 1_000_000:
                    values.append(float(tad.extra["confidence"]))
                    again.append(repeated)
    bands = np.digitize(values, [0.7, 0.9])
    rows = [
        [name, int((bands == k).sum()), np.compress(bands == k, values).mean(), np.compress(bands == k, again).mean()]
        for k, name in enumerate(["under 0.7", "0.7 to 0.9", "0.9 or more"])
    ]
    print_table("TADs of 1 Mb or more", ["Confidence", "Calls", "Mean confidence", "Called again"], rows)


def bootstrap(folder: Path) -> None:
    """Seven pairs of independent maps. Ties in support are broken by confidence."""
    mouse = DATA / "species" / "mouse_ES.chr18_50-70Mb.25kb.cool"
    pairs = [
        (PAIRS["Halves"], {"ctcf": ctcf("GM12878")}),
        *((halve(hic(map.name), folder / map.name), {"ctcf": ctcf(map.cell)}) for map in MAPS[1:3]),
        (halve(mouse, folder / "mouse", 0.15), {}),
        (PAIRS["Replicates"], {"ctcf": ctcf("GM12878")}),
        *((PAIRS["Two libraries"], {"ctcf": ctcf("GM12878"), "chrom": chrom}) for chrom in ("chr21", "chr22")),
    ]
    rows = []
    for pair, options in pairs:
        first, second = (lpopt_cli.call(path, bootstrap=20, **options) for path in pair)
        for tads, others in ((first, second), (second, first)):
            frame, again = tads.to_dataframe(), called_again(tads, others)
            support, confidence = (frame[name].to_numpy(float) for name in ("support", "confidence"))
            areas = [roc_auc_score(again, score) for score in (confidence, support + 1e-6 * confidence)]
            rows.append([*areas, again[support >= 0.9].mean(), np.ma.masked_where(support >= 0.5, again).mean()])
    header = ["AUC of confidence", "AUC of support", "Called again, from a support of 0.9", "Under 0.5"]
    print_table("Bootstrap", header, [np.ma.masked_invalid(np.array(rows, float)).mean(axis=0).tolist()], 3)


def corners() -> None:
    """A TAD has a loop if one of HiCCUPS's lies within a bin, or 25 kb, of its corner pixel."""
    rows = []
    for map in MAPS:
        frame = lpopt_cli.call(hic(map.name)).to_dataframe().dropna(subset="corner_z")
        middles = frame[["start", "end"]].to_numpy(float) + np.array([0.5, -0.5]) * map.resolution
        near = np.abs(middles[:, None] - loop_anchors(map)) <= max(25_000, map.resolution)
        loops, peaks = near.all(axis=2).any(axis=1), frame["corner_z"].to_numpy(float) >= 2.5
        areas = [roc_auc_score(loops, frame[name].to_numpy(float)) for name in ("corner_z", "fold")]
        rows.append([map.name.replace(".", " "), *areas, loops[peaks].mean(), peaks[loops].mean()])
    print_table("Corners", ["Map", "AUC of corner_z", "Of fold", "Peaks that are loops", "Loops with a peak"], rows)


def measure() -> None:
    rows = []
    for preset, peaks in (("default", ctcf("GM12878")), ("default", None), ("paper", ctcf("GM12878"))):
        for name, pair in PAIRS.items():
            cells, again = rated(pair, ctcf=peaks, preset=preset)
            values = np.array(cells, float)
            sure = values >= 0.9
            shares = [values.mean(), again.mean(), sure.mean(), again[sure].mean()]
            rows.append([f"{preset}, {'CTCF' if peaks else 'no CTCF'}", name, roc_auc_score(again, values), *shares])
    header = ["Preset", "Pair", "AUC", "Mean confidence", "Called again", "At 0.9 or more", "Of those, called again"]
    print_table("Confidence", header, rows, 3)


if __name__ == "__main__":
    require_data()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:] == ["fit"]:
            fit(Path(scratch))
        else:
            measure()
            long_tads(Path(scratch))
            bootstrap(Path(scratch))
            corners()
