"""Lists of regions and of chromosomes."""

import logging
import os
from collections.abc import Collection, Sequence

import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.file_types import HDF5, HIC, PathLike, describe_file, split_uri
from lpopt_cli.base.text import display_name, read_lines
from lpopt_cli.intervals.rows import read_intervals
from lpopt_cli.matrices.open import list_resolutions, open_matrix

log = logging.getLogger("lpopt")


def read_regions(paths: Sequence[PathLike], chroms: Collection[str]) -> dict[str, Ints]:
    """Rows of start and end on each of `chroms` that has any."""
    names = ChromosomeNames(chroms)
    regions: dict[str, list[tuple[int, int]]] = {}
    for path in paths:
        spellings: dict[str, str | None] = {}
        for row in read_intervals(path):
            if row.chrom not in spellings:
                spellings[row.chrom] = names.find(row.chrom)
            if (chrom := spellings[row.chrom]) is not None:
                regions.setdefault(chrom, []).append((row.start, max(row.end, row.start + 1)))
        if chroms and not any(spellings.values()):
            log.warning(
                "%s: no region is on a chromosome in use (%s against %s); check the names",
                *(display_name(path), abbreviate_list(spellings), abbreviate_list(chroms)),
            )
    return {chrom: np.array(rows) for chrom, rows in regions.items()}


_ANY_SIZE = 1_000_000


def read_order(source: PathLike, chroms: Collection[str]) -> list[str]:
    """Those of `chroms` that the source names, in its order."""
    path, known = split_uri(source)[0], ChromosomeNames(chroms)
    if os.path.isfile(path) and describe_file(path) in (HDF5, HIC):
        listed = list(open_matrix(source, (list_resolutions(source) or [0])[-1] or _ANY_SIZE).grids)
    else:
        listed = [_first_cell(line, known) for _, line in read_lines(source) if line.strip()]
    ordered = list(filter(None, map(known.find, listed)))
    if chroms and not ordered:
        raise LpoptError(
            f"{display_name(source)}: names {abbreviate_list(listed)}, but the TADs are on {abbreviate_list(chroms)}; "
            "give --order a matrix, or a file with a chromosome at the start of each line"
        )
    return ordered


def _first_cell(line: str, known: ChromosomeNames) -> str:
    """A name may hold spaces, where the line has no other columns or has tabs between them."""
    cell = line.split("\t")[0].strip()
    return cell if known.find(cell) else line.split()[0]
