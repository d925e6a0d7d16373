"""Diagnostics that a map is too shallow, or that the preset, the window or the peaks do not suit it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.base.units import format_length
from lpopt_cli.model.call import find_domains
from lpopt_cli.model.domains import Domain, jaccard
from lpopt_cli.model.expected import decay_slopes, flat_samples
from lpopt_cli.model.parameters import PRESETS, HierarchicalMethod, Parameters
from lpopt_cli.model.problem import Span, long_masked_runs
from lpopt_cli.model.scores.insulation import (
    PeaksAtBoundaries,
    count_peaks_at_boundaries,
    edge_strength,
    insulation_maxima,
)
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
_TRIAL_BINS = 2000
_TRIAL_GAIN = 1.5  # times as many outermost TADs
_STRONG_END = 0.5  # log2
_LONG_SHARE = 1 / 3  # of the bins, in domains longer than the window, from which that is a warning
_GAP_SHARE = 0.2  # of the bins; more gaps mean that the map was cut to some regions
_FEWEST_PEAKS_IN_GAPS = 10


@dataclass
class Diagnostics:
    """What one chromosome's call shows."""

    peaks_at_boundaries: list[PeaksAtBoundaries] = field(default_factory=list)  # for each sample
    peaks_in_gaps: tuple[int, float] = (0, 0)  # found, and expected at their density elsewhere
    long_domains: list[tuple[int, int]] = field(default_factory=list)  # in base pairs
    decay_sums: Floats | None = None  # of several samples
    outer_lengths: list[int] = field(default_factory=list)
    compact_trial: tuple[int, int] = (0, 0)  # outermost TADs of this call and of that preset's, on one stretch


def depth_warnings(depth: float | None) -> list[str]:
    if depth is None or depth >= SHALLOW_CONTACTS:
        return []
    return [
        f"too shallow for TADs at this bin size, with under {SHALLOW_CONTACTS} nearby contacts a bin; "
        "try a larger bin size, or pool replicates"
    ]


def failed_library_warnings(names: Sequence[str], slopes: Floats) -> list[str]:
    return [
        f"{names[sample]}: contacts hardly fall with distance (a slope of {slopes[sample]:.2f}, against "
        f"{np.nanmin(slopes):.2f} in another sample), as with random ligations; that noise weakens every TAD, so "
        "check the library or leave it out"
        for sample in np.flatnonzero(flat_samples(slopes)).tolist()
    ]


def _is_default(parameters: Parameters) -> bool:
    return parameters.method == PRESETS["default"].method


def circularity_warnings(samples: Samples, normalized: NormalizedChromosome, parameters: Parameters) -> list[str]:
    """The telomeres of a yeast touch too, but none of its chromosomes is most of its genome."""
    bins = len(normalized.allowed)
    bacterial = samples.genome_length <= min(_LARGEST_BACTERIUM, 2 * bins * samples.resolution)
    if _is_default(parameters) and bacterial and bins >= _FEWEST_RING_BINS and is_circular(normalized):
        return ["the chromosome's ends touch, as those of a bacterial ring do; try --preset bacteria"]
    return []


def diagnose(
    chromosome: ChromosomeProblem, normalized: Sequence[NormalizedChromosome], summits: Ints | None, outer: list[Domain]
) -> Diagnostics:
    """`outer` holds the outermost domains of a call from scratch."""
    problem = chromosome.problem
    diagnostics = Diagnostics(_peaks_at_boundaries(chromosome))
    if summits is not None:
        diagnostics.peaks_in_gaps = _peaks_in_gaps(
            normalized[0], (summits - chromosome.grid.start) // problem.resolution
        )
    diagnostics.outer_lengths = [(domain.stop - domain.start) * problem.resolution for domain in outer]
    short = len(outer) >= 5 and np.median(diagnostics.outer_lengths) < _COMPACT_LENGTH
    if short and _is_default(problem.parameters) and problem.parameters.window is None:
        span = outer[0].start, min(outer[0].start + _TRIAL_BINS, chromosome.span[1])
        trial = ChromosomeProblem.from_samples(chromosome.grid, normalized, problem.sites, PRESETS["compact"], span)
        found = sum(domain.passed and domain.level == 1 for domain in find_domains(trial.problem, span))
        diagnostics.compact_trial = sum(domain.stop <= span[1] for domain in outer), found
    return diagnostics


def long_domains(chromosome: ChromosomeProblem, called: Sequence[Domain]) -> list[Span]:
    """Stretches longer than the window, with a strong boundary at each end and no boundary, gap or call that fits."""
    problem = chromosome.problem
    if chromosome.circular or not isinstance(problem.parameters.method, HierarchicalMethod):
        return []
    strengths = chromosome.strengths.min(axis=0)
    edges = insulation_maxima(strengths, max(problem.window // 15, 2))
    edges = edges[(strengths[edges] >= _STRONG_END) & (edges >= chromosome.span[0]) & (edges <= chromosome.span[1])]

    def is_strong(edge: int) -> bool:
        return all(edge_strength(sample, edge, problem.window // 2) >= _STRONG_END for sample in problem.samples)

    spans = [(a, b) for a, b in pairwise(edges.tolist()) if a + problem.window < b <= problem.next_gap[a]]
    spans = [span for span in spans if all(jaccard(span, domain.span) < 0.5 for domain in called)]
    return [span for span in spans if all(map(is_strong, span))]


def _peaks_at_boundaries(chromosome: ChromosomeProblem) -> list[PeaksAtBoundaries]:
    problem = chromosome.problem
    if problem.sites is None:
        return []
    width = max(round(problem.window / 300), 1)
    peaks = (problem.sites > 0).astype(float)
    edges = (insulation_maxima(strengths, 4 * width) for strengths in chromosome.strengths)
    return [
        count_peaks_at_boundaries(
            maxima[(chromosome.span[0] <= maxima) & (maxima < chromosome.span[1])], peaks, problem.valid, width
        )
        for maxima in edges
    ]


def _peaks_in_gaps(sample: NormalizedChromosome, peak_bins: Ints) -> tuple[int, float]:
    """Reads of neither kind map to a gap in the assembly. Only gaps between covered bins count."""
    valid = sample.weights.values > 0
    bare = sample.bare & sample.allowed
    first, last = np.flatnonzero(valid)[[0, -1]]
    gaps = np.zeros(len(valid), bool)
    for start, stop in long_masked_runs(bare, sample.values.matrix.resolution):
        gaps[start:stop] = first < start and stop <= last
    if gaps.sum() > _GAP_SHARE * valid.sum():
        return 0, 0
    return int(gaps[peak_bins].sum()), float(valid[peak_bins].sum() * gaps.sum() / valid.sum())


def run_warnings(samples: Samples, diagnostics: Mapping[str, Diagnostics], valid_bins: int) -> list[str]:
    """What the diagnostics of all chromosomes say together."""
    first = samples.first.path
    resolution = samples.resolution
    notes = [f"{first}: {note}" for note in _scale_warnings(resolution, diagnostics, valid_bins)]
    if sums := [found.decay_sums for found in diagnostics.values() if found.decay_sums is not None]:
        notes += failed_library_warnings(samples.names, decay_slopes(np.sum(sums, axis=0)))
    in_gaps, expected = np.sum([(0, 0), *(found.peaks_in_gaps for found in diagnostics.values())], axis=0)
    if in_gaps >= max(_FEWEST_PEAKS_IN_GAPS, expected / 2):
        return [
            *notes,
            f"{first}: {in_gaps:.0f} of the --ctcf peaks lie in the map's gaps, where no read maps; the assemblies "
            "may differ, so check that both are of one",
        ]
    fits = (found.peaks_at_boundaries for found in diagnostics.values() if found.peaks_at_boundaries)
    for matrix, *of_sample in zip(samples.matrices, *fits, strict=True):
        if (fit := sum(of_sample, PeaksAtBoundaries())).is_poor():
            notes.append(
                f"{matrix.path}: the --ctcf peaks are no commoner at the map's own boundaries than beside them "
                f"({fit.fold:.2f} times, at {fit.boundaries} boundaries); the assemblies may differ, or this protein "
                "does not make these boundaries, so check the peaks or leave them out"
            )
    return notes


def _scale_warnings(resolution: int, diagnostics: Mapping[str, Diagnostics], valid_bins: int) -> list[str]:
    if resolution > COARSE_RESOLUTION:
        return [
            f"bins of {format_length(resolution)} are too coarse for TADs, so calls will be larger structures; "
            "try a resolution of 50kb or finer"
        ]
    lengths = [length for found in diagnostics.values() for length in found.outer_lengths]
    ours, compact = np.sum([(0, 0), *(found.compact_trial for found in diagnostics.values())], axis=0)
    if len(lengths) >= _TELLING_COUNT and np.median(lengths) < _COMPACT_LENGTH and compact > _TRIAL_GAIN * ours:
        return [
            f"the outermost TADs are only about {format_length(int(np.median(lengths)))} long, as in the fly, and "
            f"--preset compact finds {compact / ours:.1f} times as many of them; try that"
        ]
    covered = sum(end - start for found in diagnostics.values() for start, end in found.long_domains)
    return [long_domain_note(resolution, diagnostics)] if covered > _LONG_SHARE * valid_bins * resolution else []


def long_domain_note(resolution: int, diagnostics: Mapping[str, Diagnostics]) -> str:
    """Empty if there are none."""
    places = [(chrom, start, end) for chrom, found in diagnostics.items() for start, end in found.long_domains]
    if not places:
        return ""
    longest = max(end - start for _, start, end in places)
    step = 10 ** int(math.log10(longest))
    window = min(math.ceil(1.5 * longest / step) * step, MAX_WINDOW_BINS * resolution)
    names = abbreviate_list(f"{chrom}:{start}-{end}" for chrom, start, end in places)
    return (
        f"domains longer than the window are not called, as at {names}; --window {format_length(window)} reaches them"
    )
