"""Regions to keep or to avoid, from BED, GFF or GTF files."""

import logging
from collections.abc import Collection, Sequence

import numpy as np

from lpopt_cli.base.arrays import Ints
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.text import display_name
from lpopt_cli.intervals.rows import read_intervals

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
