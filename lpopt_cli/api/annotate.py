"""The genes in TADs."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, replace

from lpopt_cli.analysis.genes import GeneIndex, gene_name, read_gene_index
from lpopt_cli.api.shared.arguments import OneTable, OneTadSet, check_standard_input
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.errors import require
from lpopt_cli.base.fields import is_number, parse_number
from lpopt_cli.base.tables import Cell, Table, spreadsheet_text
from lpopt_cli.intervals.columns import format_columns, holds_numbers
from lpopt_cli.intervals.junction_tads import junction_tad_parts, read_tads_or_junction_tads
from lpopt_cli.intervals.tad_writer import BED_COLUMNS, OWN_COLUMNS, is_diff
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Boundaries, TadSet, same_kind

_GENE_COLUMNS = ("n_genes", "genes")


@dataclass(frozen=True)
class AnnotateRequest:
    """
    tads: Any caller's TADs, or the rows of diff, call_sv or boundaries.
    genes: Genes, as GTF, GFF3 or BED. A gene lies where its transcription starts.
    by_gene: Give a row for each gene, with its innermost TAD and that TAD's columns.
    """

    tads: OneTadSet
    _: KW_ONLY
    genes: OneTable
    by_gene: bool = False


@public_function(AnnotateRequest)
def annotate(request: AnnotateRequest) -> TadSet | Table:
    """The same rows with the columns `n_genes` and `genes`. The rows of `call_sv`, or those of genes, are a Table."""
    check_standard_input([request.tads, request.genes])
    tads = read_tads_or_junction_tads(request.tads)
    if isinstance(tads, Table):
        require(not request.by_gene, "--by-gene does not take the rows of call-sv; run annotate without it")
        parts = [junction_tad_parts(record) for record in tads.records()]
        index = read_gene_index(request.genes, dict.fromkeys(part[0] for pair in parts for part in pair))
        records = [record | index.cells(pair) for record, pair in zip(tads.records(), parts, strict=True)]
        columns = list(dict.fromkeys([*tads.columns, *_GENE_COLUMNS]))
        return Table(tads.title, columns, [[record[name] for name in columns] for record in records])
    index = read_gene_index(request.genes, dict.fromkeys(tad.chrom for tad in tads))
    if request.by_gene:
        return _by_gene(tads, index)
    cells = (format_columns(index.cells([(tad.chrom, tad.start, tad.end)])) for tad in tads)
    rows = [replace(tad, extra={**tad.extra, **extra}) for tad, extra in zip(tads, cells, strict=True)]
    return same_kind(tads, rows, dict.fromkeys([*tads.extra_columns, *_GENE_COLUMNS]))


def _tad_cells(tad: Tad, columns: Collection[str]) -> list[Cell]:
    cells: dict[str, Cell] = {name: None if cell == "." else cell for name, cell in tad.extra.items()}
    for name, cell in tad.extra.items():
        if holds_numbers(name) and is_number(cell):
            cells[name] = int(cell) if cell.isdecimal() else parse_number(cell, name)
    cells |= {"tad": tad.name, **{name: getattr(tad, name) for name in OWN_COLUMNS}}
    return [cells.get(name) for name in columns]


def _by_gene(tads: TadSet, index: GeneIndex) -> Table:
    """A gene in no TAD has no values in the TAD's columns."""
    columns = ["tad", *(() if isinstance(tads, Boundaries) and not is_diff(tads.extra_columns) else OWN_COLUMNS)]
    columns = columns[:-1] if is_diff(tads.extra_columns) else columns
    columns += [name for name in tads.extra_columns if name not in (*BED_COLUMNS, *_GENE_COLUMNS)]
    homes, rows = index.innermost(tads), list[list[Cell]]()
    for chrom, genes in index.genes.items():
        for number, gene in sorted(enumerate(genes), key=lambda pair: (pair[1].start, pair[1].end)):
            home, strand = homes.get((chrom, number)), gene.strand if gene.strand in ("+", "-") else "."
            cells: list[Cell] = [None] * len(columns) if home is None else _tad_cells(home, columns)
            rows.append([chrom, gene.start, gene.end, spreadsheet_text(gene_name(chrom, gene)), 0, strand, *cells])
    return Table("Genes", [*BED_COLUMNS[:6], *columns], rows)
