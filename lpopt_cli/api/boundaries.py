"""One table of boundaries across samples."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence

from lpopt_cli.analysis.boundaries import End, default_tolerance, group_ends, guess_resolution
from lpopt_cli.api.shared.arguments import Names, OneTable, TadSets
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, require
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.tables import Cell
from lpopt_cli.base.units import Length, format_length, parse_length
from lpopt_cli.intervals.columns import Cells
from lpopt_cli.intervals.tad_reader import AS_BOUNDARIES, read_tads, source_name
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Boundaries

log = logging.getLogger("lpopt")


def boundaries(
    tads: TadSets, *, labels: Names = (), tolerance: Length | None = None, chrom_alias: OneTable | None = None
) -> Boundaries:
    """Make one table of the boundaries of several sets.

    Parameters
    ----------
    tads
        One set of TADs or boundaries, or several, from any caller.
    labels
        A name for each set. By default, its file's stem.
    tolerance
        Ends within this distance are one boundary. By default 25 kb, or one larger bin.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.

    Returns
    -------
    Boundaries
        A row for each boundary, with the sets that have it and its strength in each. Rows never overlap.
    """
    with Request(boundaries, locals()) as request:
        sources = request.tads
        names = ChromosomeNames()
        require(bool(sources), "give at least one TAD file")
        labels = label_files(sources, request.labels, blanks=False)
        tolerance = None if request.tolerance is None else parse_length(request.tolerance, "--tolerance")
        sets = [read_tads([source], names, AS_BOUNDARIES) for source in sources]
        for source, tads in zip(sources, sets, strict=True):
            if not tads:
                log.warning("%s has no TADs", source_name(source))
        tolerance = default_tolerance(sets) if tolerance is None else tolerance
        step = guess_resolution([tad for tads in sets for tad in tads])
        margin = min(step or tolerance, tolerance // 2)
        try:
            groups = group_ends(sets, tolerance)
        except ValueError as problem:
            raise LpoptError(f"{source_name(sources)}: {problem}; correct or remove the row") from None
        rows = []
        for chrom, found in groups.items():
            for ends in found:
                start = max(ends[0].position - margin, 0)
                end = ends[-1].position + max(margin, 1)
                if ends is found[-1] and step and ends[-1].position % step and start < ends[-1].position:
                    end = ends[-1].position  # off the grid, so the chromosome ends here
                rows.append(Tad(chrom, start, end, extra=_cells(chrom, ends, labels)))
        log.info("%d boundaries, with ends within %s taken as one", len(rows), format_length(tolerance))
        columns = [
            "name",
            "score",
            "strand",
            "sets",
            *(f"{kind}_{label}" for label in labels for kind in ("in", "strength")),
        ]
        return Boundaries(rows, extra_columns=columns)


def _cells(chrom: str, ends: Sequence[End], labels: Sequence[str]) -> Cells:
    present = {end.set for end in ends}
    cells: dict[str, Cell] = {"name": f"{chrom}:{ends[len(ends) // 2].position}", "strand": ".", "sets": len(present)}
    cells["score"] = 1000 * len(present) // len(labels)
    for index, label in enumerate(labels):
        strengths = [end.strength for end in ends if end.set == index and not math.isnan(end.strength)]
        cells[f"in_{label}"], cells[f"strength_{label}"] = int(index in present), max(strengths, default=None)
    return Cells(cells)
