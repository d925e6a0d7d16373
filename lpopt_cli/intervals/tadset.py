"""The set of TADs that the API takes and returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, overload

from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.output import Outputs
from lpopt_cli.base.report import RunReport
from lpopt_cli.intervals.tad_writer import (
    BED_COLUMNS,
    as_dataframe,
    bed_row,
    choose_format,
    format_boundary_rows,
    format_tads,
    is_diff,
    padded,
)
from lpopt_cli.intervals.tads import Tad

if TYPE_CHECKING:
    import pandas as pd
    import pybedtools


class TadSet(Sequence[Tad]):
    """TADs in output order. `report` says how they were made, and is what `--report` writes."""

    def __init__(
        self, tads: Iterable[Tad] = (), *, extra_columns: Iterable[str] = (), report: RunReport | None = None
    ) -> None:
        self._tads = tuple(tads)
        self.extra_columns = tuple(extra_columns)
        self.report: RunReport = report or {}

    @overload
    def __getitem__(self, index: int) -> Tad: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Tad]: ...
    def __getitem__(self, index: int | slice) -> Tad | Sequence[Tad]:
        return self._tads[index]

    def __iter__(self) -> Iterator[Tad]:
        return iter(self._tads)

    def __len__(self) -> int:
        return len(self._tads)

    def __repr__(self) -> str:
        return f"<TadSet of {len(self)} TADs>"

    def to_dataframe(self) -> pd.DataFrame:
        """One row a TAD, with the columns of the BED output. A missing value is NaN."""

        return as_dataframe(self, self.extra_columns)

    def to_bedtool(self) -> pybedtools.BedTool:
        """The rows of the BED output."""
        import pybedtools

        rows = (pybedtools.create_interval_from_list(bed_row(tad, padded(self.extra_columns))) for tad in self)
        return pybedtools.BedTool(rows).saveas()

    def write(self, path: PathLike, *, format: str | None = None) -> None:
        """Write `bed`, `bed9` or `bedpe`, whole or not at all. By default the name decides."""

        with Outputs([path]) as outputs:
            outputs.write(path, format_set(self, format, path))


class Boundaries(TadSet):
    """Rows that each stand for one boundary, at their middle, and not for a domain."""

    def to_dataframe(self) -> pd.DataFrame:
        frame = super().to_dataframe()
        return frame if is_diff(self.extra_columns) else frame[[*BED_COLUMNS[:3], *self.extra_columns]]

    def to_bedtool(self) -> pybedtools.BedTool:
        import pybedtools

        return pybedtools.BedTool(format_set(self).partition("\n")[2], from_string=True)


def same_kind(tads: TadSet, rows: Iterable[Tad], extra_columns: Iterable[str] | None = None) -> TadSet:
    """Other rows as TADs or as boundaries, like those of a set."""
    kind = Boundaries if isinstance(tads, Boundaries) else TadSet
    return kind(rows, extra_columns=tads.extra_columns if extra_columns is None else extra_columns, report=tads.report)


def format_set(tads: TadSet, format: str | None = None, path: PathLike = "-") -> str:
    if isinstance(tads, Boundaries) and not is_diff(tads.extra_columns) and choose_format(format, path) == "bed":
        return format_boundary_rows(tads, tads.extra_columns)
    return format_tads(tads, [c for c in tads.extra_columns if c not in BED_COLUMNS], format, path)


class Differences(TadSet):
    """Every TAD that `diff` looked at, changed or not.

    `boundaries` has the same columns, with a row for a junction. `events` has a row for each change.
    """

    def __init__(
        self,
        tads: Iterable[Tad],
        *,
        extra_columns: Iterable[str],
        report: RunReport,
        boundaries: TadSet,
        events: TadSet | None = None,
    ) -> None:
        super().__init__(tads, extra_columns=extra_columns, report=report)
        self.boundaries, self.events = boundaries, TadSet() if events is None else events
