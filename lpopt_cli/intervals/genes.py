"""The genes of a region, from GTF, GFF3, BED12 or plain BED."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.text import display_name, read_lines
from lpopt_cli.intervals.rows import Interval, parse_intervals

_ATTRIBUTE = re.compile(r'(\w+)(?: +"?|=)([^";]*)')
_NAMES = ("gene_name", "Name", "gene", "gene_id", "ID")


@dataclass
class Gene:
    name: str
    start: int
    end: int
    strand: str
    exons: set[tuple[int, int]] = field(default_factory=set)  # of all its transcripts


def _lines_of(path: PathLike, chrom: str) -> Iterator[tuple[int, str]]:
    """An annotation has millions of lines, so those that plainly belong elsewhere are not parsed."""
    names, known = ChromosomeNames([chrom]), {}
    for number, line in read_lines(path):
        first, tab, _ = line.partition("\t")
        if first not in known:
            known[first] = (
                not tab or first.startswith(("#", '"')) or first.lower() == "chrom" or bool(names.find(first))
            )
        if known[first]:
            yield number, line


def _bed_exons(row: Interval) -> set[tuple[int, int]]:
    lists = [cell.rstrip(",").split(",") for cell in row.fields[10:12]]
    if len(lists) < 2 or len(lists[0]) != len(lists[1]) or not all(map(str.isdecimal, lists[0] + lists[1])):
        return {(row.start, row.end)}
    return {(row.start + int(at), row.start + int(at) + int(size)) for size, at in zip(*lists, strict=True)}


def read_genes(path: PathLike, chrom: str, start: int, end: int) -> list[Gene]:
    """Transcripts of one gene, or in a BED file overlapping rows of one name, are drawn as one."""
    names = ChromosomeNames([chrom])
    genes: dict[object, Gene] = {}
    owners: dict[str, object] = {}  # the gene of each GFF3 ID, or of the last BED row of each name
    for row in parse_intervals(_lines_of(path, chrom), display_name(path)):
        if not names.find(row.chrom):
            continue
        key: object
        if row.layout.kind == "gff":
            kind, strand, notes = row.fields[2], row.fields[6], dict(_ATTRIBUTE.findall(" ".join(row.fields[8:])))
            key = notes.get("gene_id") or owners.get(notes.get("Parent", "").split(",")[0]) or notes.get("ID")
            if key is None or not (key in genes or kind.endswith(("gene", "transcript", "RNA", "exon", "CDS"))):
                continue
            owners[notes.get("ID", "")] = key
            owners.pop("", None)
            name = next((notes[note] for note in _NAMES if note in notes), "")
            exons = {(row.start, row.end)} if kind in ("exon", "CDS") else set()
        else:
            cells = [*row.fields[row.layout.positions[0] + 3 :], "", "", ""]
            named = dict(zip(row.layout.header, row.fields, strict=False))
            name, strand, exons = named.get("name", cells[0]), named.get("strand", cells[2]), _bed_exons(row)
            last = genes.get(owners.get(name))
            key = owners[name] = owners[name] if last and last.start < row.end and row.start < last.end else row.line
        gene = genes.setdefault(key, Gene(name, row.start, row.end, strand))
        gene.start, gene.end = min(gene.start, row.start), max(gene.end, row.end)
        gene.exons |= exons
    return sorted(
        (gene for gene in genes.values() if gene.start < end and gene.end > start), key=lambda gene: gene.start
    )
