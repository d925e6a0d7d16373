"""Step 2: which bins are masked, as excluded, outside a captured region, or poorly covered."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.matrices.pixel_store import PixelStore
from lpopt_cli.normalization.balancing import coverage_cutoff
from lpopt_cli.normalization.policy import NormalizationOptions

_POOR_SHARE = 1 / 3  # of the median; where coverage is very even, cooler's cut-off alone would mask real structure
_BARE_SHARE = 1 / 10
_LIFTED = 1.3  # times the median weight
_CROWDING = 10
_CROWDED_READS = 1 / 3
_SMOOTHING_BINS = 11
_UNLIKE = 3
_EXTREME_PIXEL = 20  # times the median coverage; beside the diagonal, ten times that
_FEWEST_EXTREME_READS = 1000


@dataclass(frozen=True)
class BinMask:
    allowed: Flags
    isolated: bool = False  # only some regions are allowed, and they must be balanced apart from the rest
    warnings: tuple[str, ...] = ()


def find_mask(coverage: Floats, chrom: str, grid: BinGrid, options: NormalizationOptions) -> BinMask:
    """The bins that may be used. Where reads crowd into some regions, as in capture Hi-C, only those may."""
    allowed = np.ones(grid.bins, bool) if options.excluded is None else ~options.excluded
    region = options.region
    captured = captured_regions(coverage)
    named = abbreviate_list(f"{chrom}:{grid.position(start)}-{grid.position(stop)}" for start, stop in captured)
    crowding = f"the reads crowd into {named}, as in capture Hi-C"
    if not options.policy.isolates_captured_regions and not (captured and region):
        return BinMask(allowed, warnings=(f"{crowding}; give that as --region",) if captured else ())
    if region is not None:
        captured = [(start, stop) for start, stop in captured if start < region[1] and stop > region[0]]
        captured = captured or ([region] if needs_own_balancing(coverage, region) else [])
    if not captured:
        return BinMask(allowed)
    inside = np.zeros(grid.bins, bool)
    for start, stop in captured:
        inside[start:stop] = True
    warnings = () if region else (f"{crowding}, so the rest is masked; --region chooses another stretch",)
    return BinMask(allowed & inside, True, warnings)


def poorly_covered(coverage: Floats, weights: Floats) -> Flags:
    """Bins with far too few reads. A lesser lack counts only if a high weight makes up for it, and lifts its noise."""
    covered = coverage[coverage > 0]
    valid = weights > 0
    if not (valid.any() and len(covered)):
        return np.zeros(len(valid), bool)
    poor: Flags = valid & (coverage < _POOR_SHARE * covered.max())
    if poor.any():
        share = np.where(weights > _LIFTED * np.median(weights[valid]), _POOR_SHARE, _BARE_SHARE)
        poor &= coverage < np.minimum(coverage_cutoff(coverage), share * np.median(covered))
    return poor


def captured_regions(coverage: Floats) -> list[tuple[int, int]]:
    """The stretches that hold a third of the reads or more, at ten times the usual coverage or more."""
    if len(coverage) < 4 * _SMOOTHING_BINS or not coverage.any():
        return []
    floor = _CROWDING * np.median(coverage[coverage > 0])
    if coverage[coverage >= floor].sum() < _CROWDED_READS * coverage.sum():
        return []
    padded = np.pad(coverage, _SMOOTHING_BINS // 2, "reflect")
    smooth = np.median(sliding_window_view(padded, _SMOOTHING_BINS), axis=1)
    crowded = smooth >= floor
    if coverage[crowded].sum() < _CROWDED_READS * coverage.sum():
        return []
    # Bins beside a bait share many reads with it, so the edge is sought well above the background.
    ranked = np.sort(smooth[crowded])
    inside = smooth >= ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)] / 4
    stretches: list[tuple[int, int]] = []
    for start, stop in np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).tolist():
        if stretches and start - stretches[-1][1] <= 2 * _SMOOTHING_BINS:
            start = stretches.pop()[0]
        stretches.append((start, stop))
    return [(start, stop) for start, stop in stretches if stop - start >= _SMOOTHING_BINS]


def needs_own_balancing(coverage: Floats, span: tuple[int, int]) -> bool:
    """Whether a region is covered so differently from its chromosome that it must be judged alone."""
    in_region = coverage[slice(*span)]
    if (in_region > 0).sum() < 2 * _SMOOTHING_BINS:
        return False
    ratio = np.median(in_region[in_region > 0]) / np.median(coverage[coverage > 0])
    return bool(ratio > _UNLIKE or (ratio < 1 / _UNLIKE and bool(captured_regions(coverage))))


def bins_of_extreme_pixels(store: PixelStore, coverage: Floats, weights: Floats) -> Flags:
    """The bins of any one pixel that holds many times a usual bin's contacts, which no real contact does."""
    extreme = np.zeros(len(weights), bool)
    valid = weights > 0
    if not (valid & (coverage > 0)).any():
        return extreme
    limit = _EXTREME_PIXEL * np.median(coverage[valid & (coverage > 0)])
    relative = weights / np.median(weights[valid])
    for block in store:
        if block.counts.max() > max(limit, _FEWEST_EXTREME_READS):
            rows = block.rows()
            columns = block.rows() + block.distances
            balanced = block.counts * np.minimum(relative[rows] * relative[columns], 1)
            found = (block.distances > 0) & (balanced > limit * np.where(block.distances > 1, 1, 10))
            found &= block.counts > _FEWEST_EXTREME_READS
            extreme[rows[found]] = extreme[columns[found]] = True
    return extreme
