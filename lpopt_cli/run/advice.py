"""Signs that a map is too shallow, or that the preset or the peaks do not suit it."""

from collections.abc import Sequence

import numpy as np

from lpopt_cli.base.units import format_length
from lpopt_cli.model.parameters import PRESETS, Parameters
from lpopt_cli.model.scores.insulation import PeaksAtBoundaries, count_peaks_at_boundaries, insulation_maxima
from lpopt_cli.normalization.circular import is_circular
from lpopt_cli.normalization.normalize import NormalizedChromosome
from lpopt_cli.run.chromosome import ChromosomeProblem
from lpopt_cli.run.samples import Samples

SHALLOW_CONTACTS = 50  # read pairs from a bin to the window after it
COARSE_RESOLUTION = 100_000
_LARGEST_BACTERIUM = 15_000_000
_FEWEST_RING_BINS = 100
_COMPACT_LENGTH = 180_000  # the outermost TADs measure 280 kb and more in mammals, and 110 to 170 kb in fly and yeast
_TELLING_COUNT = 30


def depth_warnings(depth: float | None) -> list[str]:
    if depth is None or depth >= SHALLOW_CONTACTS:
        return []
    return [
        f"too shallow for TADs at this bin size, with under {SHALLOW_CONTACTS} nearby contacts a bin; "
        "try a larger bin size, or pool replicates"
    ]


def _is_default(parameters: Parameters) -> bool:
    return parameters.method == PRESETS["default"].method


def circularity_warnings(samples: Samples, normalized: NormalizedChromosome, parameters: Parameters) -> list[str]:
    small = samples.genome_length <= _LARGEST_BACTERIUM and len(normalized.allowed) >= _FEWEST_RING_BINS
    if _is_default(parameters) and small and is_circular(normalized):
        return ["the chromosome's ends touch, as those of a bacterial ring do; try --preset bacteria"]
    return []


def scale_warnings(resolution: int, outer_lengths: Sequence[int], parameters: Parameters) -> list[str]:
    if resolution > COARSE_RESOLUTION:
        return [
            f"bins of {format_length(resolution)} are too coarse for TADs, so calls will be larger structures; "
            "try a resolution of 50kb or finer"
        ]
    telling = _is_default(parameters) and parameters.window is None and len(outer_lengths) >= _TELLING_COUNT
    if telling and (usual := int(np.median(outer_lengths))) < _COMPACT_LENGTH:
        return [f"the outermost TADs are only about {format_length(usual)} long, as in the fly; try --preset compact"]
    return []


def peaks_at_boundaries(chromosome: ChromosomeProblem) -> list[PeaksAtBoundaries]:
    """For each sample."""
    problem = chromosome.problem
    if problem.sites is None:
        return []
    width, peaks = max(round(problem.window / 300), 1), (problem.sites > 0).astype(float)
    edges = (insulation_maxima(strengths, 4 * width) for strengths in chromosome.strengths)
    return [
        count_peaks_at_boundaries(
            maxima[(chromosome.span[0] <= maxima) & (maxima < chromosome.span[1])], peaks, problem.valid, width
        )
        for maxima in edges
    ]


def peak_warnings(fit: PeaksAtBoundaries) -> list[str]:
    if not fit.is_poor():
        return []
    return [
        f"the --ctcf peaks are no commoner at the map's own boundaries than beside them ({fit.fold:.2f} times, at "
        f"{fit.boundaries} boundaries); the assemblies may differ, or this protein does not make these boundaries, "
        "so check the peaks or leave them out"
    ]
