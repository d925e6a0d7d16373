"""The junctions of structural variants, from VCF, BEDPE, or the lists of two Hi-C callers."""

import io
import logging
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import MISSING, is_number, parse_coordinate, split_at_any_separator
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.text import display_name, read_lines
from lpopt_cli.intervals.junction_tads import is_junction_tad

log = logging.getLogger("lpopt")

_STRANDS = {"DEL": ["+-"], "DUP": ["-+"], "INV": ["++", "--"]}
_DELLY_STRANDS = {"3to5": "+-", "5to3": "-+", "3to3": "++", "5to5": "--"}
_TYPE = re.compile(r"(?:\w*TYPE[:=])?<?(DEL|DUP|INV)(?:ETION|LICATION|ERSION)?\b", re.IGNORECASE)
_SAME_BREAKPOINT = 1000  # base pairs
_VCF_HEADER = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"


class Breakend(NamedTuple):
    """At + the derivative chromosome keeps what lies before the position, and at - what follows it."""

    chrom: str
    position: int  # between two bases, counted from 0
    strand: str


class Junction(NamedTuple):
    name: str  # of its variant
    first: Breakend
    second: Breakend

    def __str__(self) -> str:
        ends = " to ".join(f"{end.chrom}:{end.position}{end.strand}" for end in self[1:3] if isinstance(end, Breakend))
        return f"{self.name} ({ends})"

    def is_near(self, other: "Junction") -> bool:
        pairs = ((self.first, other.first), (self.second, other.second))
        return all(a[::2] == b[::2] and abs(a.position - b.position) <= _SAME_BREAKPOINT for a, b in pairs)


def _junctions(name: str, chroms: Sequence[str], positions: Sequence[int], strands: Sequence[str]) -> list[Junction]:
    """One for each pair of strands."""
    if any(len(pair) != 2 or set(pair) - {"+", "-"} for pair in strands):
        raise ValueError(f"the strands must each be + or -, not {strands[0]!r}")
    return [Junction(name, *sorted(map(Breakend, chroms, positions, pair))) for pair in strands]


def _bedpe(fields: list[str]) -> list[Junction]:
    """A breakpoint lies in the middle of its interval. Without strands, the variant's type must give them."""
    intervals = [(parse_coordinate(fields[k], "start"), parse_coordinate(fields[k + 1], "end")) for k in (1, 4)]
    if any(start > end for start, end in intervals):
        raise ValueError("an end is before its start")
    kinds = [found[1].upper() for field in (*fields[10:], *fields[6:8]) if (found := _TYPE.match(field))]
    strands = ["".join(fields[8:10])]
    if set(fields[8:10]) <= MISSING:
        if not kinds or fields[0] != fields[3]:
            raise ValueError("the strands are missing from columns 9 and 10")
        strands, intervals = _STRANDS[kinds[0]], sorted(intervals)
    elif "INV" in kinds[: len(fields) > 10] and strands[0] in _STRANDS["INV"]:  # LUMPY lists one of the two junctions
        strands = sorted(_STRANDS["INV"], key=lambda pair: pair != strands[0])
    positions = [(start + end + (sign == "+")) // 2 for (start, end), sign in zip(intervals, strands[0], strict=False)]
    return _junctions(fields[6] if len(fields) > 6 else "", fields[0:4:3], positions, strands)


def _at_outer_ends(
    name: str, chroms: Sequence[str], intervals: Sequence[Sequence[str]], strands: str
) -> list[Junction]:
    ends = (interval[sign == "+"] for interval, sign in zip(intervals, strands, strict=False))
    return _junctions(name, chroms, [parse_coordinate(end, "position") for end in ends], [strands])


def _eaglec(fields: list[str]) -> list[Junction]:
    positions = [parse_coordinate(field, "position") for field in fields[3:5]]
    return _junctions("", fields[:2], positions, [fields[2]])


class _Layout(NamedTuple):
    name: str
    fits: Callable[[list[str]], bool]
    read: Callable[[list[str]], list[Junction]]


_LAYOUTS = (
    _Layout(
        "TADs of lpopt call-sv",
        is_junction_tad,
        lambda f: _at_outer_ends(f[10], f[0:4:3], (f[1:3], f[4:6]), f[8] + f[9]),
    ),
    _Layout(
        "hic_breakfinder",
        lambda f: len(f) >= 9 and f[4] in ("+", "-") and f[8] in ("+", "-"),
        lambda f: _at_outer_ends("", f[1:6:4], (f[2:4], f[6:8]), f[4] + f[8]),
    ),
    _Layout("NeoLoopFinder or EagleC", lambda f: len(f) >= 5 and f[2] in ("++", "+-", "-+", "--"), _eaglec),
    _Layout("BEDPE", lambda f: len(f) >= 6, _bedpe),
)


def _vcf_layout() -> _Layout:
    import vcfpy

    parser: Any = vcfpy.Reader.from_stream(io.TextIOWrapper(io.BytesIO(_VCF_HEADER.encode()), "ascii")).parser

    def read(fields: list[str]) -> list[Junction]:
        parse_coordinate(fields[1], "position")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about keys that our own header does not define
                record = parser.parse_line("\t".join(fields[:8]) + "\n")
        except Exception as error:  # vcfpy passes on whatever its conversions raise
            raise ValueError(f"the record cannot be parsed ({error})") from None
        return [junction for allele in record.ALT for junction in _of_allele(record, allele)]

    return _Layout("VCF", lambda fields: len(fields) >= 8, read)


def _of_allele(record: Any, allele: Any) -> list[Junction]:
    def info(key: str) -> str | None:
        value = record.INFO.get(key)
        return None if value in (None, []) else str(value[0] if isinstance(value, list) else value)

    name = record.ID[0] if record.ID else ""
    if getattr(allele, "mate_chrom", None) is not None:
        # vcfpy's orientations are the opposite of BEDPE's strands. A position is the last base that is kept.
        strands = "".join("+-"[side == "+"] for side in (allele.orientation, allele.mate_orientation))
        positions = [at - (sign == "-") for at, sign in zip((record.POS, allele.mate_pos), strands, strict=True)]
        return _junctions(info("EVENT") or name, (record.CHROM, allele.mate_chrom), positions, [strands])
    if re.search(r"[][]", text := str(getattr(allele, "value", ""))):
        raise ValueError(f"the breakend {text!r} is incomplete")
    kind = text.partition(":")[0] if allele.type == "SYMBOLIC" else info("SVTYPE") or ""
    named = _DELLY_STRANDS.get(info("CT") or "") or "++" * ("INV3" in record.INFO) or "--" * ("INV5" in record.INFO)
    if kind not in _STRANDS and not (kind in ("TRA", "BND") and named):
        return []
    if (text := info("POS2") or info("END") or info("SVLEN") or "") == "":
        raise ValueError(f"the {kind} has no END")
    end = parse_coordinate(text.lstrip("-"), "end") + (0 if info("POS2") or info("END") else record.POS)
    if (other := info("CHR2") or record.CHROM) == record.CHROM and end < record.POS:
        raise ValueError("END is before POS")
    return _junctions(name, (record.CHROM, other), (record.POS, end), [named] if named else _STRANDS[kind])


def _rows(path: PathLike) -> Iterator[tuple[int, list[str], bool]]:
    """Each row's number and fields, and whether the file is VCF."""
    is_vcf, seen = False, False
    for number, line in read_lines(path):
        is_vcf |= line.lstrip('"').startswith(("##fileformat=VCF", "#CHROM\tPOS\tID"))
        if line.strip(' \t\n,;"\x1a') and not line.lstrip('"').startswith(("#", "track ", "browser ")):
            fields = split_at_any_separator(line, 5)
            if is_vcf or seen or len(fields) < 5 or any(map(is_number, fields[:6])):  # else it is a header
                yield number, fields, is_vcf
            seen = True


def read_junctions(path: PathLike) -> list[Junction]:
    """The distinct junctions, in the file's order. A breakend and its mate are one."""
    source, layout, passed_over = display_name(path), None, Counter[str]()
    found: dict[tuple[str, str], list[Junction]] = {}
    junctions = []
    for number, fields, is_vcf in _rows(path):
        try:
            if layout is None:
                layout = (
                    _vcf_layout() if is_vcf else next((each for each in _LAYOUTS if each.fits(fields)), _LAYOUTS[-1])
                )
                record_layout(source, layout.name)
            if not layout.fits(fields):
                raise ValueError(f"the row has too few columns for {layout.name}, or does not fit it")
            of_row = layout.read(fields)
        except ValueError as problem:
            text = " ".join(fields)[:120]
            raise LpoptError(f"{source}, line {number}: {problem} in {text!r}; correct or remove the row") from None
        if not of_row:
            passed_over[fields[4] if fields[4].startswith("<") else "small or unpaired variants"] += 1
        for junction in of_row:
            alike = found.setdefault((junction.first.chrom, junction.second.chrom), [])
            if not any(map(junction.is_near, alike)):
                name = re.sub(r'^[=+@-]|[\s"\x00-\x1f]', "_", "" if junction.name in MISSING else junction.name)
                alike.append(junction)
                junctions.append(junction._replace(name=name or f"line{number}"))
    if passed_over:
        kinds = ", ".join(f"{count} {kind}" for kind, count in passed_over.most_common(5))
        log.warning("%s: records that join no two places are left out: %s", source, kinds)
    if not junctions:
        log.warning("%s: holds no deletion, inversion or translocation", source)
    return junctions
