"""Lists of regions and of chromosomes."""

import logging
import re
from collections.abc import Collection, Sequence

import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.chromosomes import ChromosomeNames, canonical_name
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.sources import MatrixSource, TextSource, display_name
from lpopt_cli.base.text import read_lines
from lpopt_cli.intervals.rows import CHROM_KEYS, read_intervals
from lpopt_cli.intervals.text_rows import RowShape, TableType, column_key, read_rows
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


def _any_cells(line: str, _header: RowShape | None) -> RowShape | None:
    """A name may hold spaces, where the line has tabs between its columns."""
    return RowShape(next((mark for mark in ("\t", ";", ",") if mark in line.strip()), None))


_NAME_LISTS = TableType({}, _any_cells, lambda _: False, lambda *_: "", "give names of chromosomes", number_at=None)
_NCBI_ROLES = re.compile(
    r"assembled-molecule|un(localized|placed)-scaffold|alt-scaffold|(fix|novel)-patch|pseudo-scaffold"
)
_NCBI_NAME_COLUMNS = (0, 4, 6, 9)  # the sequence's name, and those at GenBank, RefSeq and UCSC


def read_order(source: MatrixSource | TextSource, chroms: Collection[str]) -> dict[str, int | None]:
    """Read the chromosomes of a matrix or a list in order, with any lengths. `chroms` settles their spelling."""
    known = ChromosomeNames(chroms)
    listed: dict[str, int | None] = {}
    if isinstance(source, MatrixSource):
        grids = open_matrix(source, (list_resolutions(source) or [0])[-1] or _ANY_SIZE).grids
        listed = {chrom: grid.end for chrom, grid in grids.items()}
    else:
        for row in read_rows(read_lines(source), display_name(source), _NAME_LISTS):
            whole = (row.shape.separator or " ").join(row.fields)
            if column_key(row.fields[0]) not in CHROM_KEYS or known.find(row.fields[0]):
                is_sizes = row.cell(1).isdecimal() and len(row.fields) != 3  # BED's second column is no length
                listed.setdefault(
                    whole if known.find(whole) else row.fields[0], int(row.fields[1]) if is_sizes else None
                )
    if chroms and not any(map(known.find, listed)):
        raise LpoptError(
            f"{display_name(source)}: names {abbreviate_list(listed)}, but the TADs are on {abbreviate_list(chroms)}; "
            "give --order a matrix, or a file with a chromosome at the start of each line"
        )
    return {known.find(name) or name: length for name, length in listed.items()}


def read_aliases(source: PathLike) -> list[list[str]]:
    """Read the names of each chromosome from UCSC's chromAlias, in either of its layouts, or NCBI's assembly report."""
    name = display_name(source)
    rows = [row.fields for row in read_rows(read_lines(source), name, _NAME_LISTS)]
    if rows and all(len(row) >= 7 and _NCBI_ROLES.fullmatch(row[1]) for row in rows):
        record_layout(name, "NCBI assembly report")
        rows = [[row[at] for at in _NCBI_NAME_COLUMNS if at < len(row)] for row in rows]
    elif rows and all(len(row) == 3 and re.match("assembly|ensembl|genbank|refseq|ncbi|ucsc", row[2]) for row in rows):
        record_layout(name, "UCSC's table of an alias, a chromosome and the alias's source")
        rows = [row[:2] for row in rows]
    else:
        record_layout(name, "names of one chromosome in each row")
    groups = _joined([[cell for cell in row if cell.lower() not in ("", ".", "na")] for row in rows])
    if not any(len(group) > 1 for group in groups):
        raise LpoptError(f"{name}: has no row with two names; give a row with the names of each chromosome")
    return groups


def _joined(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Rows that share a name describe one chromosome."""
    groups: dict[str, list[str]] = {}
    for row in rows:
        merged = list(dict.fromkeys(name for cell in row for name in groups.get(canonical_name(cell), [cell])))
        groups |= {canonical_name(name): merged for name in merged}
    return list({id(group): group for group in groups.values()}.values())
