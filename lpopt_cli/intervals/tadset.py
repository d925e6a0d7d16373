"""The set of TADs that the API takes and returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.output import open_outputs
from lpopt_cli.base.report import RunReport
from lpopt_cli.intervals.columns import BED_COLUMNS, DIFF_COLUMNS, EVENT_COLUMNS, OWN_COLUMNS, find_column
from lpopt_cli.intervals.tad_writer import choose_format, format_boundary_rows, format_tads
from lpopt_cli.intervals.tads import Tad

if TYPE_CHECKING:
    import pandas as pd
    import pybedtools


Kind = Literal["TADs", "boundaries", "changes", "events"]


class TadSet(Sequence[Tad]):
    """TADs in output order.

    `kind` says what the rows are. `report` says how they were made, and is what `--report` writes. If they were called
    for a sample sheet, `by_sample` holds each sample's own set.
    """

    def __init__(
        self, tads: Iterable[Tad] = (), *, extra_columns: Iterable[str] = (), report: RunReport | None = None
    ) -> None:
        self._tads = tuple(tads)
        self.extra_columns = tuple(extra_columns)
        self.report: RunReport = report or {}
        self.by_sample: dict[str, TadSet] = {}

    @property
    def kind(self) -> Kind:
        """What the rows are: "TADs", "boundaries", the "changes" of either that diff tested, or diff's "events"."""
        if set(DIFF_COLUMNS) <= set(self.extra_columns):
            return "changes"
        if set(EVENT_COLUMNS) <= set(self.extra_columns):
            return "events"
        return "boundaries" if isinstance(self, Boundaries) else "TADs"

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
        """Return a row for each TAD, with the columns of the BED output in their own types."""
        import pandas as pd

        rows = [(t.chrom, t.start, t.end, t.name, t.score, ".", t.level, t.parent, t.pvalue, t.fold) for t in self]
        frame = pd.DataFrame(rows, columns=list(BED_COLUMNS))
        frame = frame.astype({name: kind for name in BED_COLUMNS if (kind := find_column(name).type) is not str})
        for name in self.extra_columns:
            frame[name] = _series(self, name)
        if self.kind == "boundaries":
            return frame[[*BED_COLUMNS[:3], *self.extra_columns]]
        return frame[[*BED_COLUMNS[:6], *further_columns(self)]]

    def to_bedtool(self) -> pybedtools.BedTool:
        """Return the rows of the BED output."""
        import pybedtools

        lines = format_set(self).splitlines()[1:]
        return pybedtools.BedTool(pybedtools.create_interval_from_list(line.split("\t")) for line in lines).saveas()

    def write(self, path: PathLike, *, format: str | None = None) -> None:
        """Write `bed`, `bed9` or `bedpe`, whole or not at all. By default the name decides."""

        with open_outputs() as outputs:
            outputs.claim(path, "text")
            outputs.write(path, format_set(self, format, path))


class Boundaries(TadSet):
    """Rows that each stand for one boundary, at their middle, and not for a domain."""


def same_kind(tads: TadSet, rows: Iterable[Tad], extra_columns: Iterable[str] | None = None) -> TadSet:
    """Other rows as TADs or as boundaries, like those of a set."""
    kind = Boundaries if isinstance(tads, Boundaries) else TadSet
    return kind(rows, extra_columns=tads.extra_columns if extra_columns is None else extra_columns, report=tads.report)


def _series(tads: TadSet, name: str) -> pd.Series[Any]:
    import pandas as pd

    kind = find_column(name).type
    values = [tad.value(name) for tad in tads]
    if kind is str or any(isinstance(value, str) for value in values):
        return pd.Series([tad.extra.get(name, ".") for tad in tads], dtype=object)
    if kind is float or any(isinstance(value, float) for value in values):
        return pd.Series(values, dtype=float)
    return pd.Series(values, dtype="Int64" if None in values or name.startswith("anchor") else "int64")


def further_columns(tads: TadSet) -> list[str]:
    """The columns that follow the strand. Changes have a fold for each condition, and none of their own."""
    own = [name for name in OWN_COLUMNS if name != "fold" or tads.kind != "changes"]
    return own + [name for name in tads.extra_columns if name not in BED_COLUMNS]


def format_set(tads: TadSet, format: str | None = None, path: PathLike = "-") -> str:
    format = choose_format(format, path)
    if tads.kind == "boundaries" and format == "bed":
        return format_boundary_rows(tads, tads.extra_columns)
    return format_tads(tads, further_columns(tads), format)


class Differences(TadSet):
    """Every TAD that `diff` looked at, changed or not.

    `boundaries` has the same columns, with a row for each boundary. `events` has a row for each change. `sample_folds`
    holds each tested TAD's fold in every sample, by the TAD's name.
    """

    def __init__(
        self,
        tads: Iterable[Tad],
        *,
        extra_columns: Iterable[str],
        report: RunReport,
        boundaries: TadSet,
        events: TadSet | None = None,
        sample_folds: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        super().__init__(tads, extra_columns=extra_columns, report=report)
        self.boundaries = boundaries
        self.events = TadSet() if events is None else events
        self.sample_folds = sample_folds or {}


class BoundaryDifferences(Differences, Boundaries):
    """The result of `diff` for a list of boundaries, whose rows they are."""
