"""The junctions of structural variants, from VCF, BEDPE, or the lists of Hi-C callers."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product

from lpopt_cli.base.fields import MISSING, SEPARATORS, is_number, parse_coordinate, parse_number, split_fields
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.sources import TextSource, display_name
from lpopt_cli.base.text import read_lines
from lpopt_cli.intervals.pairs import diagnose_pair, is_junction_tad, pair_places, pair_shape
from lpopt_cli.intervals.rows import FIRST_KEYS, PAIR_KEYS, SECOND_KEYS, could_be_title
from lpopt_cli.intervals.text_rows import Row, RowShape, TableType, read_rows
from lpopt_cli.intervals.vcf import STRANDS_OF_TYPE, Junction, is_vcf, junctions_between, read_vcf, vcf_junctions

log = logging.getLogger("lpopt")

_TYPE = re.compile(r"(?:^<?|(?:^|;)(?:SV)?TYPE[:=]<?)(DEL|DUP|INV)(?:ETION|LICATION|ERSION)?\b", re.IGNORECASE)
_STRAND_PAIRS = ("++", "+-", "-+", "--")
_SAME_BREAKPOINT = 1000  # base pairs
_NAME_KEYS = ("variant", "name", "id", "svid", "variantid")
_TYPE_KEYS = ("svtype", "type", "svclass", "class", "info", "infoa", "name")
_POINT_KEYS = [
    FIRST_KEYS[0],
    ["pos1", "position1", "posa", "breakpoint1"],
    SECOND_KEYS[0],
    ["pos2", "position2", "posb", "breakpoint2"],
]
_FIX = "give VCF, or BEDPE with the strands in columns 9 and 10 or under the names strand1 and strand2"


def _shape(line: str, header: RowShape | None) -> RowShape | None:
    if header is not None:
        return pair_shape(line, header)
    for separator in SEPARATORS:
        fields = split_fields(line, separator)
        if len(fields) >= 9 and {fields[4], fields[8]} <= {"+", "-"} and is_number(fields[2]):
            return RowShape(separator, "hic_breakfinder", (1, 2, 3, 5, 6, 7))
        if len(fields) >= 5 and fields[2] in _STRAND_PAIRS:
            return RowShape(separator, "points", (0, 3, 1, 4))
    return pair_shape(line, None)


_VARIANTS = TableType({"points": _POINT_KEYS, "bedpe": PAIR_KEYS}, _shape, could_be_title, diagnose_pair, _FIX)


def _cell(row: Row, keys: Sequence[str], position: int, fits: Callable[[str], object]) -> str:
    """Take a column by its name. Go by position only if no name is known, and the cell fits."""
    if (column := row.shape.column(*keys)) is not None:
        return row.cell(column)
    in_bedpe_order = row.shape.positions == (0, 1, 2, 3, 4, 5)
    return row.cell(position) if in_bedpe_order and fits(row.cell(position)) else ""


def _is_strand(cell: str) -> bool:
    return cell in ("+", "-")


def _strands(row: Row) -> str:
    """Both strands as one word, or an empty one if the row gives none."""
    if not row.shape.header:
        at = 6 if all(map(_is_strand, (row.cell(6), row.cell(7)))) and not _is_strand(row.cell(8)) else 8
        return "".join(cell for cell in (row.cell(at), row.cell(at + 1)) if cell not in MISSING)
    if row.shape.column(*_STRAND_PAIRS) is not None:  # EagleC's probability of each
        return max(_STRAND_PAIRS, key=lambda pair: parse_number(row.named(pair) or "0", "probability"))
    if (both := row.named("strands", "orientation", "strand")) in _STRAND_PAIRS:
        return both
    cells = (
        _cell(row, ("strand1", "stranda", "str1"), 8, _is_strand),
        _cell(row, ("strand2", "strandb", "str2"), 9, _is_strand),
    )
    return "".join(cell for cell in cells if cell not in MISSING)


def _types(row: Row) -> list[str]:
    """The types that the row's cells name, from the column that is likeliest to hold one."""
    if row.shape.column(*_TYPE_KEYS[:-1]) is not None:
        cells = [row.named(key) for key in _TYPE_KEYS]
    else:
        cells = [*row.fields[10:], *row.fields[6:8]]
    return [found[1].upper() for cell in cells if (found := _TYPE.search(cell))]


def _name(row: Row) -> str:
    if not row.shape.header and is_junction_tad(row):
        return row.fields[10]
    return _cell(row, _NAME_KEYS, 6, lambda cell: not _is_strand(cell))


def _layout(row: Row) -> str:
    if row.shape.kind == "points":
        return "NeoLoopFinder or EagleC"
    if is_junction_tad(row):
        return "TADs of lpopt call-sv"
    # Arima's pipeline writes hic_breakfinder's blocks as BEDPE, with the strands in columns 7 and 8.
    as_bedpe = "logp" in row.shape.keys or (not row.shape.header and all(map(_is_strand, (row.cell(6), row.cell(7)))))
    return "hic_breakfinder" if row.shape.kind == "hic_breakfinder" or as_bedpe else "BEDPE"


def _table_junctions(row: Row, layout: str) -> list[Junction]:
    """Raises ValueError with the cause."""
    cells = list(map(row.cell, row.shape.positions))
    if row.shape.kind == "points":
        positions = [parse_coordinate(cell, "position") for cell in cells[1::2]]
        return junctions_between(
            _name(row), cells[::2], positions, [_strands(row) if row.shape.header else row.fields[2]]
        )
    if (places := pair_places(row)) is None:
        return []
    chroms = [chrom for chrom, _, _ in places]
    strands = [row.fields[4] + row.fields[8] if row.shape.kind == "hic_breakfinder" else _strands(row)]
    if layout != "BEDPE":  # the breakpoint is at a block's end for +, and at its start for -
        positions = [end if sign == "+" else start for (_, start, end), sign in zip(places, strands[0], strict=False)]
        return junctions_between(_name(row), chroms, positions, strands)
    types = _types(row)
    if not strands[0]:
        if not types or chroms[0] != chroms[1]:
            return []
        strands = STRANDS_OF_TYPE[types[0]]
        places.sort()
    elif types[:1] == ["INV"] and len(row.fields) > 10 and strands[0] in STRANDS_OF_TYPE["INV"]:
        strands = sorted(STRANDS_OF_TYPE["INV"], key=lambda pair: pair != strands[0])  # LUMPY lists one of the two
    middles = [(start + end + (sign == "+")) // 2 for (_, start, end), sign in zip(places, strands[0], strict=False)]
    return junctions_between(_name(row), chroms, middles, strands)


class _DistinctJunctions:
    """Junctions in their order, without those whose breakpoints both lie near an earlier one's."""

    def __init__(self) -> None:
        self.junctions: list[Junction] = []
        self._by_place: dict[tuple[object, ...], list[Junction]] = {}

    def add(self, junction: Junction) -> None:
        _, first, second = junction
        sides = first.chrom, first.strand, second.chrom, second.strand
        row, column = (end.position // _SAME_BREAKPOINT for end in (first, second))
        for near in product((row - 1, row, row + 1), (column - 1, column, column + 1)):
            for _, other_first, other_second in self._by_place.get((*sides, *near), ()):
                apart = max(abs(first.position - other_first.position), abs(second.position - other_second.position))
                if apart <= _SAME_BREAKPOINT:
                    return
        self._by_place.setdefault((*sides, row, column), []).append(junction)
        self.junctions.append(junction)


def read_junctions(path: PathLike, *, pass_only: bool = False) -> list[Junction]:
    """Read the distinct junctions, in the file's order. A breakend and its mate are one."""
    path = path if isinstance(path, TextSource) else TextSource(path)
    source = display_name(path)
    in_vcf = is_vcf(path)
    distinct = _DistinctJunctions()
    passed_over = Counter[str]()
    failed = 0
    layout = "VCF" if in_vcf else None
    without_strands: Row | None = None
    for row in read_vcf(path) if in_vcf else read_rows(read_lines(path), source, _VARIANTS):
        if layout is None:
            layout = _layout(row)
            record_layout(source, layout)
        if row.named("filter", "filters").upper() not in ("", ".", "PASS", "NA"):
            failed += 1
            if pass_only:
                continue
        try:
            junctions = vcf_junctions(row) if in_vcf else _table_junctions(row, layout)
        except ValueError as problem:
            raise row.error(problem) from None
        if not junctions and in_vcf:
            passed_over[row.named("alt") if row.named("alt").startswith("<") else "small or unpaired variants"] += 1
        elif not junctions and pair_places(row) is None:
            passed_over["with an unknown end"] += 1
        elif not junctions:
            passed_over["without strands or a type"] += 1
            without_strands = without_strands or row
        for junction in junctions:
            name = re.sub(r'^[=+@-]|[\s"\x00-\x1f]', "_", "" if junction.name in MISSING else junction.name)
            distinct.add(junction._replace(name=name or f"line{row.line}"))
    if without_strands and not distinct.junctions:
        raise without_strands.error("the strands are missing", _FIX)
    if failed and pass_only:
        log.info("%s: %d records failed their FILTER, and are left out", source, failed)
    elif failed:
        log.warning("%s: %d records failed their FILTER, and are used; --pass-only leaves them out", source, failed)
    if passed_over:
        kinds = ", ".join(f"{count} {kind}" for kind, count in passed_over.most_common(5))
        log.warning("%s: records that join no two places are left out: %s", source, kinds)
    if not distinct.junctions:
        log.warning("%s: holds no deletion, inversion or translocation", source)
    return distinct.junctions
