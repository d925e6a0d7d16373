"""The planted truth of one chromosome: its TADs, peaks, gaps and coverage bias in each sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.simulation.settings import SimulationSettings

TAD_LENGTH = 600_000  # the median; lengths are log-normal
LONGEST_TAD = 2_000_000
SHORTEST_TAD = 120_000
SHORTEST_BINS = 5
FOLDS = (1.8, 3.0)  # of a TAD over what surrounds it
SPLIT_CHANCE = 0.5
SPACER_CHANCE = 0.3
GAP_LENGTH = 500_000
LONE_GAP_SHARE = 0.2  # of the masked bins; the rest come in runs


@dataclass(frozen=True)
class PlantedTad:
    start: int  # bins, half-open
    stop: int
    level: int
    fold: float | None


@dataclass(frozen=True)
class PlantedChromosome:
    tads: list[PlantedTad]
    sites: Ints  # bins at the TADs' ends
    decoys: Ints
    bias: Floats  # zero in a gap


def _gaps(
    generator: np.random.Generator, bins: int, resolution: int, share: float
) -> tuple[Ints, list[tuple[int, int]]]:
    """The masked bins, and the stretches between the masked runs."""
    total = round(bins * share * (1 - LONE_GAP_SHARE))
    runs = round(total * resolution / GAP_LENGTH) or int(total > 0)
    runs = min(runs, total)
    masked = [generator.choice(bins, round(bins * share * LONE_GAP_SHARE), replace=False)]
    stretches = []
    start = 0
    for low, high in pairwise(np.linspace(0, bins, runs + 1).astype(int).tolist()):
        first = int(generator.integers(low, high - total // runs + 1))
        masked.append(np.arange(first, first + total // runs))
        stretches.append((start, first))
        start = first + total // runs
    return np.concatenate(masked), [*stretches, (start, bins)]


def _family(
    generator: np.random.Generator, start: int, stop: int, level: int, levels: int, shortest: int
) -> list[PlantedTad]:
    """A TAD and those inside it."""
    family = [PlantedTad(start, stop, level, generator.uniform(*FOLDS))]
    part = max(shortest, (stop - start) // 3)
    if level < levels and stop - start >= 2 * part and generator.random() < SPLIT_CHANCE:
        cut = int(generator.integers(start + part, stop - part + 1))
        for child in ((start, cut), (cut, stop)):
            family += _family(generator, *child, level + 1, levels, shortest)
    return family


def _tile(
    generator: np.random.Generator, start: int, stop: int, resolution: int, levels: int
) -> list[list[PlantedTad]]:
    shortest = max(SHORTEST_BINS, SHORTEST_TAD // resolution)
    families = []
    while levels:
        if generator.random() < SPACER_CHANCE:
            start += int(generator.integers(shortest))
        size = max(shortest, int(min(generator.lognormal(np.log(TAD_LENGTH), 0.45), LONGEST_TAD) / resolution))
        size = min(size, stop - start)
        if size < shortest:
            break
        families.append(_family(generator, start, start + size, 1, levels, shortest))
        start += size
    return families


def plant(generator: np.random.Generator, bins: int, settings: SimulationSettings) -> list[PlantedChromosome]:
    """Each sample's truth. A TAD with those inside it is in every sample, or else in a single one."""
    resolution = settings.resolution
    samples = settings.samples
    masked, stretches = _gaps(generator, bins, resolution, settings.gaps)
    families = [family for stretch in stretches for family in _tile(generator, *stretch, resolution, settings.levels)]
    owners = np.where(
        generator.random(len(families)) < settings.shared, -1, generator.integers(samples, size=len(families))
    )
    every_site = _ends([tad for family in families for tad in family])
    masked = np.setdiff1d(masked, every_site)
    free = np.setdiff1d(np.arange(bins), np.union1d(masked, every_site))
    count = min(round(settings.decoys * bins * resolution / 1e6), len(free))
    decoy_bins = np.sort(generator.choice(free, count, replace=False))
    truths = []
    for sample in range(samples):
        tads = [tad for family, owner in zip(families, owners, strict=True) if owner in (-1, sample) for tad in family]
        coverage = generator.lognormal(-(settings.bias**2) / 2, settings.bias, bins)
        coverage[masked] = 0
        truths.append(PlantedChromosome(tads, _ends(tads), decoy_bins, coverage))
    return truths


def _ends(tads: Sequence[PlantedTad]) -> Ints:
    return np.unique(np.array([(tad.start, tad.stop - 1) for tad in tads], int))


def plant_blocks(bins: int, sizes: Sequence[int], site_every: int) -> PlantedChromosome:
    """The paper's block model: TADs of given sizes with even stretches of background around them."""
    spacer = (bins - sum(sizes)) // (len(sizes) + 1) // site_every * site_every
    starts = spacer + np.cumsum([0, *sizes[:-1]]) + spacer * np.arange(len(sizes))
    tads = [PlantedTad(start, start + size, 1, None) for start, size in zip(starts.tolist(), sizes, strict=True)]
    return PlantedChromosome(
        tads, _ends(tads), np.setdiff1d(np.arange(0, bins, site_every), _ends(tads)), np.ones(bins)
    )
