"""Parts of maps for pictures: a region's band at equal depth, and the mean map of some TADs."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.model.band import NEAREST, valid_pairs
from lpopt_cli.model.scores.pileup import SHORTEST, SIZE, sum_rescaled_maps
from lpopt_cli.normalization.band import BalancedContacts
from lpopt_cli.run.samples import Samples

log = logging.getLogger("lpopt")

_DEPTH_REACH = 2_000_000  # depth is evened out over contacts this near


class RegionBand(NamedTuple):
    band: Floats  # in about the reads of the first sample; NaN where masked
    start: int  # of its first bin
    resolution: int
    read: float  # what one of this sample's reads adds to a pixel


class ChromosomeMaps:
    """The samples' contacts, open for several excerpts."""

    def __init__(self, samples: Samples, chrom: str, reach: int, *, log_weights: bool = False) -> None:
        """Reads as far as `reach` base pairs from the diagonal. `log_weights` logs how the maps are balanced."""
        self.grid: BinGrid = samples.grid(chrom)
        window = min(max(_DEPTH_REACH // self.grid.resolution, 20), MAX_WINDOW_BINS)
        normalized = samples.load(chrom, window, samples.selected_spans()[chrom], reach // self.grid.resolution + 4)
        for matrix, sample in zip(samples.matrices, normalized, strict=True) if log_weights else ():
            log.info("%s: weights: %s", matrix.path, sample.weights.source)
            for warning in sample.weights.warnings:
                log.warning("%s: %s", matrix.path, warning)
        self.contacts: list[BalancedContacts] = [sample.contacts() for sample in normalized]

    def region_bands(self, start: int, end: int, reach: int, most_bins: int) -> list[RegionBand]:
        """Each sample's band over a region, on merged bins if it has more than `most_bins`."""
        factor = -((start - end) // (most_bins * self.grid.resolution))
        grid = BinGrid(self.grid.start, self.grid.end, self.grid.resolution * factor)
        depth = reach // grid.resolution + 2
        # Rows from before the region fill the picture's upper left corner.
        first, last = grid.inside(start - reach // 2 - 2 * grid.resolution, end + grid.resolution)
        first = min(first, grid.bins - 1)
        last = max(last, first + 1)
        found = []
        for contacts in self.contacts:
            merged = contacts.coarsened(factor, depth)
            pairs = valid_pairs(merged.valid[first : last + depth], depth)[:, : last - first]
            scale = _usual_weight(merged) ** -2  # back to that of reads
            band = np.where(pairs, merged.band(first, last, depth) * np.float32(scale), np.nan)
            band[0] = np.where(merged.valid[first:last], np.inf, np.nan)  # the diagonal is not read
            found.append(RegionBand(band, grid.position(first), grid.resolution, 1))
        return found

    def densities(self) -> list[float]:
        """Each sample's nearby reads for a base pair."""
        return [
            float(contacts.expected_contacts.decay[NEAREST:].sum())
            / _usual_weight(contacts) ** 2
            / self.grid.resolution
            for contacts in self.contacts
        ]


def _usual_weight(contacts: BalancedContacts) -> float:
    return float(np.median(contacts.weights[contacts.valid])) if contacts.valid.any() else 1.0


def at_equal_depth(region_bands: Sequence[RegionBand], densities: Sequence[float]) -> list[RegionBand]:
    """Scaled to the depth and the bin size of the first."""
    scales = [
        densities[0] / density * (region_bands[0].resolution / e.resolution) ** 2
        for e, density in zip(region_bands, densities, strict=True)
    ]
    return [
        region_band._replace(band=region_band.band * scale, read=scale)
        for region_band, scale in zip(region_bands, scales, strict=True)
    ]


class Pileups:
    """Each sample's mean map, gathered a chromosome at a time."""

    def __init__(self, samples: int) -> None:
        self._totals = np.zeros((samples, 2, SIZE, SIZE))
        self.tads = 0

    def add(self, chromosome: ChromosomeMaps, tads: Sequence[Tad]) -> None:
        grid = chromosome.grid
        spans = [((tad.start - grid.start) / grid.resolution, (tad.end - grid.start) / grid.resolution) for tad in tads]
        spans = [(a, b) for a, b in spans if SHORTEST <= b - a <= MAX_WINDOW_BINS and a > -1 and b < grid.bins + 1]
        self._totals += [sum_rescaled_maps(contacts, spans) for contacts in chromosome.contacts]
        self.tads += len(spans)

    def means(self) -> Floats:
        """NaN where under a quarter as many TADs have data as in the best pixel, as on the diagonal."""
        sums = self._totals[:, 0]
        counts = self._totals[:, 1]
        enough = 4 * counts >= np.maximum(counts.max(axis=(1, 2), keepdims=True), 1)
        return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=enough)
