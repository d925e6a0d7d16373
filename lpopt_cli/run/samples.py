"""The matrices of one run, on one set of chromosomes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Flags, Ints
from lpopt_cli.base.errors import require
from lpopt_cli.base.limits import MIN_WINDOW_BINS
from lpopt_cli.base.sniff import PathLike
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.intervals.regions import read_regions
from lpopt_cli.matrices.depth import supported_resolution
from lpopt_cli.matrices.grid import Grid
from lpopt_cli.matrices.loading import Loaded, Reading
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.matrices.opener import open_matrix
from lpopt_cli.matrices.views import check_alike, check_same_grid
from lpopt_cli.matrices.weights import stored_name
from lpopt_cli.model.parameters import PRESETS, Parameters
from lpopt_cli.model.problem import Span

TOO_SHORT = f"fewer than {MIN_WINDOW_BINS} bins"
EMPTY = "no contacts"
UNSHARED = "missing from a sample"


@dataclass(frozen=True)
class Wanted:
    """What the user asks of the matrices."""

    resolution: Length | None = None
    balance: str = "auto"
    exclude: Sequence[PathLike] = ()
    chroms: Sequence[str] = ()
    region: str | None = None

    @property
    def only_chromosome(self) -> str | None:
        if self.region is not None:
            return self.region.rpartition(":")[0] or self.region
        return self.chroms[0] if len(set(self.chroms)) == 1 else None

    def bin_size(self, sources: Sequence[PathLike], parameters: Parameters) -> int | None:
        if self.resolution is None:
            return None
        if str(self.resolution).lower() == "auto":
            return supported_resolution(sources, self.only_chromosome, self.region, *parameters.scale())
        size = parse_length(self.resolution, "--resolution")
        require(size > 0, "--resolution must be above 0")
        return size


def excluded_bins(regions: Ints | None, grid: Grid) -> Flags | None:
    """The bins that some rows of start and end touch."""
    if regions is None:
        return None
    firsts, stops = (regions[:, 0] - grid.start) // grid.resolution, -((grid.start - regions[:, 1]) // grid.resolution)
    opens, closes = (np.bincount(np.clip(bins, 0, grid.bins), minlength=grid.bins + 1) for bins in (firsts, stops))
    return np.cumsum(opens - closes)[:-1] > 0


class Samples:
    """Chromosomes go by the first matrix's names, in its order."""

    def __init__(
        self, sources: Sequence[PathLike], wanted: Wanted, parameters: Parameters = PRESETS["default"]
    ) -> None:
        require(len(sources) > 0, "give at least one matrix")
        require(not (wanted.chroms and wanted.region), "give --chrom or --region, not both")
        size = wanted.bin_size(sources, parameters)
        self.matrices: list[Matrix] = [open_matrix(source, size, wanted.only_chromosome) for source in sources]
        self.first, self.wanted = self.matrices[0], wanted
        self.resolution = self.first.resolution
        self._as_published = parameters.as_published
        check_alike(self.matrices)
        self.genome_length = sum(grid.end for grid in self.first.grids.values())
        for matrix in self.matrices:
            stored_name(matrix, wanted.balance)
        self._excluded = read_regions(wanted.exclude, self.first.grids)

    def load(self, chrom: str, window: int, span: Span, depth: int = 0) -> list[Loaded]:
        grid = self.grid(chrom)
        region = None if span == (0, grid.bins) else span
        excluded = excluded_bins(self._excluded.get(chrom), grid)
        reading = Reading(window, self.wanted.balance, self._as_published, region, excluded, depth)
        return [Loaded(matrix, matrix.chromosome(chrom), reading) for matrix in self.matrices]

    def grid(self, chrom: str) -> Grid:
        return self.first.grids[chrom]

    def choose(self) -> dict[str, Span]:
        """The bins that `--chrom` or `--region` ask for; by default, all."""
        chroms, region = self.wanted.chroms, self.wanted.region
        if region is not None:
            chrom, start, end = self.first.locate(region)
            return {chrom: self.grid(chrom).inside(start, end)}
        wanted = {self.first.chromosome(name) for name in chroms}
        return {name: (0, grid.bins) for name, grid in self.first.grids.items() if name in wanted or not wanted}

    def obstacle(self, chrom: str, span: Span, thorough: bool = False) -> str | None:
        """Why a stretch cannot be called, if that is plain without reading it, or `thorough`ly, by reading a little."""
        if span[1] - span[0] < MIN_WINDOW_BINS:
            return TOO_SHORT
        if not all(matrix.names.find(chrom) for matrix in self.matrices):
            return UNSHARED
        check_same_grid(self.matrices, chrom)
        filled = (m.has_contacts if thorough else m.may_have_contacts for m in self.matrices)
        return None if all(has(m.chromosome(chrom)) for has, m in zip(filled, self.matrices, strict=True)) else EMPTY

    def close(self) -> None:
        for matrix in self.matrices:
            matrix.close()
