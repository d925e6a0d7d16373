"""How much of the default's accuracy is owed to tuning: `python benchmarks/tuning.py [SETTINGS]`.

Settings are drawn at random, each constant from a wide range. For each real map in turn, the best setting on everything
else is scored on that map.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from accuracy import MAPS, measures, ours, planted_truths
from common import print_table, require_data, variant

RANGES = {
    "base": (-4, -1.5),
    "ends": (0, 0.8),
    "corner": (0, 0.8),
    "edges": (0.3, 1.2),
    "filled": (0.4, 1.6),
    "length": (0.2, 1.2),
    "site": (0.5, 2.5),
    "block": (1, 3.5),
    "typical": (200_000, 500_000),
    "least_contrast": (0.08, 0.2),
    "off_site_fold": (0, 0.2),
    "min_fold": (1.15, 1.4),
}


def draw(generator: np.random.Generator) -> dict:
    quantile = generator.uniform(0.85, 0.96), generator.uniform(0.2, 0.5)
    return {name: generator.uniform(*ends) for name, ends in RANGES.items()} | {"quantile": quantile}


def merit(found: dict, left_out: int) -> float:
    """The halves are of the first map, and the replicates of the last."""
    kept = [index for index in range(len(MAPS)) if index != left_out]
    repeats = [found[name] for name, index in (("halves", 0), ("replicates", 3)) if index != left_out]
    arrowhead, loops = (np.mean(np.take(found[name], kept)) for name in ("arrowhead", "loops"))
    return 2 * arrowhead + loops + np.mean(repeats) + np.mean(found["truths"])


if __name__ == "__main__":
    require_data()
    logging.disable(logging.WARNING)
    generator, results = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as scratch:
        for changes in [{}] + [draw(generator) for _ in range(int(sys.argv[1]) if sys.argv[1:] else 60)]:
            preset = variant(**changes)
            results.append(
                measures(ours(preset, True)) | {"truths": list(planted_truths(Path(scratch), preset).values())}
            )
    default, *drawn = results
    scores = {
        "The default": default["arrowhead"],
        "Chosen without that map": [
            max(drawn, key=lambda found: merit(found, k))["arrowhead"][k] for k in range(len(MAPS))
        ],
        "The median setting": np.median([found["arrowhead"] for found in drawn], axis=0),
    }
    header = ["Constants", *(map.name.replace(".", " ") for map in MAPS), "Mean"]
    print_table("Arrowhead F1", header, [[name, *row, np.mean(row)] for name, row in scores.items()])
