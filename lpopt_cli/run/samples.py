"""The matrices of one run, on one set of chromosomes."""

from collections.abc import Sequence

from lpopt_cli.base.errors import LpoptError, listing, require
from lpopt_cli.base.limits import MIN_WINDOW_BINS
from lpopt_cli.base.sniff import PathLike
from lpopt_cli.base.units import Length, format_length
from lpopt_cli.matrices.matrix import Grid
from lpopt_cli.matrices.opener import open_matrix
from lpopt_cli.matrices.weights import stored_name
from lpopt_cli.model.problem import Span

TOO_SHORT = f"fewer than {MIN_WINDOW_BINS} bins"
EMPTY = "no contacts"
UNSHARED = "missing from a sample"


class Samples:
    """Chromosomes go by the first matrix's names, in its order."""

    def __init__(self, uris: Sequence[PathLike], resolution: Length | None, balance: str = "auto") -> None:
        require(len(uris) > 0, "give at least one matrix")
        self.matrices = [open_matrix(uri, resolution) for uri in uris]
        self.first = first = self.matrices[0]
        self.resolution, self.balance = first.resolution, balance
        for matrix in self.matrices:
            stored_name(matrix, balance)
            if matrix.resolution != first.resolution:
                raise LpoptError(
                    f"{first.path} has bins of {format_length(first.resolution)} and {matrix.path} of "
                    f"{format_length(matrix.resolution)}; bring them to one size with -r or cooler coarsen"
                )
            if matrix is not first and not any(map(matrix.names.find, first.grids)):
                raise LpoptError(
                    f"{first.path} ({listing(first.grids)}) and {matrix.path} ({listing(matrix.grids)}) share no "
                    "chromosome; give maps of one assembly"
                )

    def grid(self, chrom: str) -> Grid:
        return self.first.grids[chrom]

    def choose(self, chroms: Sequence[str], region: str | None) -> dict[str, Span]:
        """The bins that `--chrom` or `--region` ask for; by default, all."""
        require(not (chroms and region), "give --chrom or --region, not both")
        if region is not None:
            chrom, start, end = self.first.locate(region)
            return {chrom: self.grid(chrom).inside(start, end)}
        wanted = {self.first.chromosome(name) for name in chroms}
        return {name: (0, grid.bins) for name, grid in self.first.grids.items() if name in wanted or not wanted}

    def obstacle(self, chrom: str, span: Span) -> str | None:
        """Why a stretch cannot be called, if that is plain without reading it."""
        if span[1] - span[0] < MIN_WINDOW_BINS:
            return TOO_SHORT
        for matrix in self.matrices:
            name = matrix.names.find(chrom)
            if name is None:
                return UNSHARED
            ours, theirs = self.grid(chrom), matrix.grids[name]
            if ours != theirs:
                raise LpoptError(
                    f"{chrom} runs from {ours.start:,} to {ours.end:,} in {self.first.path} but from "
                    f"{theirs.start:,} to {theirs.end:,} in {matrix.path}; give maps of one assembly"
                )
        return None if all(matrix.has_contacts(matrix.chromosome(chrom)) for matrix in self.matrices) else EMPTY

    def close(self) -> None:
        for matrix in self.matrices:
            matrix.close()
