"""Genes, and the layouts of their files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.fields import MISSING
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.labels import one_line
from lpopt_cli.intervals.layouts import Layout, rows_by_layout
from lpopt_cli.intervals.rows import Interval, read_intervals

_ATTRIBUTE = re.compile(r'(\w+)(?: +"?|=)([^";]*)')
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*[mK]")  # as grep --color leaves them
_NAME_ATTRIBUTES = ("gene_name", "Name", "gene", "gene_id", "ID")
_NAME_COLUMNS = ("genename", "symbol", "genesymbol", "name2", "gene", "name", "geneid", "id")
_SAME_LOCUS = 50_000  # between transcripts that share a gene's ID
_GENE_PARTS = ("gene", "transcript", "RNA", "exon", "CDS")

_GFF = Layout("GTF or GFF3", lambda row: row.shape.kind == "gff")
GENE_LAYOUTS = (
    _GFF,
    Layout("table of genes with a header", lambda row: row.shape.header),
    Layout("BED genes", lambda row: row.shape.kind == "bed"),
)


@dataclass
class Gene:
    name: str
    start: int
    end: int
    strand: str
    exons: set[tuple[int, int]] = field(default_factory=set)  # of all its transcripts

    @property
    def transcription_start(self) -> int:
        return max(self.end - 1, self.start) if self.strand == "-" else self.start

    def absorb(self, other: "Gene") -> None:
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)
        self.name = self.name or other.name
        self.exons |= other.exons


class _Annotation:
    """The transcripts and other parts of one chromosome's genes, in any order."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], Gene] = {}  # by the ID of their gene or parent, and their own
        self._reach = 0  # parts of one gene that are nearer than this are one locus
        self._parents: dict[str, str] = {}
        self._names: dict[str, str] = {}  # of the features that have no parent

    def add_gff(self, row: Interval) -> None:
        kind, text = row.fields[2], " ".join(row.fields[8:])
        attributes = dict(_ATTRIBUTE.findall(text))
        self._reach = _SAME_LOCUS
        identifier, parent = attributes.get("ID", ""), attributes.get("Parent", "").split(",")[0]
        name = next((attributes[key] for key in _NAME_ATTRIBUTES if key in attributes), "")
        name = unquote(name) if identifier or parent else name  # GFF3 escapes commas and the like
        if identifier and parent:
            self._parents[identifier] = parent
        elif identifier:
            self._names.setdefault(identifier, name)
        owner = parent or identifier or attributes.get("gene_id")
        if owner and kind.endswith(_GENE_PARTS):
            exons = {(row.start, row.end)} if kind in ("exon", "CDS") else set()
            self._add(
                (owner, attributes.get("transcript_id", "")), Gene(name, row.start, row.end, row.fields[6], exons)
            )

    def add_bed(self, row: Interval) -> None:
        shape, first = row.shape, row.shape.positions[0]
        name_column, strand_column = shape.column(*_NAME_COLUMNS), shape.column("strand")
        name = row.cell(first + 3 if name_column is None else name_column)
        strand = row.cell(first + 5 if strand_column is None else strand_column)
        name = "" if name in MISSING else name
        self._add((name or str(row.line), str(row.line)), Gene(name, row.start, row.end, strand, _bed_exons(row)))

    def _add(self, key: tuple[str, str], part: Gene) -> None:
        if self._parts.setdefault(key, part) is not part:
            self._parts[key].absorb(part)

    def _root(self, identifier: str) -> str:
        for _ in range(10):  # deeper than any real file, and so an end to a loop of parents
            identifier = self._parents.get(identifier, identifier)
        return identifier

    def genes(self) -> Iterator[Gene]:
        """The parts of one gene that lie together are one. Those that lie far apart are copies of it."""
        latest: dict[str, Gene] = {}
        for (owner, _), part in sorted(self._parts.items(), key=lambda item: (item[1].start, -item[1].end, item[0])):
            root = self._root(owner)
            if root in latest and part.start < latest[root].end + self._reach:
                latest[root].absorb(part)
            else:
                part.name = one_line(_COLOUR_CODE.sub("", self._names.get(root) or part.name))
                latest[root] = part
                yield part


def _bed_exons(row: Interval) -> set[tuple[int, int]]:
    lists = [cell.rstrip(",").split(",") for cell in row.fields[10:12]]
    if len(lists) < 2 or len(lists[0]) != len(lists[1]) or not all(map(str.isdecimal, lists[0] + lists[1])):
        return {(row.start, row.end)}
    if any(float(size) + float(offset) > row.end - row.start for size, offset in zip(*lists, strict=True)):
        raise row.error("a block reaches past the gene's end")
    return {(row.start + int(at), row.start + int(at) + int(size)) for size, at in zip(*lists, strict=True)}


def read_all_genes(path: PathLike, chroms: Iterable[str] | None = None) -> dict[str, list[Gene]]:
    """Each chromosome's genes, by start. Given `chroms`, only theirs are read, under those names."""
    names = ChromosomeNames(chroms or ())
    annotations: dict[str, _Annotation] = {}
    rows = read_intervals(path, None if chroms is None else names)
    for layout, portion in rows_by_layout(rows, GENE_LAYOUTS, "give genes as GTF, GFF3 or BED"):
        for row in portion:
            if chrom := names.adopt(row.chrom) if chroms is None else names.find(row.chrom):
                if chrom not in annotations:
                    annotations[chrom] = _Annotation()
                (annotations[chrom].add_gff if layout is _GFF else annotations[chrom].add_bed)(row)
    return {chrom: list(annotation.genes()) for chrom, annotation in annotations.items()}
