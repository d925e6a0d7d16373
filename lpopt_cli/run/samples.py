"""The matrices of one run, on one set of chromosomes."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Flags, Ints
from lpopt_cli.base.chromosomes import skipped_chromosomes
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.file_types import PathLike, split_uri
from lpopt_cli.base.limits import MIN_WINDOW_BINS
from lpopt_cli.base.units import Length, format_length, parse_length
from lpopt_cli.intervals.regions import read_regions
from lpopt_cli.intervals.rows import fits_in_bed
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.matrices.open import open_matrix
from lpopt_cli.matrices.pooling import check_compatible, check_same_grid
from lpopt_cli.model.parameters import PRESETS, Parameters
from lpopt_cli.model.problem import Span
from lpopt_cli.normalization.depth import supported_resolution
from lpopt_cli.normalization.normalize import NormalizedChromosome, normalize
from lpopt_cli.normalization.policy import NormalizationOptions, policy_for
from lpopt_cli.normalization.stored_weights import stored_weight_name
from lpopt_cli.normalization.weights import COVERAGE_DEPTH

log = logging.getLogger("lpopt")

TOO_SHORT = f"fewer than {MIN_WINDOW_BINS} bins"
EMPTY = "no contacts"
UNSHARED = "missing from a sample"


@dataclass(frozen=True)
class MatrixOptions:
    """What the user asks of the matrices."""

    resolution: Length | None = None
    balance: str = "auto"
    exclude: Sequence[PathLike] = ()
    chroms: Sequence[str] = ()
    region: str | None = None
    skipped: Sequence[str] = ()  # patterns of chromosomes to leave out
    with_trans: bool = False  # contacts between chromosomes will be read

    @property
    def only_chromosome(self) -> str | None:
        if self.region is not None:
            return self.region.rpartition(":")[0] or self.region
        return self.chroms[0] if len(set(self.chroms)) == 1 else None

    def bin_size(self, sources: Sequence[PathLike], parameters: Parameters) -> int | None:
        if self.resolution is None:
            return None
        if str(self.resolution).lower() == "auto":
            size, contacts = supported_resolution(sources, self.only_chromosome, self.region, *parameters.scale())
            log.info("-r auto: bins of %s, with about %d nearby contacts each", format_length(size), contacts)
            return size
        size = parse_length(self.resolution, "--resolution")
        require(size > 0, "--resolution must be above 0")
        return size


def excluded_bins(regions: Ints | None, grid: BinGrid) -> Flags | None:
    """The bins that some rows of start and end touch."""
    if regions is None:
        return None
    firsts = (regions[:, 0] - grid.start) // grid.resolution
    stops = -((grid.start - regions[:, 1]) // grid.resolution)
    opens, closes = (np.bincount(np.clip(bins, 0, grid.bins), minlength=grid.bins + 1) for bins in (firsts, stops))
    return np.cumsum(opens - closes)[:-1] > 0


class Samples:
    """Chromosomes go by the first matrix's names, in its order."""

    def __init__(
        self, sources: Sequence[PathLike], matrix_options: MatrixOptions, parameters: Parameters = PRESETS["default"]
    ) -> None:
        require(len(sources) > 0, "give at least one matrix")
        require(not (matrix_options.chroms and matrix_options.region), "give --chrom or --region, not both")
        size = matrix_options.bin_size(sources, parameters)
        self.matrices: list[Matrix] = [
            open_matrix(source, size, matrix_options.only_chromosome, with_trans=matrix_options.with_trans)
            for source in sources
        ]
        self.first = self.matrices[0]
        self.matrix_options = matrix_options
        self.names = [str(matrix.source) for matrix in self.matrices]
        self.resolution = self.first.resolution
        self._policy = policy_for(parameters)
        check_compatible(self.matrices)
        self.genome_length = sum(grid.end for grid in self.first.grids.values())
        for matrix in self.matrices:
            stored_weight_name(matrix, matrix_options.balance)
        every = dict.fromkeys(chrom for matrix in self.matrices for part in matrix.parts() for chrom in part.grids)
        self.skipped = skipped_chromosomes(every, matrix_options.skipped)
        for pattern in matrix_options.skipped:
            if not skipped_chromosomes(every, [pattern]):
                log.warning("--skip-chrom %s matches none of %s", pattern, abbreviate_list(every))
        require(
            not self.skipped
            >= {self.first.names.find(name) or name for name in matrix_options.chroms or self.first.grids},
            "--skip-chrom leaves no chromosome to work on",
        )
        self._excluded = read_regions(matrix_options.exclude, self.first.grids)
        self._warn_of_repeats()
        if not (matrix_options.chroms or matrix_options.region):
            self._warn_of_dropped_chromosomes()

    def _warn_of_repeats(self) -> None:
        uris = [uri for matrix in self.matrices for uri in matrix.source.parts]
        places = [(os.path.realpath(path), group) for path, group in map(split_uri, uris)]
        counts = Counter(places)
        for uri in {place: uri for place, uri in zip(places, uris, strict=True) if counts[place] > 1}.values():
            log.warning("%s is given more than once, but every sample is taken to have reads of its own", uri)

    def _warn_of_dropped_chromosomes(self) -> None:
        """The first matrix, or what its pool shares, decides the chromosomes. Others are named, not passed over."""
        files = [part for matrix in self.matrices for part in matrix.parts()]
        dropped = dict.fromkeys(
            chrom
            for file in files
            for chrom, grid in file.grids.items()
            if not self.first.names.find(chrom)
            and chrom not in self.skipped
            and grid.bins >= MIN_WINDOW_BINS
            and file.has_contacts(chrom)
        )
        for file in self.first.parts():
            if lacking := [chrom for chrom in dropped if not file.names.find(chrom)]:
                log.warning(
                    "%s: lacks %s, which another matrix has, so that is left out; --chrom chooses what to work on",
                    *(file.path, abbreviate_list(lacking)),
                )

    def load(self, chrom: str, window: int, span: Span, depth: int = 0) -> list[NormalizedChromosome]:
        return list(self.load_each(chrom, window, span, depth))

    def load_each(self, chrom: str, window: int, span: Span, depth: int = 0) -> Iterator[NormalizedChromosome]:
        grid = self.grid(chrom)
        region = None if span == (0, grid.bins) else span
        options = NormalizationOptions(
            window, self.matrix_options.balance, self._policy, region, self.excluded(chrom), depth
        )
        return (normalize(matrix, matrix.chromosome(chrom), options) for matrix in self.matrices)

    def excluded(self, chrom: str) -> Flags | None:
        return excluded_bins(self._excluded.get(chrom), self.grid(chrom))

    def grid(self, chrom: str) -> BinGrid:
        return self.first.grids[chrom]

    def selected_spans(self) -> dict[str, Span]:
        """The bins that `--chrom` or `--region` ask for; by default, all."""
        chroms = self.matrix_options.chroms
        region = self.matrix_options.region
        if region is not None:
            chrom, start, end = self.first.locate(region)
            require(chrom not in self.skipped, f"--skip-chrom leaves out {chrom}, which --region asks for")
            return {chrom: self.grid(chrom).inside(start, end)}
        wanted = {self.first.chromosome(name) for name in chroms} or set(self.first.grids)
        wanted -= self.skipped
        return {name: (0, grid.bins) for name, grid in self.first.grids.items() if name in wanted}

    def reason_to_skip(self, chrom: str, span: Span, thorough: bool = False) -> str | None:
        """Why a stretch cannot be called, if that is plain without reading it. A `thorough` check reads a little."""
        if span[1] - span[0] < MIN_WINDOW_BINS:
            return TOO_SHORT
        if not all(matrix.names.find(chrom) for matrix in self.matrices):
            return UNSHARED
        check_same_grid(self.matrices, chrom)
        filled = (m.has_contacts if thorough else m.may_have_contacts for m in self.matrices)
        if not all(has(m.chromosome(chrom)) for has, m in zip(filled, self.matrices, strict=True)):
            return self.lack_of_contacts(chrom)
        if not fits_in_bed(chrom):
            raise LpoptError(
                f"{self.first.path}: BED cannot hold the chromosome name {chrom!r}; rename it, as cooler.rename_chroms "
                "does, or choose the other chromosomes with --chrom"
            )
        return None

    def lack_of_contacts(self, chrom: str) -> str:
        """The reason to skip a chromosome that some sample has no contacts on. It names them if others have some."""
        bins = self.grid(chrom).bins
        lacking = [
            name
            for name, matrix in zip(self.names, self.matrices, strict=True)
            if next(matrix.blocks(matrix.chromosome(chrom), 0, bins, COVERAGE_DEPTH), None) is None
        ]
        return f"{EMPTY} in {abbreviate_list(lacking)}" if 0 < len(lacking) < len(self.matrices) else EMPTY

    def close(self) -> None:
        for matrix in self.matrices:
            matrix.close()
