"""The one reader of interval files: BED and its kin, BEDPE and Arrowhead lists, GFF and GTF."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import SEPARATORS, is_number, parse_coordinate, split_at_any_separator, split_fields
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.text import display_name, read_lines

log = logging.getLogger("lpopt")

_MAX_TITLE_ROWS = 5
_LIKE_LENGTHS = 20
_NOT_DATA = re.compile(r"(track|browser)(\s|$)|sep=.$|[\s,;\"|]*$|\x1a")
_CHROMOSOME = re.compile(r"(chr)?(\d+[LR]?|[IVX]+|Y|MT?)|chr(?!om)\w+", re.IGNORECASE)
_BAD_NAME = re.compile(r"[^\S ]|[\ufffd\"\x00-\x1f]")
_SPLIT_THOUSANDS = re.compile(r"([1-9]\d{0,2}(,\d{3})+,){2}")
_COLUMNS = (
    ("chrom", "chr", "chromosome", "chr1", "chrom1", "seqnames", "seqname", "seqid", "contig", "chromname", "v1"),
    ("start", "chromstart", "x1", "start1", "begin", "from", "startpos", "fromcoord", "v2"),
    ("end", "chromend", "x2", "end1", "stop", "to", "endpos", "tocoord", "v3"),
)
_SUMS = frozenset(("Total", "TOTAL", "total", "Sum", "SUM", "sum"))
_FIX = "rows need a chromosome, a start and an end in whole base pairs"


@dataclass(frozen=True)
class Layout:
    """How the rows of one stretch of a file are laid out."""

    separator: str | None
    kind: Literal["bed", "bedpe", "gff"] = "bed"
    positions: tuple[int, ...] = (0, 1, 2)  # of chromosome, start and end
    header: list[str] = field(default_factory=list)
    marked: bool = False  # the header starts with #


class Interval(NamedTuple):
    """One row, as 0-based, half-open coordinates."""

    chrom: str
    start: int
    end: int
    fields: list[str]
    layout: Layout
    source: str
    line: int

    def error(self, problem: object, fix: str = "correct or remove the row") -> LpoptError:
        return _row_error(self.source, self.line, " ".join(self.fields), problem, fix)


def _row_error(source: str, number: int, text: str, problem: object, fix: str) -> LpoptError:
    text = text.strip().replace("\t", " ")
    return LpoptError(f"{source}, line {number}: {problem} in {text[:120]!r}; {fix}")


def _header(line: str) -> Layout | None:
    """The layout that a line names, if it names a chromosome, a start and an end column."""
    for separator in SEPARATORS:
        names = [name.lstrip("# ") for name in split_fields(line.lstrip("# "), separator)]
        keys = [re.sub(r"[^a-z0-9]", "", re.sub(r"\(.*\)", "", name.lower())) for name in names]
        positions = tuple(next((i for i, key in enumerate(keys) if key in known), -1) for known in _COLUMNS)
        if -1 not in positions:
            if keys[positions[0] + 3 : positions[0] + 4] in (["chr2"], ["chrom2"]):
                return Layout(separator, "bedpe", positions, names, line.startswith("#"))
            return Layout(separator, "gff" if keys[1] == "source" else "bed", positions, names, line.startswith("#"))
    return None


def _is_gff(fields: list[str]) -> bool:
    numeric = [is_number(text) for text in fields[1:5]]
    return len(fields) >= 8 and numeric == [False, False, True, True] and fields[6] in ("+", "-", ".", "?")


def _is_bedpe(fields: list[str]) -> bool:
    if len(fields) < 6 or not (is_number(fields[4]) and is_number(fields[5])):
        return False
    if fields[3] != fields[0]:
        return fields[3][:3] == "chr" and bool(_CHROMOSOME.fullmatch(fields[3]))
    # A BED's name can equal its chromosome by chance, but a pair's halves are intervals of like length.
    try:
        first, second = (parse_coordinate(fields[k + 1], "end") - parse_coordinate(fields[k], "start") for k in (1, 4))
    except ValueError:
        return False
    return second >= 0 and max(first, second, 1) <= _LIKE_LENGTHS * max(min(first, second), 1)


def _has_row_name(fields: list[str], header: Layout | None) -> bool:
    """R's write.table puts a name before each row, and none for it in the header."""
    if header is None:
        if len(fields) < 4 or is_number(fields[1]) or not re.fullmatch(r"(.+-)?\d+", fields[0]):
            return False
    elif len(fields) != len(header.header) + 1 or header.marked:
        return False
    chrom, start, end = (fields[position + 1] for position in (header.positions if header else (0, 1, 2)))
    return is_number(start) and is_number(end) and (not is_number(chrom) or (len(chrom) <= 2 and chrom != "0"))


def _fits(fields: list[str], header: Layout) -> bool:
    """Whether a row belongs to a header. `cat` may have put a file without one after it."""
    if len(fields) <= max(header.positions) or not all(is_number(fields[i]) for i in header.positions[1:]):
        return False
    if len(fields) == len(header.header) or header.positions != (0, 1, 2):
        return True
    is_bed9 = len(fields) == 9 and fields[6:8] == fields[1:3]
    return not is_bed9 and _is_bedpe(fields) == (header.kind == "bedpe")


def _shape(line: str, header: Layout | None) -> Layout | None:
    """The layout of a row of data, under the header in force if the row fits it. None if it is no data."""
    for separator in (header.separator, *SEPARATORS) if header else SEPARATORS:
        fields = split_fields(line, separator)
        if header and _has_row_name(fields, header):
            return Layout(separator, header.kind, tuple(k + 1 for k in header.positions), ["", *header.header])
        if header and _fits(fields, header):
            return Layout(separator, header.kind, header.positions, header.header)
        if _is_gff(fields):
            return Layout(separator, "gff", (0, 3, 4))
        if len(fields) >= 3 and is_number(fields[1]) and is_number(fields[2]):
            return Layout(separator, "bedpe" if _is_bedpe(fields) else "bed")
        if _has_row_name(fields, None) and _CHROMOSOME.fullmatch(fields[1]):  # or HOMER's peak name
            return Layout(separator, "bed", (1, 2, 3))
    return None


def _parse(fields: list[str], layout: Layout) -> tuple[str, int, int]:
    """Raises ValueError with the cause."""
    at_chrom, at_start, at_end = layout.positions
    count = len(fields)
    if count <= at_end or count <= at_start or count <= at_chrom:
        raise ValueError("there are too few columns")
    chrom, start, end = (
        fields[at_chrom],
        parse_coordinate(fields[at_start], "start"),
        parse_coordinate(fields[at_end], "end"),
    )
    if not chrom.isalnum() and (not chrom or _BAD_NAME.search(chrom)):
        raise ValueError("the chromosome name is empty, or holds a quote or a character that is not UTF-8")
    if chrom in _SUMS:
        raise ValueError("the row is a spreadsheet's total")
    if end < start:
        raise ValueError("the end is before the start")
    if layout.kind == "gff":
        if start == 0:
            raise ValueError("the start is 0, but GFF and GTF count from 1")
        start -= 1
    elif layout.kind == "bedpe":
        if len(fields) < at_chrom + 6 or fields[at_chrom + 3] != chrom:
            raise ValueError("the two halves of the pair are not on one chromosome")
        second = (
            parse_coordinate(fields[at_chrom + 4], "second start"),
            parse_coordinate(fields[at_chrom + 5], "second end"),
        )
        if second[1] < second[0]:
            raise ValueError("the second end is before the second start")
        start, end = min(start, second[0]), max(end, second[1])
    elif start < 1000 and layout.separator in (",", None) and _SPLIT_THOUSANDS.match(",".join(fields[1:]) + ","):
        raise ValueError("the numbers seem to be split at their thousands separators")
    return chrom, start, end


def _could_be_title(line: str) -> bool:
    """A row that is no data may be passed over only if it cannot be a damaged row of data."""
    fields = split_at_any_separator(line, 3)
    numbers = [is_number(text) for text in fields[1:3]]
    if "\t" in line.strip():
        return not any(numbers) and not _CHROMOSOME.fullmatch(fields[0])
    return not _CHROMOSOME.fullmatch(fields[0]) and not (numbers[:1] == [True] and len(fields[1]) > 4)


def read_intervals(path: PathLike) -> Iterator[Interval]:
    """Every row of a file. Whatever is not a row, a header, a comment or a title is an error."""
    return parse_intervals(read_lines(path), display_name(path))


def parse_intervals(
    lines: Iterable[tuple[int, str]], source: str, on_header: Callable[[Layout], None] | None = None
) -> Iterator[Interval]:
    header: Layout | None = None
    layout: Layout | None = None
    width = 0  # of the last row
    titles: list[tuple[int, str]] = []
    for number, line in lines:
        # Most rows look like the one before, and take the short way.
        fields = split_fields(line, layout.separator) if layout and line[0:1] != "#" else []
        if not (layout and len(fields) == width and fields[layout.positions[1]].isdigit()):
            text = line.strip()
            if text.startswith("##FASTA"):
                break
            if _NOT_DATA.match(text):
                continue
            comment = text.lstrip('"').startswith("#")
            shape = None if comment else _shape(line, header)
            if shape is None:
                if named := _header(line.rstrip()):
                    header, layout, titles = named, None, []
                    if on_header:
                        on_header(header)
                elif not comment:
                    if width or len(titles) == _MAX_TITLE_ROWS or not _could_be_title(line):
                        raise _row_error(source, number, line, _diagnose(line, layout or header), _FIX)
                    titles.append((number, line))
                continue
            fields = split_fields(line, shape.separator)
            if layout and len(fields) < width and not line.endswith("\n"):
                raise _row_error(source, number, line, "the last row is cut short", "copy the file again")
            layout, width = shape, len(fields)
        try:
            yield Interval(*_parse(fields, layout), fields, layout, source, number)
        except ValueError as problem:
            raise _row_error(source, number, line, problem, _FIX) from None
    if titles and not width:
        raise _row_error(source, *titles[0], "no interval is found", _FIX)
    for number, line in titles:
        log.info("%s, line %d: passed over as a title: %r", source, number, line.strip()[:60])


def _diagnose(line: str, layout: Layout | None) -> str:
    try:
        _parse(split_at_any_separator(line, 3), layout or Layout(None))
    except ValueError as problem:
        return str(problem)
    return "the columns cannot be told apart"
