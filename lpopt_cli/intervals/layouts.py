"""The choice of a file's layout from a list of named ones, and the check of every row against it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import TypeVar

from lpopt_cli.base.log import record_layout
from lpopt_cli.intervals.rows import Interval

_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Layout:
    name: str
    fits: Callable[[Interval], object]


AnyLayout = TypeVar("AnyLayout", bound=Layout)


def rows_by_layout(
    rows: Iterable[Interval], layouts: Sequence[AnyLayout], fix: str
) -> Iterator[tuple[AnyLayout, list[Interval]]]:
    """The rows in portions, each with the first layout that most of them fit. A row that does not fit it is an error.

    `cat` may have joined files of several layouts, so one is chosen anew where the columns change.
    """
    recorded = set()
    for _, part in groupby(
        rows, lambda row: (row.shape, 0 if row.shape.header or row.shape.kind == "gff" else len(row.fields))
    ):
        layout = None
        while portion := list(islice(part, _ROWS_AT_ONCE)):
            sample = portion[:: max(len(portion) // 100, 1)]
            layout = layout or next((each for each in layouts if _most_fit(each, sample)), None)
            if layout is None:
                raise portion[0].error("the columns fit no layout that lpopt knows", fix)
            for row in portion:
                if not layout.fits(row):
                    raise row.error(f"the row does not fit the file's layout, {layout.name},")
            if layout.name not in recorded:
                recorded.add(layout.name)
                record_layout(portion[0].source, layout.name)
            yield layout, portion


def _most_fit(layout: Layout, rows: Sequence[Interval]) -> bool:
    return 2 * sum(bool(layout.fits(row)) for row in rows) > len(rows)
