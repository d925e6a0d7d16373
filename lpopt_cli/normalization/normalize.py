"""The steps from a matrix to one chromosome's balanced contacts, in order."""

from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.normalization.balancing import IGNORED_DIAGONALS
from lpopt_cli.normalization.band import BalancedContacts
from lpopt_cli.normalization.masks import bins_of_extreme_pixels, find_mask, poorly_covered
from lpopt_cli.normalization.policy import NormalizationOptions
from lpopt_cli.normalization.stored_weights import Weights, mask_extreme_weights, stored_weight_name, usable_bins
from lpopt_cli.normalization.values import ChromosomeValues, Transformation, find_transformation, read_values
from lpopt_cli.normalization.weights import COVERAGE_DEPTH, choose_weights, is_balanced

_BARE_SHARE = 0.1  # of the median coverage; the reads that stray into a deletion stay below it


@dataclass(frozen=True)
class NormalizedChromosome:
    values: ChromosomeValues
    coverage: Floats  # each bin's contacts near the diagonal
    allowed: Flags  # the bins that are neither excluded nor outside a captured region
    weights: Weights
    options: NormalizationOptions
    transformation: Transformation | None

    @property
    def counted(self) -> bool:
        """Whether the depth can be read from the values."""
        return self.values.are_counts and not self.weights.prebalanced

    @property
    def bare(self) -> Flags:
        """The masked bins that have next to no reads, as in a gap of the assembly or a deletion."""
        valid = self.weights.values > 0
        usual = np.median(self.coverage[valid]) if valid.any() else np.inf
        return np.asarray(~valid & (self.coverage < _BARE_SHARE * usual))

    def holds_reads(self) -> bool:
        """Whether the values are counts of reads, and not a balanced map that was rounded."""
        store = self.values.store
        if self.transformation is Transformation.TRUNCATED:
            return False
        return self.counted and not (store.whole and is_balanced(store, True, self.allowed))

    @property
    def first_diagonal(self) -> int:
        """The nearer diagonals are missing data."""
        return self.values.first_diagonal() if self.options.policy.allows_for_blank_diagonals else 1

    def contacts(self) -> BalancedContacts:
        window = self.options.window
        region = self.options.region
        return BalancedContacts(
            self.values.blocks, self.weights.values, window, region, first_diagonal=self.first_diagonal
        )


def normalize(matrix: Matrix, chrom: str, options: NormalizationOptions) -> NormalizedChromosome:
    grid = matrix.grids[chrom]
    near = max(options.window, COVERAGE_DEPTH)
    name = stored_weight_name(matrix, options.balance)
    stored = None if name is None else matrix.stored_weights(name, chrom)
    stored = stored if stored and usable_bins(stored).any() else None
    if stored and len(stored.values) < grid.bins:  # the file has dropped a last bin that another sample has
        stored = stored._replace(values=np.pad(stored.values, (0, grid.bins - len(stored.values))))
    needs_balancing = stored is None and options.balance != "none"

    values = read_values(matrix, chrom, grid.bins if needs_balancing else max(near, options.depth))
    coverage = values.store.row_sums(IGNORED_DIAGONALS, near)
    mask = find_mask(coverage, chrom, grid, options)
    weights = choose_weights(values, mask, name, stored, options)
    for warning in mask.warnings:
        weights = weights.with_warning(warning)
    weights = mask_extreme_weights(weights).masked(~mask.allowed)
    if options.policy.masks_poor_coverage and options.balance != "none":
        # Balanced values hide a bin's reads, but not how few pixels it has.
        counted = values.are_counts and not weights.prebalanced
        seen = coverage if counted else values.store.partners(IGNORED_DIAGONALS).astype(float)
        weights = weights.masked(poorly_covered(seen * mask.allowed, weights.values))
    if (extreme := bins_of_extreme_pixels(values.store, coverage, weights.values)).any():
        places = abbreviate_list((grid.position(int(index)) for index in np.flatnonzero(extreme)), 4)
        consequence = "which are masked" if options.policy.masks_poor_coverage else "which --exclude can mask"
        weights = weights.masked(extreme & options.policy.masks_poor_coverage).with_warning(
            f"a single pixel holds far more contacts than a whole bin does, between the bins at {places}, {consequence}"
        )
    if (
        (blank := values.first_diagonal()) > 1
        and not options.policy.allows_for_blank_diagonals
        and weights.values.any()
    ):
        weights = weights.with_warning(
            f"the first {blank} diagonals are blank, and this preset counts them as zeros; try --preset default"
        )
    if values.lacks_single_reads():
        weights = weights.with_warning(
            "no pixel holds a single read, though many hold two, as when small values are set to zero; that looks like "
            "a change at long distances, so give the counts as they were before that threshold"
        )
    transformation = find_transformation(values, weights.values > 0)
    if transformation and not (transformation is Transformation.TRUNCATED and weights.prebalanced):
        weights = weights.with_warning(transformation.value)
    return NormalizedChromosome(values, coverage, mask.allowed, weights, options, transformation)
