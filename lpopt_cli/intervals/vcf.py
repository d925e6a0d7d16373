"""The records of a VCF file, and the junctions of its structural variants, after version 4.4 of the specification."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lpopt_cli.base.fields import MISSING, is_number, parse_coordinate, split_fields
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.text import VCF_MARKS, read_lines
from lpopt_cli.intervals.pairs import pair_shape
from lpopt_cli.intervals.rows import could_be_title
from lpopt_cli.intervals.text_rows import Row, RowShape, TableType, read_rows

VCF_KEYS = [["chrom"], ["pos"], ["ref"], ["alt"]]
STRANDS_OF_TYPE = {"DEL": ["+-"], "DUP": ["-+"], "INV": ["++", "--"]}
_FIXED_COLUMNS = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"]
_DELLY_STRANDS = {"3to5": "+-", "5to3": "-+", "3to3": "++", "5to5": "--"}
_BREAKEND = re.compile(
    r"(?P<before>[^][]*)(?P<bracket>[][])(?P<chrom>[^][]+):(?P<position>\d+)(?P=bracket)(?P<after>[^][]*)"
)
_BASES = re.compile(r"[ACGTNacgtn]+")
_SHORTEST_STRUCTURAL = 50  # bases; by convention a shorter deletion is an indel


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
        ends = " to ".join(f"{end.chrom}:{end.position}{end.strand}" for end in (self.first, self.second))
        return f"{self.name} ({ends})"


def junctions_between(
    name: str, chroms: Sequence[str], positions: Sequence[int], strands: Sequence[str]
) -> list[Junction]:
    """Make a junction for each pair of strands. Raises ValueError if those are none."""
    if any(len(pair) != 2 or set(pair) - {"+", "-"} for pair in strands):
        raise ValueError(f"the strands must each be + or -, not {strands[0]!r}")
    return [Junction(name, *sorted(map(Breakend, chroms, positions, pair))) for pair in strands]


def vcf_shape(line: str, header: RowShape | None) -> RowShape | None:
    """Find the shape of a record. `grep` and `bcftools view -H` leave one without its header."""
    if header is not None:
        shape = pair_shape(line, header)
        return shape if shape and len(split_fields(line, shape.separator)) >= min(len(header.header), 8) else None
    fields = line.split("\t")
    alleles = len(fields) >= 8 and fields[1].isdecimal() and re.fullmatch(r"[ACGTNacgtn]+", fields[3])
    if alleles and re.match(r"[][<.*ACGTNacgtn]", fields[4]) and not is_number(fields[4]):
        return RowShape("\t", "vcf", (0, 1, 3, 4), _FIXED_COLUMNS)
    return None


def is_vcf(path: PathLike) -> bool:
    for _, line in read_lines(path):
        if line.lstrip('"').startswith(VCF_MARKS) or _VCF.header(line):
            return True
        if line.strip() and not line.lstrip('"').startswith("#"):
            return vcf_shape(line, None) is not None
    return False


_VCF = TableType(
    {"vcf": VCF_KEYS},
    vcf_shape,
    lambda line: len(line.split()) < len(_FIXED_COLUMNS) and could_be_title(line),
    lambda line, _: "there are too few columns" if len(line.split()) < 8 else "POS is not a number",
    "a VCF record has CHROM, POS, ID, REF, ALT, QUAL, FILTER and INFO",
)


def read_vcf(path: PathLike) -> Iterator[Row]:
    record_layout(display_name(path), "VCF")
    return read_rows(read_lines(path), display_name(path), _VCF)


def info_of(text: str) -> dict[str, str]:
    return {key: value for key, _, value in (entry.partition("=") for entry in text.split(";"))}


def record_span(row: Row) -> tuple[str, int, int]:
    """The bases of the reference that a record covers, 0-based and half-open. Raises ValueError with the cause."""
    chrom, position, reference, _ = map(row.cell, row.shape.positions)
    start = max(parse_coordinate(position, "position") - 1, 0)
    info = info_of(row.named("info"))
    end = info.get("END", "") if info.get("CHR2", chrom) == chrom else ""
    return chrom, start, max(start + len(reference), int(end) if end.isdecimal() else 0)


def vcf_junctions(row: Row) -> list[Junction]:
    """The junctions of all of a record's alleles. Raises ValueError with the cause."""
    chrom, position, reference, alternatives = map(row.cell, row.shape.positions)
    start = parse_coordinate(position, "position")
    info = info_of(row.named("info"))
    name = row.named("id").partition(";")[0]
    alleles = alternatives.split(",")
    junctions = []
    for index, allele in enumerate(alleles):
        # These keys have a value for each allele.
        of_allele = info | {
            key: values[index]
            for key in ("SVLEN", "EVENT")
            if len(values := info.get(key, "").split(",")) == len(alleles)
        }
        if "[" in allele or "]" in allele:
            event = of_allele.get("EVENT", "")
            junctions += _breakend_junctions(name if event in MISSING else event, chrom, start, allele)
        elif _BASES.fullmatch(allele) and len(reference) - len(allele) >= _SHORTEST_STRUCTURAL:
            kept = _shared_start(reference, allele)
            kept_after = _shared_start(reference[kept:][::-1], allele[kept:][::-1])
            ends = start - 1 + kept, start - 1 + len(reference) - kept_after
            junctions += junctions_between(name, (chrom, chrom), ends, STRANDS_OF_TYPE["DEL"])
        elif allele not in ("*", "<*>", "<NON_REF>"):
            junctions += _typed_junctions(name, chrom, start, allele, of_allele, len(alleles) > 1)
    return junctions


def _shared_start(first: str, second: str) -> int:
    """How many bases two sequences begin with alike."""
    differing = (at for at, (a, b) in enumerate(zip(first, second, strict=False)) if a.upper() != b.upper())
    return next(differing, min(len(first), len(second)))


def _breakend_junctions(name: str, chrom: str, position: int, allele: str) -> list[Junction]:
    """In t[p[ and t]p] the bases up to POS are kept, and ] keeps those up to p. A contig's name may hold colons."""
    found = _BREAKEND.fullmatch(allele)
    if found is None or bool(found["before"]) == bool(found["after"]):
        raise ValueError(f"the breakend {allele!r} is incomplete")
    if found["chrom"].startswith("<"):  # an inserted contig, and no place in the reference
        return []
    strands = ("+" if found["before"] else "-") + ("+" if found["bracket"] == "]" else "-")
    bases = position, parse_coordinate(found["position"], "position")
    positions = [max(base - (strand == "-"), 0) for base, strand in zip(bases, strands, strict=True)]
    return junctions_between(name, (chrom, found["chrom"]), positions, [strands])


def _stated_strands(info: Mapping[str, str]) -> list[str]:
    """The strands that Delly, Manta, Sniffles, SURVIVOR or LUMPY give in INFO."""
    if info.get("CT") in _DELLY_STRANDS:
        return [_DELLY_STRANDS[info["CT"]]]
    if "INV3" in info or "INV5" in info:
        return ["++" if "INV3" in info else "--"]
    return re.findall(r"(?:^|,)([+-]{2})", info.get("STRANDS", ""))


def _typed_junctions(
    name: str, chrom: str, start: int, allele: str, info: Mapping[str, str], among_others: bool
) -> list[Junction]:
    """Those of a symbolic allele such as <DEL>, or of a record that has only SVTYPE."""
    kind = re.split("[:>]", allele[1:])[0] if allele.startswith("<") else info.get("SVTYPE", "")
    other = info.get("CHR2") or chrom
    strands = _stated_strands(info)
    if kind in STRANDS_OF_TYPE and other == chrom:
        one_side_stated = info.keys() & {"CT", "INV3", "INV5"} and strands
        strands = strands if one_side_stated else STRANDS_OF_TYPE[kind]
    elif kind not in ("TRA", "BND", "CTX", *STRANDS_OF_TYPE):
        return []
    # END belongs to the longest allele, so among several each goes by its own length.
    keys = ("SVLEN", "END") if among_others and other == chrom else ("POS2", "END", "SVLEN")
    key = next((key for key in keys if info.get(key, "") not in MISSING), None)
    if not strands or key is None or (key == "SVLEN" and other != chrom):
        return []
    end = parse_coordinate(info[key].lstrip("-"), "end") + (start if key == "SVLEN" else 0)
    if other == chrom and end < start and kind in STRANDS_OF_TYPE:
        raise ValueError("END is before POS")
    return junctions_between(name, (chrom, other), (start, end), strands)
