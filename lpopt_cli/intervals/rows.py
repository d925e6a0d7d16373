"""The rows of any interval file, with their chromosome, start and end. The layouts say what the rest means."""

import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import SEPARATORS, is_number, parse_coordinate, split_at_any_separator, split_fields
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.text import read_lines
from lpopt_cli.intervals.text_rows import NOT_DATA, Lines, RowShape, TableType, read_rows, row_error

log = logging.getLogger("lpopt")

_LIKE_LENGTHS = 20
_CHROMOSOME = re.compile(r"(chr)?(\d+[LR]?|[IVX]+|Y|MT?)|chr(?!om)\w+", re.IGNORECASE)
_BAD_NAME = re.compile(r"[^\S ]|[\ufffd\"\x00-\x1f]|\\x[89a-f][0-9a-f]")
_SPLIT_THOUSANDS = re.compile(r"([1-9]\d{0,2}(,\d{3})+,){2}")


def _keys(names: str) -> list[str]:
    return names.split()


# The names that tools give these columns, as `column_key` spells them.
CHROM_KEYS = _keys(
    "chrom chr chromosome seqnames seqname seqid contig chromname chromosomename chromosomescaffoldname sequencename "
    "genoname"
)
_START_KEYS = _keys(
    "start chromstart txstart genestart startposition transcriptstart genostart begin from startpos fromcoord"
)
_END_KEYS = _keys("end chromend txend geneend endposition transcriptend genoend stop to endpos tocoord")
FIRST_KEYS = (
    _keys("chrom1 chr1 chroma chra seqnames1 chromosome1 bin1chr bin1chromosome"),
    _keys("start1 x1 starta s1 chromstart1 bin1start"),
    _keys("end1 x2 stop1 enda e1 chromend1 bin1end"),
)
SECOND_KEYS = (
    _keys("chrom2 chr2 chromb chrb seqnames2 chromosome2 bin2chr bin2chromosome"),
    _keys("start2 y1 startb s2 chromstart2 bin2start"),
    _keys("end2 y2 stop2 endb e2 chromend2 bin2end"),
)
_INTERVAL_KEYS = [
    [*plain, *first, f"v{k}"]
    for k, (plain, first) in enumerate(zip((CHROM_KEYS, _START_KEYS, _END_KEYS), FIRST_KEYS, strict=True), 1)
]
PAIR_KEYS = [*([*first, *plain] for first, plain in zip(FIRST_KEYS, _INTERVAL_KEYS, strict=True)), *SECOND_KEYS]
_GFF_KEYS = [*_INTERVAL_KEYS, ["source"], ["type", "feature"], ["phase", "frame"]]
_SUMS = frozenset(("Total", "TOTAL", "total", "Sum", "SUM", "sum"))
_TOPDOM_TAGS = (["domain"], ["gap"], ["boundary"])
_FIX = "rows need a chromosome, a start and an end in whole base pairs"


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

    def named(self, *keys: str) -> str:
        return self.cell(self.shape.column(*keys))

    def error(self, problem: object, fix: str = "correct or remove the row") -> LpoptError:
        return row_error(self.source, self.line, " ".join(self.fields), problem, fix)


def _is_gff(fields: list[str]) -> bool:
    numeric = [is_number(text) for text in fields[1:5]]
    return len(fields) >= 8 and numeric == [False, False, True, True] and fields[6] in ("+", "-", ".", "?")


def _gene_prediction_column(fields: list[str]) -> int | None:
    """UCSC's genePred, refFlat and refGene tables have a chromosome, a strand and five numbers after the names."""
    for at in (1, 2) if len(fields) >= 10 else ():
        if fields[at + 1] in ("+", "-") and all(map(str.isdecimal, fields[at + 2 : at + 7])) and "," in fields[at + 7]:
            return at
    return None


def _gene_prediction_header(fields: list[str], at: int) -> list[str]:
    names = ["name"] if at == 1 else ["bin" if fields[0].isdecimal() else "geneName", "name"]
    names += ["chrom", "strand", "txStart", "txEnd", "cdsStart", "cdsEnd", "exonCount", "exonStarts", "exonEnds"]
    return [*names, "score", "name2"] if len(fields) >= at + 14 else names


def is_homer(fields: list[str]) -> bool:
    """A name, a chromosome, a start, an end and a strand. With a strand of 0 or 1, the row must not pass for BED."""
    if len(fields) < 5 or not (fields[2].isdecimal() and fields[3].isdecimal()) or float(fields[2]) > float(fields[3]):
        return False
    short_name = not is_number(fields[1]) or (len(fields[1]) <= 2 and not _CHROMOSOME.fullmatch(fields[0]))
    return short_name if fields[4] in ("0", "1") else fields[4] in ("+", "-") and (short_name or len(fields[1]) <= 2)


def fits_in_bed(chrom: str) -> bool:
    """Whether a row that starts with this name is read back as it was written."""
    odd = _BAD_NAME.search(chrom) or NOT_DATA.match(chrom) or chrom.startswith("#") or chrom in _SUMS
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
    chrom, start, end = (fields[position + 1] for position in (header.positions[:3] if header else (0, 1, 2)))
    return is_number(start) and is_number(end) and (not is_number(chrom) or (len(chrom) <= 2 and chrom != "0"))


def _fits(fields: list[str], header: RowShape) -> bool:
    """Whether a row belongs to a header. `cat` may have put a file without one after it."""
    if len(fields) <= max(header.positions) or not all(is_number(fields[i]) for i in header.positions[1:3]):
        return False
    if len(fields) == len(header.header) or header.positions[:3] != (0, 1, 2):
        return True
    is_bed9 = len(fields) == 9 and fields[6:8] == fields[1:3]
    return not is_bed9 and _is_bedpe(fields) == (header.kind == "bedpe")


def _shape(line: str, header: RowShape | None) -> RowShape | None:
    """The layout of a row of data, under the header in force if the row fits it. None if it is no data."""
    for separator in (header.separator, *SEPARATORS) if header else SEPARATORS:
        fields = split_fields(line, separator)
        if header and _has_row_name(fields, header):
            return replace(header.after_row_names(), separator=separator, marked=False)
        if header and _fits(fields, header):
            return RowShape(separator, header.kind, header.positions, header.header)
        if _is_gff(fields):
            return RowShape(separator, "gff", (0, 3, 4))
        if (at := _gene_prediction_column(fields)) is not None:
            return RowShape(separator, "bed", (at, at + 2, at + 3), _gene_prediction_header(fields, at))
        if is_homer(fields):
            return RowShape(separator, "bed", (1, 2, 3))
        for first in (0, 1):  # TopDom's table has a bin number before each coordinate, and may have R's row names
            if fields[first + 5 : first + 6] in _TOPDOM_TAGS and all(map(is_number, fields[first + 1 : first + 5])):
                return RowShape(separator, "bed", (first, first + 2, first + 4))
        if len(fields) >= 3 and is_number(fields[1]) and is_number(fields[2]):
            return RowShape(separator, "bedpe", (0, 1, 2, 3, 4, 5)) if _is_bedpe(fields) else RowShape(separator)
        if _has_row_name(fields, None) and _CHROMOSOME.fullmatch(fields[1]):
            return RowShape(separator, "bed", (1, 2, 3))
    return None


def _parse(fields: list[str], shape: RowShape) -> tuple[str, int, int]:
    """Raises ValueError with the cause."""
    at_chrom, at_start, at_end = shape.positions[:3]
    count = len(fields)
    if count <= at_end or count <= at_start or count <= at_chrom:
        raise ValueError("there are too few columns")
    chrom = fields[at_chrom]
    start = parse_coordinate(fields[at_start], "start")
    end = parse_coordinate(fields[at_end], "end")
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
        if count <= max(shape.positions) or fields[shape.positions[3]] != chrom:
            raise ValueError("the two halves of the pair are not on one chromosome")
        second = [parse_coordinate(fields[at], "second position") for at in shape.positions[4:]]
        if second[1] < second[0]:
            raise ValueError("the second end is before the second start")
        start, end = min(start, second[0]), max(end, second[1])
    elif (
        start < 1000
        and count != len(shape.header)
        and shape.separator in (",", None)
        and _SPLIT_THOUSANDS.match(",".join(fields[1:]) + ",")
    ):
        raise ValueError("the numbers seem to be split at their thousands separators")
    return chrom, start, end


def could_be_title(line: str) -> bool:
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
    lines: Lines,
    source: str,
    on_header: Callable[[RowShape], None] | None = None,
    chroms: ChromosomeNames | None = None,
) -> Iterator[Interval]:
    """Given `chroms`, the rows of any other chromosome may be passed over, once one of them has been read."""
    unwanted: set[str] = set()
    for fields, shape, _, number in read_rows(lines, source, _INTERVALS, on_header, unwanted):
        try:
            row = Interval(*_parse(fields, shape), fields, shape, source, number)
        except ValueError as problem:
            raise row_error(source, number, (shape.separator or " ").join(fields), problem, _FIX) from None
        if chroms is not None and shape.positions[0] == 0 and not chroms.find(row.chrom):
            unwanted.add(row.chrom)
        yield row


def names_intervals(header: str) -> bool:
    return _INTERVALS.header(header) is not None


def _diagnose(line: str, shape: RowShape | None) -> str:
    fields = split_at_any_separator(line, 3)
    if shape is None and len(fields) >= 8 and not is_number(fields[1]) and fields[6] in ("+", "-", ".", "?"):
        shape = RowShape(None, "gff", (0, 3, 4))
    try:
        _parse(fields, shape or RowShape(None))
    except ValueError as problem:
        return str(problem)
    return "the columns cannot be told apart"


_INTERVALS = TableType(
    {"bedpe": PAIR_KEYS, "gff": _GFF_KEYS, "bed": _INTERVAL_KEYS}, _shape, could_be_title, _diagnose, _FIX
)
