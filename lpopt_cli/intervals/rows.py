"""The rows of any interval file, with their chromosome, start and end. The layouts say what the rest means."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from lpopt_cli.base.chromosomes import ChromosomeNames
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
    (
        "chrom",
        "chr",
        "chromosome",
        "chr1",
        "chrom1",
        "seqnames",
        "seqname",
        "seqid",
        "contig",
        "chromname",
        "sequencename",
        "v1",
    ),
    ("start", "chromstart", "x1", "start1", "begin", "from", "startpos", "fromcoord", "v2"),
    ("end", "chromend", "x2", "end1", "stop", "to", "endpos", "tocoord", "v3"),
)
_SUMS = frozenset(("Total", "TOTAL", "total", "Sum", "SUM", "sum"))
_TOPDOM_TAGS = (["domain"], ["gap"], ["boundary"])
_FIX = "rows need a chromosome, a start and an end in whole base pairs"


@dataclass(frozen=True)
class RowShape:
    """Where the rows of one part of a file keep their coordinates."""

    separator: str | None
    kind: Literal["bed", "bedpe", "gff"] = "bed"
    positions: tuple[int, ...] = (0, 1, 2)  # of chromosome, start and end
    header: list[str] = field(default_factory=list)
    marked: bool = False  # the header starts with #

    @cached_property
    def keys(self) -> list[str]:
        """The header's names in small letters and digits alone."""
        return [re.sub(r"[^a-z0-9]", "", name.lower()) for name in self.header]

    def column(self, *keys: str) -> int | None:
        return next((self.keys.index(key) for key in keys if key in self.keys), None)


class Interval(NamedTuple):
    """One row, as 0-based, half-open coordinates."""

    chrom: str
    start: int
    end: int
    fields: list[str]
    shape: RowShape
    source: str
    line: int

    def cell(self, column: int | None) -> str:
        return self.fields[column] if column is not None and column < len(self.fields) else ""

    def error(self, problem: object, fix: str = "correct or remove the row") -> LpoptError:
        return _row_error(self.source, self.line, " ".join(self.fields), problem, fix)


def _row_error(source: str, number: int, text: str, problem: object, fix: str) -> LpoptError:
    text = text.strip().replace("\t", " ")
    return LpoptError(f"{source}, line {number}: {problem} in {text[:120]!r}; {fix}")


def _header(line: str) -> RowShape | None:
    """The layout that a line names, if it names a chromosome, a start and an end column."""
    for separator in SEPARATORS:
        names = [name.lstrip("# ") for name in split_fields(line.lstrip("# "), separator)]
        keys = [re.sub(r"[^a-z0-9]", "", re.sub(r"\(.*\)", "", name.lower())) for name in names]
        positions = tuple(next((i for i, key in enumerate(keys) if key in known), -1) for known in _COLUMNS)
        if -1 not in positions:
            if keys[positions[0] + 3 : positions[0] + 4] in (["chr2"], ["chrom2"]):
                return RowShape(separator, "bedpe", positions, names, line.startswith("#"))
            return RowShape(separator, "gff" if keys[1] == "source" else "bed", positions, names, line.startswith("#"))
    return None


def _is_gff(fields: list[str]) -> bool:
    numeric = [is_number(text) for text in fields[1:5]]
    return len(fields) >= 8 and numeric == [False, False, True, True] and fields[6] in ("+", "-", ".", "?")


def is_homer(fields: list[str]) -> bool:
    """A name, a chromosome, a start, an end and a strand. With a strand of 0 or 1, the row must not pass for BED."""
    if len(fields) < 5 or not (fields[2].isdecimal() and fields[3].isdecimal()) or float(fields[2]) > float(fields[3]):
        return False
    short_name = not is_number(fields[1]) or (len(fields[1]) <= 2 and not _CHROMOSOME.fullmatch(fields[0]))
    return short_name if fields[4] in ("0", "1") else fields[4] in ("+", "-") and (short_name or len(fields[1]) <= 2)


def fits_in_bed(chrom: str) -> bool:
    """Whether a row that starts with this name is read back as it was written."""
    odd = _BAD_NAME.search(chrom) or _NOT_DATA.match(chrom) or chrom.startswith("#") or chrom in _SUMS
    return not odd and chrom == chrom.strip()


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


def _has_row_name(fields: list[str], header: RowShape | None) -> bool:
    """R's write.table puts a name before each row, and none for it in the header."""
    if header is None:
        if len(fields) < 4 or is_number(fields[1]) or not re.fullmatch(r"(.+-)?\d+", fields[0]):
            return False
    elif len(fields) != len(header.header) + 1 or header.marked:
        return False
    chrom, start, end = (fields[position + 1] for position in (header.positions if header else (0, 1, 2)))
    return is_number(start) and is_number(end) and (not is_number(chrom) or (len(chrom) <= 2 and chrom != "0"))


def _fits(fields: list[str], header: RowShape) -> bool:
    """Whether a row belongs to a header. `cat` may have put a file without one after it."""
    if len(fields) <= max(header.positions) or not all(is_number(fields[i]) for i in header.positions[1:]):
        return False
    if len(fields) == len(header.header) or header.positions != (0, 1, 2):
        return True
    is_bed9 = len(fields) == 9 and fields[6:8] == fields[1:3]
    return not is_bed9 and _is_bedpe(fields) == (header.kind == "bedpe")


def _shape(line: str, header: RowShape | None) -> RowShape | None:
    """The layout of a row of data, under the header in force if the row fits it. None if it is no data."""
    for separator in (header.separator, *SEPARATORS) if header else SEPARATORS:
        fields = split_fields(line, separator)
        if header and _has_row_name(fields, header):
            return RowShape(separator, header.kind, tuple(k + 1 for k in header.positions), ["", *header.header])
        if header and _fits(fields, header):
            return RowShape(separator, header.kind, header.positions, header.header)
        if _is_gff(fields):
            return RowShape(separator, "gff", (0, 3, 4))
        if is_homer(fields):
            return RowShape(separator, "bed", (1, 2, 3))
        for first in (0, 1):  # TopDom's table has a bin number before each coordinate, and may have R's row names
            if fields[first + 5 : first + 6] in _TOPDOM_TAGS and all(map(is_number, fields[first + 1 : first + 5])):
                return RowShape(separator, "bed", (first, first + 2, first + 4))
        if len(fields) >= 3 and is_number(fields[1]) and is_number(fields[2]):
            return RowShape(separator, "bedpe" if _is_bedpe(fields) else "bed")
        if _has_row_name(fields, None) and _CHROMOSOME.fullmatch(fields[1]):
            return RowShape(separator, "bed", (1, 2, 3))
    return None


def _parse(fields: list[str], shape: RowShape) -> tuple[str, int, int]:
    """Raises ValueError with the cause."""
    at_chrom, at_start, at_end = shape.positions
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
    if shape.kind == "gff":
        if start == 0:
            raise ValueError("the start is 0, but GFF and GTF count from 1")
        start -= 1
    elif shape.kind == "bedpe":
        if len(fields) < at_chrom + 6 or fields[at_chrom + 3] != chrom:
            raise ValueError("the two halves of the pair are not on one chromosome")
        second = (
            parse_coordinate(fields[at_chrom + 4], "second start"),
            parse_coordinate(fields[at_chrom + 5], "second end"),
        )
        if second[1] < second[0]:
            raise ValueError("the second end is before the second start")
        start, end = min(start, second[0]), max(end, second[1])
    elif start < 1000 and shape.separator in (",", None) and _SPLIT_THOUSANDS.match(",".join(fields[1:]) + ","):
        raise ValueError("the numbers seem to be split at their thousands separators")
    return chrom, start, end


def _could_be_title(line: str) -> bool:
    """A row that is no data may be passed over only if it cannot be a damaged row of data."""
    fields = split_at_any_separator(line, 3)
    numbers = [is_number(text) for text in fields[1:3]]
    if "\t" in line.strip():
        return not any(numbers) and not _CHROMOSOME.fullmatch(fields[0])
    return not _CHROMOSOME.fullmatch(fields[0]) and not (numbers[:1] == [True] and len(fields[1]) > 4)


def read_intervals(path: PathLike, chroms: ChromosomeNames | None = None) -> Iterator[Interval]:
    """Every row of a file. Whatever is not a row, a header, a comment or a title is an error."""
    return parse_intervals(read_lines(path), display_name(path), chroms=chroms)


def parse_intervals(
    lines: Iterable[tuple[int, str]],
    source: str,
    on_header: Callable[[RowShape], None] | None = None,
    chroms: ChromosomeNames | None = None,
) -> Iterator[Interval]:
    """Given `chroms`, the rows of any other chromosome may be passed over, once one of them has been read."""
    unwanted: set[str] = set()
    header: RowShape | None = None
    shape: RowShape | None = None
    width = 0  # of the last row
    titles: list[tuple[int, str]] = []
    for number, line in lines:
        if unwanted and line.partition("\t")[0] in unwanted and line.endswith("\n"):
            continue
        # Most rows look like the one before, and take the short way.
        fields = split_fields(line, shape.separator) if shape and line[0:1] != "#" else []
        if not (shape and len(fields) == width and fields[shape.positions[1]].isdigit()):
            text = line.strip()
            if text.startswith("##FASTA"):
                break
            if _NOT_DATA.match(text):
                continue
            comment = text.lstrip('"').startswith("#")
            found = None if comment else _shape(line, header)
            if found is None:
                if named := _header(line.rstrip()):
                    header, shape, titles = named, None, []
                    if on_header:
                        on_header(header)
                elif not comment:
                    if width or len(titles) == _MAX_TITLE_ROWS or not _could_be_title(line):
                        raise _row_error(source, number, line, _diagnose(line, shape or header), _FIX)
                    titles.append((number, line))
                continue
            fields = split_fields(line, found.separator)
            if shape and len(fields) < width and not line.endswith("\n"):
                raise _row_error(source, number, line, "the last row is cut short", "copy the file again")
            shape, width = found, len(fields)
        try:
            row = Interval(*_parse(fields, shape), fields, shape, source, number)
        except ValueError as problem:
            raise _row_error(source, number, line, problem, _FIX) from None
        if chroms is not None and shape.positions[0] == 0 and not chroms.find(row.chrom):
            unwanted.add(row.chrom)
        yield row
    if titles and not width:
        raise _row_error(source, *titles[0], "no interval is found", _FIX)
    for number, line in titles:
        log.info("%s, line %d: passed over as a title: %r", source, number, line.strip()[:60])


def _diagnose(line: str, shape: RowShape | None) -> str:
    fields = split_at_any_separator(line, 3)
    if shape is None and len(fields) >= 8 and not is_number(fields[1]) and fields[6] in ("+", "-", ".", "?"):
        shape = RowShape(None, "gff", (0, 3, 4))
    try:
        _parse(fields, shape or RowShape(None))
    except ValueError as problem:
        return str(problem)
    return "the columns cannot be told apart"
