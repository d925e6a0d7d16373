"""Genes, and the layouts of their files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.fields import MISSING, is_number
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.labels import one_line
from lpopt_cli.intervals.layouts import Layout, rows_by_layout
from lpopt_cli.intervals.rows import Interval, read_intervals

_ATTRIBUTE = re.compile(r'([\w.-]+)(?: +"([^"]*)"?|=([^;]*)| +([^";]*))')  # GTF's quoted, GFF3's, and GTF's bare values
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*[mK]")  # as grep --color leaves them
_NAME_ATTRIBUTES = ("gene_name", "Name", "gene", "gene_id", "geneID", "ID")
_NAME_COLUMNS = (
    *("genename", "externalgenename", "symbol", "genesymbol", "hgncsymbol", "mgisymbol", "name2", "gene", "name"),
    *("geneid", "genestableid", "ensemblgeneid", "entrezgeneid", "entrezid", "locustag", "id", "transcriptid"),
)
_NAME_FIX = "name the column of the genes' names gene_name, symbol, name or gene_id"
_STRANDS = {"+": "+", "1": "+", "+1": "+", "-": "-", "-1": "-", "\u2212": "-", "plus": "+", "minus": "-"}
_COUNTS_FROM_ONE = ("genestart", "startposition", "transcriptstart")  # BioMart's columns
_SAME_LOCUS = 50_000  # between transcripts that share a gene's ID or name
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
        self._parents: dict[str, str] = {}
        self._names: dict[str, str] = {}  # of the genes, and of other features that have no parent

    def add_gff(self, row: Interval) -> None:
        kind = row.named("type", "feature") or row.fields[2]
        strand = row.named("strand") or row.cell(6)
        attributes = _attributes(row)
        identifier = attributes.get("ID", "")
        parent = attributes.get("Parent", "").split(",")[0]
        name = next((attributes[key] for key in _NAME_ATTRIBUTES if attributes.get(key)), "")
        name = unquote(name) if identifier or parent else name  # GFF3 escapes commas and the like
        if kind.endswith("gene"):  # its own parent may be an operon
            parent = ""
        elif identifier and not parent and (gene := attributes.get("geneID") or attributes.get("gene_id")):
            parent = gene  # the file has no rows for its genes
            self._names.setdefault(gene, attributes.get("gene_name") or attributes.get("gene") or gene)
        if identifier and parent and identifier != parent:
            self._parents[identifier] = parent
        elif identifier and (kind.endswith("gene") or identifier not in self._names):
            self._names[identifier] = name
        owner = parent or identifier or attributes.get("gene_id")
        if owner and kind.endswith(_GENE_PARTS):
            exons = {(row.start, row.end)} if kind in ("exon", "CDS") else set()
            self._add((owner, attributes.get("transcript_id", "")), Gene(name, row.start, row.end, strand, exons))

    def add_bed(self, row: Interval) -> None:
        name = _table_name(row)
        start = max(row.start - 1, 0) if _counts_from_one(row) else row.start
        gene = Gene(name, start, row.end, _table_strand(row), _table_exons(row) or {(start, row.end)})
        self._add((name or f"line {row.line}", str(row.line)), gene)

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
            if root in latest and part.start < latest[root].end + _SAME_LOCUS:
                latest[root].absorb(part)
            else:
                part.name = one_line(_COLOUR_CODE.sub("", self._names.get(root) or part.name))
                latest[root] = part
                yield part


def _attributes(row: Interval) -> dict[str, str]:
    """Read column 9. A table from R's rtracklayer has a column for each attribute instead."""
    if row.shape.header and row.shape.column("attributes", "attribute", "group") is None:
        return {name: cell for name, cell in zip(row.shape.header, row.fields, strict=False) if cell not in MISSING}
    text = row.named("attributes", "attribute", "group") or " ".join(row.fields[8:])
    return {
        key: (quoted or assigned or bare).strip().strip('"') for key, quoted, assigned, bare in _ATTRIBUTE.findall(text)
    }


def _in_bed_order(row: Interval) -> bool:
    first = row.shape.positions[0]
    return row.shape.positions == (first, first + 1, first + 2)


def _table_name(row: Interval) -> str:
    """Take the name from the likeliest column that holds one. A table of places alone names its genes by those."""
    shape = row.shape
    if columns := [column for key in _NAME_COLUMNS if (column := shape.column(key)) is not None]:
        return next((row.cell(column) for column in columns if row.cell(column) not in MISSING), "")
    name = row.cell(shape.positions[0] + 3)
    if max(len(shape.header), len(row.fields)) <= max(shape.positions) + 1 == shape.positions[0] + 3:
        return ""
    # A number may be an Entrez ID in BED, but under a header that does not say so it may be anything.
    is_other = name in _STRANDS or name in (str(row.end - row.start), str(row.end - row.start + 1))
    is_other = is_other or (is_number(name) and bool(shape.header or not name.isdecimal()))
    described = shape.keys[shape.positions[0] + 3 :][:1]
    if (
        is_other
        or not _in_bed_order(row)
        or any(re.search("strand|type|score|source|description", key) for key in described)
    ):
        raise row.error("no column holds the gene's name", _NAME_FIX)
    return "" if name in MISSING else name


def _table_strand(row: Interval) -> str:
    column = row.shape.column("strand", "genestrand", "orientation")
    if column is None:
        first = row.shape.positions[0]
        cells = row.fields[first + 5 : first + 6] if row.shape.header else row.fields[first + 4 : first + 6]
        return next((cell for cell in reversed(cells) if cell in ("+", "-")), ".")
    if row.cell(column) not in (*_STRANDS, *MISSING, "*", "?", "0"):
        raise row.error(f"the strand is {row.cell(column)!r}", "write it as + or -, or as 1 or -1")
    return _STRANDS.get(row.cell(column), ".")


def _counts_from_one(row: Interval) -> bool:
    """BioMart's tables do, and so do R's ranges, whose width includes both ends."""
    if row.shape.column(*_COUNTS_FROM_ONE) == row.shape.positions[1]:
        return True
    return row.named("width") == str(row.end - row.start + 1)


def _whole_numbers(first: str, second: str) -> list[tuple[int, int]]:
    """Pair the items of two lists with commas. Empty unless both hold as many whole numbers."""
    lists = [cell.rstrip(",").split(",") for cell in (first, second)]
    if len(lists[0]) != len(lists[1]) or not all(item.isdecimal() and len(item) < 15 for item in lists[0] + lists[1]):
        return []
    return [(int(a), int(b)) for a, b in zip(*lists, strict=True)]


def _table_exons(row: Interval) -> set[tuple[int, int]]:
    """Read UCSC's lists of exons, or the blocks of BED12."""
    if exons := _whole_numbers(row.named("exonstarts"), row.named("exonends")):
        return set(exons)
    blocks = _whole_numbers(row.named("blocksizes"), row.named("blockstarts", "chromstarts"))
    blocks = blocks or ([] if row.shape.header else _whole_numbers(row.cell(10), row.cell(11)))
    if any(size + offset > row.end - row.start for size, offset in blocks):
        raise row.error("a block reaches past the gene's end")
    return {(row.start + offset, row.start + offset + size) for size, offset in blocks}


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
