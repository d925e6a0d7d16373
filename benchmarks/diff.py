"""Print the tables of docs/diff.md: `python benchmarks/diff.py [SECTION...]`.

Samples are dealt from a real map's reads, so that no read is in two. A change thins some pixels in some samples.
"""

import logging
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cooler
import numpy as np
from common import DATA, hic, print_table, require_data

import lpopt_cli

SOURCES = ["GM12878.chr21.10kb", "GM12878.chr20p.25kb", "IMR90.chr21.40kb", "GM12878_primary.chr22.50kb"]
DEEP = ["GM12878.chr20p.25kb", "GM12878_primary.chr22.50kb"]
REPLICATES = ["GM12878_primary.chr22.50kb", "GM12878_replicate.chr22.50kb"]
CONDITIONS = DATA / "conditions"
SEEDS = range(3)
QUIET = ("unchanged", "untested")
APART = 15  # bins between two changes


class Event(NamedTuple):
    start: int  # bins
    stop: int
    boxes: list[tuple[int, int, int, int, float]]  # rows, columns, and the factor on their reads
    parts: list[tuple[int, int]]  # the TADs and
    edges: list[int]  # the boundaries at which it may be found


class Source:
    def __init__(self, path: Path) -> None:
        matrix = cooler.Cooler(str(path))
        self.bins, self.pixels, self.size = (
            matrix.bins()[["chrom", "start", "end"]][:],
            matrix.pixels()[:],
            matrix.binsize,
        )
        self.rows, self.columns = self.pixels["bin1_id"].to_numpy(), self.pixels["bin2_id"].to_numpy()
        self.outer = [(t.start // self.size, -(-t.end // self.size)) for t in lpopt_cli.call(path, levels=1)]

    def rates(self, events: list[Event]) -> np.ndarray:
        rates = np.ones(len(self.rows))
        for top, bottom, left, right, factor in (box for event in events for box in event.boxes):
            rates[(top <= self.rows) & (self.rows < bottom) & (left <= self.columns) & (self.columns < right)] *= factor
        return rates

    def deal(self, prefix: Path, rates: list, generator: np.random.Generator, scale: float | None = None) -> list[Path]:
        """A map for each of the pixels' relative rates, with as many reads as the source allows."""
        scale = scale or 1 / sum(np.max(rate) for rate in rates)
        left, chance, paths = self.pixels["count"].to_numpy(), np.ones(len(self.rows)), []
        for index, rate in enumerate(rates):
            counts = generator.binomial(left, np.minimum(rate * scale / np.maximum(chance, 1e-12), 1))
            left, chance = left - counts, chance - rate * scale
            paths.append(Path(f"{prefix}.{index}.cool"))
            pixels = self.pixels.assign(count=counts)[counts > 0]
            cooler.create_cooler(str(paths[-1]), self.bins, pixels, ordered=True, h5opts={"compression": None})
        return paths

    def events(self, kind: str, fold: float, generator: np.random.Generator) -> list[Event]:
        """Changes to about 15% of the outermost TADs."""
        possible, chosen = list(self._possible(kind, fold)), []
        for event in map(possible.__getitem__, generator.permutation(len(possible))):
            alone = all(event.start >= other.stop + APART or other.start >= event.stop + APART for other in chosen)
            if alone and len(chosen) < max(3, round(0.15 * len(self.outer))):
                chosen.append(event)
        return chosen

    def _possible(self, kind: str, fold: float) -> Iterator[Event]:
        for a, b in (span for span in self.outer if span[1] - span[0] >= 10):
            side, middle = max((b - a) // 4, 2), (a + b) // 2
            if kind == "inside":
                yield Event(a, b, [(a, b, a, b, 1 / fold)], [(a, b)], [a, b])
            elif kind == "corner":
                yield Event(a, b, [(a, a + side, b - side, b, 1 / fold)], [(a, b)], [a, b])
            elif kind == "split":
                yield Event(a, b, [(a, middle, middle, b, 1 / fold)], [(a, b), (a, middle), (middle, b)], [middle])
        for (a, end), (middle, b) in pairwise(self.outer):
            if middle - end <= 1 and min(end - a, b - middle) >= 6:
                moved = middle + max((b - middle) // 4, 3)
                if kind == "merge":
                    yield Event(a, b, [(a, middle, middle, b, fold)], [(a, b), (a, middle), (middle, b)], [middle])
                elif kind == "shift":
                    boxes = [(a, middle, middle, moved, fold), (middle, moved, moved, b, 1 / fold)]
                    yield Event(a, b, boxes, [(a, middle), (middle, b), (a, moved), (moved, b)], [middle, moved])


@cache
def source(name: str) -> Source:
    return Source(hic(name))


def changed(rows: lpopt_cli.TadSet) -> list:
    return [row for row in rows if row.extra["class"] not in QUIET]


def matches(tad: lpopt_cli.Tad, span: tuple[int, int], size: int) -> bool:
    start, end = span[0] * size, span[1] * size
    return min(tad.end, end) - max(tad.start, start) > 0.8 * (max(tad.end, end) - min(tad.start, start))


def tally(found: lpopt_cli.Differences, events: list[Event], size: int) -> np.ndarray:
    """Events, those found by a TAD, those found by a TAD or a boundary, discoveries, and those that touch no event."""
    tads, boundaries = changed(found), changed(found.boundaries)
    by_tad = [any(matches(tad, part, size) for tad in tads for part in event.parts) for event in events]
    by_edge = [
        any(row.start <= edge * size <= row.end for row in boundaries for edge in event.edges) for event in events
    ]
    false = [all(row.end < e.start * size or e.stop * size < row.start for e in events) for row in tads + boundaries]
    return np.array([len(events), sum(by_tad), sum(np.logical_or(by_tad, by_edge)), len(false), sum(false)])


def nulls(folder: Path) -> None:
    runs = defaultdict(list)
    for name, seed in ((name, seed) for name in SOURCES for seed in SEEDS):
        original, generator = source(name), np.random.default_rng(seed)
        smooth = np.convolve(generator.normal(size=len(original.bins)), np.ones(200_000 // original.size), "same")
        bias = np.clip(0.2 * generator.normal(size=len(smooth)) + 0.2 * smooth / smooth.std(), -0.7, 0.7)
        for kind, rates in {
            "Halves of the reads": 1,
            "Depth 1:10": 0.1,
            "Another decay": (1 + (original.columns - original.rows) * original.size / 50_000) ** -0.3,
            "Another bin bias": np.exp(bias[original.rows] + bias[original.columns]),
        }.items():
            runs[kind].append(lpopt_cli.diff(original.deal(folder / "null", [1, rates], generator)))
    runs["True replicates"] = [
        lpopt_cli.diff([hic(name) for name in REPLICATES]),
        *(
            lpopt_cli.diff(sorted(CONDITIONS.glob(f"{name}*")))
            for name in ("GM12878_HIC", "GM12878_Hind", "IMR90_Hind")
        ),
    ]
    rows = []
    for kind, found in runs.items():
        pvalues = np.array([row.pvalue for run in found for row in (*run, *run.boundaries) if row.pvalue is not None])
        discoveries = np.mean([len(changed(run) + changed(run.boundaries)) for run in found])
        rows.append([kind, len(found), f"{(pvalues < 0.05).mean():.1%}", discoveries])
    print_table("Nulls", ["Pair", "Pairs", "p < 0.05", "Discoveries a pair"], rows)


def _power_row(label: str, counts: np.ndarray) -> list:
    events, by_tad, by_either, discoveries, false = counts
    return [label, events, f"{by_either / events:.0%}", f"{by_tad / events:.0%}", f"{false} of {discoveries}"]


POWER_HEADER = ["Change", "Events", "Found", "Found by a TAD", "False discoveries"]


def power(folder: Path) -> None:
    kinds = [(kind, fold) for kind in ("inside", "corner") for fold in (1.25, 1.5, 2)]
    totals = {}
    for kind, fold in kinds + [(kind, 1.5) for kind in ("merge", "split", "shift")]:
        counts = []
        for name, seed in ((name, seed) for name in SOURCES for seed in SEEDS):
            original, generator = source(name), np.random.default_rng(seed)
            events = original.events(kind, fold, generator)
            counts.append(
                tally(
                    lpopt_cli.diff(original.deal(folder / "power", [1, original.rates(events)], generator)),
                    events,
                    original.size,
                )
            )
        totals[f"{kind}, {fold} times"] = sum(counts)
    totals["all"] = sum(totals.values())
    print_table("Power without replicates", POWER_HEADER, [_power_row(*item) for item in totals.items()])


def other_map(folder: Path) -> None:
    """A deep mouse map, which took no part in choosing the constants."""
    mouse, counts = Source(DATA / "species" / "mouse_ES.chr18_50-70Mb.25kb.cool"), []
    for seed in range(16):
        generator = np.random.default_rng(seed)
        events = mouse.events("inside", 1.5, generator)
        found = lpopt_cli.diff(mouse.deal(folder / "mouse", [1, mouse.rates(events)], generator))
        counts.append(tally(found, events, mouse.size))
    print_table("Mouse ES cells, without replicates", POWER_HEADER, [_power_row("inside, 1.5 times", sum(counts))])


def replicated(folder: Path) -> None:
    """Each true replicate gives half its reads to each condition, so the spread within a condition is real."""
    rows, pair = [], [source(name) for name in REPLICATES]
    for fold in (1.25, 1.5):
        counts = []
        for seed in range(8):
            generator = np.random.default_rng(seed)
            events = pair[0].events("inside", fold, generator)
            dealt = [
                original.deal(folder / f"replicate{k}", [1, original.rates(events)], generator)
                for k, original in enumerate(pair)
            ]
            counts.append(
                tally(lpopt_cli.diff(dict(zip("AB", zip(*dealt, strict=True), strict=True))), events, pair[0].size)
            )
        rows.append(_power_row(f"inside, {fold} times", sum(counts)))
    print_table("Two true replicates a side", POWER_HEADER, rows)


def subsets(folder: Path) -> None:
    right = total = 0
    for name, seed in ((name, seed) for name in DEEP for seed in range(6)):
        original, generator = source(name), np.random.default_rng(seed)
        events = original.events("inside", 1.5, generator)
        lows = [sorted(generator.choice(5, generator.integers(1, 5), replace=False)) for _ in events]
        rates = [original.rates([event for event, low in zip(events, lows, strict=True) if k in low]) for k in range(5)]
        tads = changed(
            lpopt_cli.diff(dict(zip("ABCDE", original.deal(folder / "five", rates, generator), strict=True)))
        )
        for event, low in zip(events, lows, strict=True):
            best = min(
                (tad for tad in tads if matches(tad, event.parts[0], original.size)),
                key=lambda t: t.pvalue,
                default=None,
            )
            right += best is not None and best.extra["low"] == ",".join("ABCDE"[k] for k in low)
        total += len(events)
    print_table(
        "Five samples, 1.5 times", ["Events", "Found, with the right subset"], [[total, f"{right / total:.0%}"]]
    )


def real(_: Path) -> None:
    def maps(pattern: str) -> list[Path]:
        return sorted(CONDITIONS.glob(pattern))

    rows = []
    for name, conditions in {
        "Two GM12878 libraries": maps("GM12878_HIC*"),
        "Two IMR90 replicates": maps("IMR90_Hind*"),
        "GM12878 (two libraries), IMR90": {"GM12878": maps("GM12878_HIC*"), "IMR90": maps("IMR90_HIC*")},
        "Cohesin returning, 20 and 180 min": maps("HCT116_withdraw20min*") + maps("HCT116_withdraw180min*"),
    }.items():
        found = lpopt_cli.diff(conditions)
        rose = sum(tad.extra["class"] in ("stronger", "gained") for tad in found)
        rows.append([name, len(found), len(changed(found)), rose, found.report["diff"]["median_log2fc"]])
    print_table("Real conditions", ["Conditions", "TADs", "Changed", "Stronger or gained", "Median log2fc"], rows)


if __name__ == "__main__":
    require_data()
    logging.disable(logging.WARNING)
    sections = {section.__name__: section for section in (nulls, power, other_map, replicated, subsets, real)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or sections:
            sections[chosen](Path(scratch))
