"""The table of `cooltools insulation`, which has a row for every bin and marks those that are boundaries."""

import logging
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts.boundaries import between
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import Tad

log = logging.getLogger("lpopt")

_TRUE = ("true", "1", "t", "1.0")


def recognizes(rows: Sequence[Interval]) -> bool:
    return any(name.startswith(("is_boundary_", "log2_insulation_score")) for name in rows[0].shape.header)


def _flag_column(first: Interval, wanted: int | None) -> str:
    windows = [int(found[1]) for name in first.shape.header if (found := re.fullmatch(r"is_boundary_(\d+)", name))]
    if not windows:
        raise LpoptError(
            f"{first.source}: is an insulation table that marks no boundaries; run cooltools insulation with "
            "--threshold, or keep the boundaries' rows and read them with lpopt filter --as boundaries"
        )
    if wanted is not None and wanted not in windows:
        raise LpoptError(
            f"{first.source}: has no window of {wanted}; --insulation-window takes {abbreviate_list(windows)}"
        )
    if wanted is None and len(windows) > 1:
        log.warning(
            "%s: is an insulation table with the windows %s, of which the first is read; lpopt filter "
            "--insulation-window chooses another",
            *(first.source, abbreviate_list(windows)),
        )
    return f"is_boundary_{wanted or windows[0]}"


def read(rows: Sequence[Interval], options: TadFileOptions) -> Iterator[Tad]:
    """No domain joins two of the table's regions, and one that is mostly bad bins is left out."""
    flag = _flag_column(rows[0], options.window)
    groups: dict[tuple[str, str], tuple[list[tuple[int, int]], list[int]]] = {}
    for row in rows:
        cells = dict(zip(row.shape.header, row.fields, strict=False))
        boundaries, bad = groups.setdefault((row.chrom, cells.get("region", "")), ([], []))
        if cells.get(flag, "").lower() in _TRUE:
            boundaries.append((row.start, row.end))
        if cells.get("is_bad_bin", "").lower() in _TRUE:
            bad.append(row.start)
    width = max(row.end - row.start for row in rows)
    log.info("%s: is an insulation table, so the domains between its boundaries are read", rows[0].source)
    for (chrom, _), (boundaries, bad) in groups.items():
        bad.sort()
        for tad in between(chrom, boundaries):
            if 2 * width * (bisect_left(bad, tad.end) - bisect_left(bad, tad.start)) <= tad.end - tad.start:
                yield tad


def read_boundaries(rows: Sequence[Interval], options: TadFileOptions) -> Iterator[Tad]:
    flag = _flag_column(rows[0], options.window)
    header = rows[0].shape.header
    strength = flag.replace("is_boundary", "boundary_strength")
    for row in rows:
        if row.cell(header.index(flag)).lower() in _TRUE:
            cell = row.cell(header.index(strength)) if strength in header else ""
            yield Tad(row.chrom, row.start, row.end, extra={"strength": cell or ".", "feature": "boundary"})
