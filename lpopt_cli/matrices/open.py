"""The one way to open a matrix."""

from typing import NoReturn

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, require
from lpopt_cli.base.file_types import HDF5, HIC, PAIRS, PathLike, describe_file, may_be_text, split_uri
from lpopt_cli.base.limits import MAX_CHROMOSOME_BINS
from lpopt_cli.base.sources import MatrixSource, split_pool
from lpopt_cli.matrices.grid import VARIABLE
from lpopt_cli.matrices.matrix import Matrix, pick_resolution
from lpopt_cli.matrices.pooling import CoarsenedMatrix, PooledMatrix

_FEWEST_DENSE_COLUMNS = 4


def open_matrix(
    source: PathLike, resolution: int | None = None, chrom: str | None = None, *, with_trans: bool = False
) -> Matrix:
    """Open and check `FILE`, `FILE::GROUP`, or several with commas between them, which are pooled.

    `chrom` names the chromosome of a text file that does not. A text file's contacts between chromosomes are kept
    only `with_trans`.
    """
    source = MatrixSource.of(source)
    parts = [at_resolution(_open_file(uri, resolution, chrom, with_trans), resolution) for uri in source.parts]
    for part, uri in zip(parts, source.parts, strict=True):
        part.source = source if len(parts) == 1 else MatrixSource((uri,))
        part.names = ChromosomeNames(part.grids)  # now, while the run's aliases hold
        for name, grid in part.grids.items():
            if grid.bins > MAX_CHROMOSOME_BINS:
                raise LpoptError(
                    f"{part.path}: {name} ends at {grid.end:,}, which makes {grid.bins:,} bins, above the limit of "
                    f"{MAX_CHROMOSOME_BINS:,}; check its last bin, or take a larger bin size"
                )
    return parts[0] if len(parts) == 1 else PooledMatrix(source, parts)


def list_resolutions(source: PathLike) -> list[int] | None:
    """The bin sizes that every file stores, where 0 is bins of variable size. None for text, until it is read."""
    each = [sizes for uri in split_pool(source) if (sizes := _stored_sizes(uri)) is not None]
    if not each:
        return None
    return sorted(
        {size for sizes in each for size in sizes if all(size in stored_sizes for stored_sizes in each)}
        or {max(map(min, each))}
    )


def _stored_sizes(uri: str) -> list[int] | None:
    path, inner = split_uri(uri)
    kind = describe_file(path)
    if kind == HIC:
        from lpopt_cli.matrices.formats.hic import hic_resolutions

        named = _hic_resolution(uri, inner)
        return [named] if named else hic_resolutions(path)
    if kind == HDF5:
        from lpopt_cli.matrices.formats.cool import cool_resolutions
        from lpopt_cli.matrices.formats.hicexplorer import HicExplorerMatrix, is_hicexplorer

        if not is_hicexplorer(path):
            return cool_resolutions(path, inner)
        table = HicExplorerMatrix(path).table
        return [table.width if table.even else VARIABLE]
    return None


def _hic_resolution(uri: str, inner: str) -> int | None:
    size = inner.rpartition("/")[2]
    require(not size or size.isdecimal(), f"{uri}: a .hic file has no groups; give the bin size with -r")
    return int(size) if size else None


def _open_file(uri: str, resolution: int | None, chrom: str | None, with_trans: bool) -> Matrix:
    """A file at the stored bin size that serves the wanted one. Each reader loads its library when it is needed."""
    path, inner = split_uri(uri)
    kind = describe_file(path)
    if kind == HIC:
        from lpopt_cli.matrices.formats.hic import HicMatrix

        return HicMatrix(path, _hic_resolution(uri, inner) or resolution)
    if kind == HDF5:
        from lpopt_cli.matrices.formats.cool import CoolMatrix
        from lpopt_cli.matrices.formats.hicexplorer import HicExplorerMatrix, is_hicexplorer

        return HicExplorerMatrix(path) if is_hicexplorer(path) else CoolMatrix(path, inner, resolution)
    return _open_text(path, kind, resolution, chrom, with_trans)


def _open_text(path: str, kind: str, resolution: int | None, chrom: str | None, with_trans: bool) -> Matrix:
    from lpopt_cli.matrices.formats.dense_text import read_dense
    from lpopt_cli.matrices.formats.hicpro import hicpro_bins, read_hicpro
    from lpopt_cli.matrices.formats.number_table import NumberTable, is_value, refuse_pairs
    from lpopt_cli.matrices.formats.sparse_text import is_joined, read_joined, read_sparse

    if not may_be_text(kind):
        _refuse(path, kind)
    refuse_pairs(path, resolution, marked=kind.startswith(PAIRS))
    table = NumberTable(path)
    numbers = sum(map(is_value, table.first_row))
    if numbers == table.width == 3:
        bins = hicpro_bins(path)
        return read_hicpro(table, bins, with_trans) if bins else read_sparse(table, resolution, chrom)
    if is_joined(table):
        return read_joined(table, with_trans)
    if numbers < (10 if numbers < table.width else _FEWEST_DENSE_COLUMNS):
        _refuse(path, kind)
    return read_dense(table, resolution, chrom, with_trans)


def _refuse(path: str, kind: str) -> NoReturn:
    fix = "a matrix is expected here, such as .cool, .mcool or .hic"
    if "intervals" in kind:
        fix += ", so check the order of the arguments"
    elif kind.startswith((HDF5, HIC)):
        fix = "unpack it with gunzip first"
    raise LpoptError(f"{path}: seems to be {kind}; {fix}")


def at_resolution(matrix: Matrix, wanted: int | None) -> Matrix:
    if matrix.resolution != VARIABLE:
        pick_resolution(matrix.path, [matrix.resolution], wanted)
        return matrix if wanted in (None, matrix.resolution) else CoarsenedMatrix(matrix, wanted or 0)
    if not (size := wanted or matrix.usual_width):
        raise LpoptError(
            f"{matrix.path}: has bins of variable size, such as restriction fragments; "
            "give the size to sum them into with -r, such as -r 10kb"
        )
    if matrix.usual_width:
        pick_resolution(matrix.path, [matrix.usual_width], size)
    return CoarsenedMatrix(matrix, size)
