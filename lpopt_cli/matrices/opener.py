"""The one way to open a matrix."""

import os

from lpopt_cli.base.errors import LpoptError, require
from lpopt_cli.base.sniff import HDF5, HIC, PathLike, describe_file, split_uri
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.matrices.matrix import Matrix


def _identify(uri: PathLike) -> tuple[str, str, str]:
    path, inner = split_uri(uri)
    kind = describe_file(path)
    if kind not in (HDF5, HIC):
        fix = "a .cool, .mcool or .hic matrix is expected here"
        if "intervals" in kind:
            fix += ", so check the order of the arguments"
        elif kind.startswith((HDF5, HIC)):
            fix = "unpack it with gunzip first"
        raise LpoptError(f"{path}: seems to be {kind}; {fix}")
    return path, inner, kind


def _hic_resolution(uri: PathLike, inner: str) -> int | None:
    size = inner.rpartition("/")[2]
    require(not size or size.isdecimal(), f"{os.fspath(uri)}: a .hic file has no groups; give the bin size with -r")
    return int(size) if size else None


def list_resolutions(uri: PathLike) -> list[int]:
    path, inner, kind = _identify(uri)
    if kind == HIC:
        from lpopt_cli.matrices.hic import hic_resolutions

        named = _hic_resolution(uri, inner)
        return [named] if named else hic_resolutions(path)
    from lpopt_cli.matrices.cool import cool_resolutions

    return cool_resolutions(path, inner)


def open_matrix(uri: PathLike, resolution: Length | None = None) -> Matrix:
    """Open and check `FILE` or `FILE::GROUP`."""
    size = None if resolution is None else parse_length(resolution, "--resolution")
    require(size != 0, "--resolution must be above 0")
    path, inner, kind = _identify(uri)
    if kind == HIC:
        from lpopt_cli.matrices.hic import HicMatrix

        named = _hic_resolution(uri, inner)
        require(None in (size, named) or size == named, f"{os.fspath(uri)}: disagrees with -r {size}; give only one")
        return HicMatrix(path, size or named)
    from lpopt_cli.matrices.cool import CoolMatrix

    return CoolMatrix(path, inner, size)
