"""The one reader of text rows, for every kind of table: its separators, quotes, comments, titles and header.

If a line names the columns that a kind of table needs, that header decides, and the columns may come in any order.
Without one, the kind's own rule goes by position.
"""

import logging
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import SEPARATORS, split_fields

log = logging.getLogger("lpopt")

Lines = Iterable[tuple[int, str]]
Synonyms = Sequence[str]  # the names of one column as keys, from the likeliest

NOT_DATA = re.compile(r"(track|browser)(\s|$)|sep=.$|[\s,;\"|]*$|\x1a")
_MAX_TITLE_ROWS = 5


def column_key(name: str) -> str:
    """Reduce a column's name to small letters and digits. A name of signs alone, such as +-, is kept."""
    return re.sub(r"[^a-z0-9]", "", name.lower()) or name


@dataclass(frozen=True)
class RowShape:
    """How the rows of one part of a file are split, and where they keep the columns that their kind needs."""

    separator: str | None
    kind: str = "bed"
    positions: tuple[int, ...] = (0, 1, 2)
    header: list[str] = field(default_factory=list)
    marked: bool = False  # the header starts with #

    @cached_property
    def keys(self) -> list[str]:
        return list(map(column_key, self.header))

    def column(self, *keys: str) -> int | None:
        """Find the first of these synonyms in the header. A unit in brackets is no part of a name."""
        bare = self._bare_keys
        return next((names.index(key) for key in keys for names in (self.keys, bare) if key in names), None)

    @cached_property
    def _bare_keys(self) -> list[str]:
        return [column_key(re.sub(r"\(.*\)", "", name)) for name in self.header]

    def after_row_names(self) -> "RowShape":
        """R's write.table puts a name before each row, and none for it in the header."""
        return replace(self, positions=tuple(at + 1 for at in self.positions), header=["", *self.header])


class Row(NamedTuple):
    fields: list[str]
    shape: RowShape
    source: str
    line: int

    def cell(self, column: int | None) -> str:
        return self.fields[column] if column is not None and column < len(self.fields) else ""

    def named(self, *keys: str) -> str:
        return self.cell(self.shape.column(*keys))

    def error(self, problem: object, fix: str = "correct or remove the row") -> LpoptError:
        return row_error(self.source, self.line, " ".join(self.fields), problem, fix)


def row_error(source: str, number: int, text: str, problem: object, fix: str) -> LpoptError:
    text = text.strip()[:120].replace("\t", " ")
    return LpoptError(f"{source}, line {number}: {problem} in {text!r}; {fix}")


@dataclass(frozen=True)
class TableType:
    """What the reader must know of one kind of table."""

    headers: Mapping[str, Sequence[Synonyms]]  # for each kind of row, the columns that a header must name
    shape_of: Callable[[str, RowShape | None], RowShape | None]  # of a line under a header; None if it is no data
    could_be_title: Callable[[str], bool]  # and is no damaged row
    diagnose: Callable[[str, RowShape | None], str]  # why a line is no data
    fix: str
    number_at: int | None = 1  # which of the needed columns is a whole number in every row, if any

    def header(self, line: str) -> RowShape | None:
        for separator in SEPARATORS:
            names = [name.lstrip("# ") for name in split_fields(line.rstrip().lstrip("# "), separator)]
            named = RowShape(separator, header=names, marked=line.startswith("#"))
            for kind, needed in self.headers.items():
                positions = [named.column(*synonyms) for synonyms in needed]
                if None not in positions and len(set(positions)) == len(positions):
                    return replace(named, kind=kind, positions=tuple(at or 0 for at in positions))
        return None


def read_rows(
    lines: Lines,
    source: str,
    table: TableType,
    on_header: Callable[[RowShape], None] | None = None,
    unwanted: Container[str] = (),
) -> Iterator[Row]:
    """Yield every row. Whatever is not a row, a header, a comment or a title is an error.

    Lines whose first cell is `unwanted` are passed over unread.
    """
    header: RowShape | None = None
    shape: RowShape | None = None
    width = 0  # of the last row
    titles: list[tuple[int, str]] = []
    for number, line in lines:
        if unwanted and line.partition("\t")[0] in unwanted and line.endswith("\n"):
            continue
        # Most rows look like the one before, and take the short way.
        if shape and table.number_at is not None and line[:1] != "#":
            fields = split_fields(line, shape.separator)
            at = shape.positions[table.number_at]
            if at < len(fields) == width and fields[at].isdigit():
                yield Row(fields, shape, source, number)
                continue
        text = line.strip()
        if text.startswith("##FASTA"):
            break
        if NOT_DATA.match(text):
            continue
        comment = text.lstrip('"').startswith("#")
        found = None if comment else table.shape_of(line, header)
        if found is not None:
            fields = split_fields(line, found.separator)
            cut_short = shape and table.number_at is not None and len(fields) < width and not line.endswith("\n")
            if cut_short and line.count(found.separator or "\t") < width - 1:
                raise row_error(source, number, line, "the last row is cut short", "copy the file again")
            shape = found
            width = len(fields)
            yield Row(fields, shape, source, number)
        elif header_found := table.header(line):
            header = header_found
            shape = None
            titles = []
            if on_header:
                on_header(header)
        elif not comment:
            if width or len(titles) == _MAX_TITLE_ROWS or not table.could_be_title(line):
                raise _unreadable(source, number, line, table, shape or header, titles)
            titles.append((number, line))
    if titles and not width:
        raise row_error(source, *titles[0], "no row is found", table.fix)
    for number, line in titles:
        log.info("%s, line %d: passed over as a title: %r", source, number, line.strip()[:60])


def _unreadable(
    source: str, number: int, line: str, table: TableType, shape: RowShape | None, titles: Lines
) -> LpoptError:
    """The error for a line that is no data. After a line that may be meant as a header, it lists the names that do."""
    fix = table.fix
    if shape is None and titles and table.headers:
        needed = list(table.headers.values())[-1]
        fix += ", or a header that names " + "; ".join(" or ".join(synonyms[:3]) for synonyms in needed)
    return row_error(source, number, line, table.diagnose(line, shape), fix)
