"""How deep a map is, and the bin size that this supports."""

from collections.abc import Sequence

import numpy as np

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.matrices.open import at_resolution, list_resolutions, open_matrix
from lpopt_cli.model.problem import Span
from lpopt_cli.normalization.normalize import NormalizedChromosome, normalize
from lpopt_cli.normalization.policy import NormalizationOptions

ENOUGH_CONTACTS = 120  # read pairs from a bin to the window after it
_USUAL_SIZES = (1_000, 2_000, 5_000, 10_000, 20_000, 25_000, 40_000, 50_000)
_MEASURED_CHROMOSOMES = 3
_BINS_OF_LONGEST = 1000  # bins are never too fine while the longest chromosome has fewer


def contacts_per_bin(normalized: NormalizedChromosome, window: int, span: Span) -> float | None:
    """The mean number of reads from a bin to the window after it, over the span's bins that are in use.

    Reads are counted where the map holds them. In a normalized map its noise tells them, or nothing does.
    """
    used = normalized.weights.values[slice(*span)] > 0
    if not normalized.counted:
        expected_contacts = normalized.contacts().expected_contacts
        return (
            float(expected_contacts.decay[1:].sum() / expected_contacts.unit)
            if used.any() and expected_contacts.noisy
            else None
        )
    reads = normalized.values.store.row_sums(1, window)[slice(*span)] * normalized.allowed[slice(*span)]
    # On a very sparse map, only the luckiest bins are left unmasked.
    bins = used if 2 * used.sum() >= (reads > 0).sum() else reads > 0
    return float(reads[bins].mean() / 2) if bins.any() else 0.0


def _reads_per_base(matrix: Matrix, region: str | None, window: int) -> float:
    """Measured in the region, or else on the longest chromosomes, so that jobs on single chromosomes agree."""
    chosen: dict[str, Span | None] = dict.fromkeys(sorted(matrix.grids, key=lambda name: -matrix.grids[name].bins))
    if region is not None:
        chrom, start, end = matrix.locate(region)
        chosen = {chrom: matrix.grids[chrom].inside(start, end)}
    depths: list[float | None] = []
    bins = max(window // matrix.resolution, 4)
    for chrom, span in chosen.items():
        if len(depths) < _MEASURED_CHROMOSOMES and matrix.may_have_contacts(chrom):
            normalized = normalize(matrix, chrom, NormalizationOptions(bins, "none", region=span))
            if normalized.values.store:
                depths.append(contacts_per_bin(normalized, bins, span or (0, matrix.grids[chrom].bins)))
    matrix.close()
    if None in depths:
        raise LpoptError(f"{matrix.path}: is normalized, and its depth cannot be told; give a bin size with -r")
    return float(np.median(np.array(depths, float))) / matrix.resolution if depths else 0.0


def supported_resolution(
    sources: Sequence[PathLike],
    chrom: str | None,
    region: str | None,
    window: int,
    finest: int,
    given: int | None = None,
) -> tuple[int, float]:
    """The finest bin size, from `finest` up, at which every sample has enough nearby contacts, and how many.

    `given` is the bin size of a text matrix, which may not state its own.
    """
    stored = [list_resolutions(source) or [open_matrix(source, given, chrom).resolution] for source in sources]
    least = int(np.lcm.reduce([file_sizes[0] or 1 for file_sizes in stored]))
    if finest > least > 1:  # short chromosomes, as in yeast, have short TADs
        matrix = open_matrix(sources[0], least, chrom)
        finest = min(finest, max(grid.end for grid in matrix.grids.values()) // _BINS_OF_LONGEST)
        matrix.close()
    wanted = {*_USUAL_SIZES, *(size for sizes in stored for size in sizes), least * -(-max(finest, 1) // least)}
    sizes = sorted(
        s for s in wanted if s >= finest and all(any(not b or s % b == 0 for b in file_sizes) for file_sizes in stored)
    )
    sizes = [size for size in sizes if size <= _USUAL_SIZES[-1]] or sizes[:1]
    size = sizes[0]

    def open_at(source: PathLike, wanted: int) -> Matrix:
        if given is None or list_resolutions(source) is not None:
            return open_matrix(source, wanted, chrom)
        return at_resolution(open_matrix(source, given, chrom), wanted)

    # Reads within a bin do not count, so the depth is measured again at each finer size that it promises.
    for probe in sizes[::-1]:
        if probe in (sizes[-1], size):
            density = min(_reads_per_base(open_at(source, probe), region, window) for source in sources)
            size = next((size for size in sizes if size * density >= ENOUGH_CONTACTS), sizes[-1])
            if size >= probe:
                break
    return size, size * density
