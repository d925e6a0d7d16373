"""The genes in TADs, and the TADs of genes, regions and pairs."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence

from lpopt_cli.analysis.genes import GeneIndex, gene_name, read_gene_index
from lpopt_cli.analysis.matching import TadLookup
from lpopt_cli.api.shared.arguments import OneTable, OneTadSet
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.fields import MISSING
from lpopt_cli.base.labels import one_line
from lpopt_cli.base.sources import TextSource, display_name
from lpopt_cli.base.tables import Cell, Table, spreadsheet_text
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.intervals.columns import BED_COLUMNS, GENE_COLUMNS, OWN_COLUMNS, PAIR_COLUMNS, newest_last
from lpopt_cli.intervals.pairs import junction_tad_parts, pair_places, read_pairs, read_tads_or_junction_tads
from lpopt_cli.intervals.rows import read_intervals
from lpopt_cli.intervals.tads import Tad, with_values
from lpopt_cli.intervals.tadset import TadSet, further_columns, same_kind
from lpopt_cli.intervals.text_rows import RowShape
from lpopt_cli.intervals.vcf import is_vcf, read_vcf, record_span

log = logging.getLogger("lpopt")


def annotate(
    tads: OneTadSet,
    *,
    genes: OneTable | None = None,
    by_gene: bool = False,
    regions: OneTable | None = None,
    pairs: OneTable | None = None,
    flank: Length | None = None,
    chrom_alias: OneTable | None = None,
) -> TadSet | Table:
    """List the genes in TADs, or find the TADs of genes, regions or pairs.

    Parameters
    ----------
    tads
        Any caller's TADs, or the rows of diff, call_sv or boundaries.
    genes
        Genes, as GTF, GFF3 or BED. A gene lies where its transcription starts.
    by_gene
        Give a row for each gene, with its innermost TAD and that TAD's columns.
    regions
        Regions such as SNPs or peaks, as BED or VCF. Each gets a row with its TAD.
    pairs
        Pairs such as loops, as BEDPE. Each gets a row that says whether one TAD holds it.
    flank
        Also list the genes that start within this length of a row.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.

    Returns
    -------
    TadSet or Table
        The same rows with the columns `n_genes` and `genes`. The rows of `call_sv`, and those of genes, regions or
        pairs, are a Table.
    """
    with Request(annotate, locals()) as request:
        given = [name for name in ("genes", "regions", "pairs") if request.values[name] is not None]
        require(len(given) == 1, "give one of --genes, --regions and --pairs")
        require(given == ["genes"] or not request.by_gene, "--by-gene needs --genes")
        require(request.flank is None or given == ["genes"], "--flank needs --genes")
        flank = parse_length(request.flank or 0, "--flank")
        rows = read_tads_or_junction_tads(request.tads)
        if isinstance(rows, Table):
            require(
                given == ["genes"] and not request.by_gene,
                "--by-gene, --regions and --pairs do not take the rows of call-sv; run annotate with --genes alone",
            )
            return _junction_tads_with_genes(rows, request.genes, flank)
        if request.regions is not None:
            return _by_region(rows, request.regions)
        if request.pairs is not None:
            return _by_pair(rows, request.pairs)
        index = read_gene_index(request.genes, dict.fromkeys(tad.chrom for tad in rows))
        if request.by_gene:
            return _by_gene(rows, index, flank)
        annotated = [with_values(tad, index.cells([(tad.chrom, tad.start - flank, tad.end + flank)])) for tad in rows]
        return same_kind(rows, annotated, newest_last([*rows.extra_columns, *GENE_COLUMNS]))


def _junction_tads_with_genes(table: Table, genes: TextSource, flank: int) -> Table:
    records = table.records()
    parts = [junction_tad_parts(record) for record in records]
    index = read_gene_index(genes, dict.fromkeys(chrom for pair in parts for chrom, _, _ in pair))
    for record, pair in zip(records, parts, strict=True):
        # A flank goes on the side away from the junction, as the other side is no longer there.
        outward = [record["strand1"] == "+", record["strand2"] == "+"]
        places = zip(pair, outward, strict=True)
        record |= index.cells(
            (chrom, start - flank, end) if before else (chrom, start, end + flank)
            for (chrom, start, end), before in places
        )
    columns = list(dict.fromkeys([*table.columns, *GENE_COLUMNS]))
    return Table(table.title, columns, [[record[name] for name in columns] for record in records])


def _carried_columns(tads: TadSet) -> list[str]:
    """The columns of a TAD that the row of a gene, a region or a pair gets."""
    columns = further_columns(tads)[len(OWN_COLUMNS) if tads.kind == "boundaries" else 0 :]
    return [name for name in columns if name not in GENE_COLUMNS]


def _tad_cells(tad: Tad | None, columns: Sequence[str]) -> list[Cell]:
    if tad is None:
        return [None] * len(columns)
    return [getattr(tad, name) if name in OWN_COLUMNS else tad.value(name) for name in columns]


def _name_cell(name: str) -> str | None:
    return None if name in MISSING else spreadsheet_text("_".join(one_line(name).split()))


def _by_gene(tads: TadSet, index: GeneIndex, flank: int) -> Table:
    """A gene in no TAD has no values in the TAD's columns."""
    columns = _carried_columns(tads)
    rows: list[list[Cell]] = []
    lookup = TadLookup(tads)
    for chrom, genes in index.genes.items():
        for gene in sorted(genes, key=lambda gene: (gene.start, gene.end)):
            at = gene.transcription_start
            home = lookup.innermost(chrom, at, at) or (lookup.nearest(chrom, at, flank) if flank else None)
            strand = gene.strand if gene.strand in ("+", "-") else "."
            name = spreadsheet_text(gene_name(chrom, gene))
            rows.append(
                [chrom, gene.start, gene.end, name, 0, strand, home.name if home else None, *_tad_cells(home, columns)]
            )
    return Table("Genes", [*BED_COLUMNS[:6], "tad", *columns], rows)


def _named_regions(source: TextSource) -> Iterator[tuple[str, int, int, str]]:
    if not is_vcf(source):
        for region in read_intervals(source):
            in_bed = not region.shape.header and region.shape == RowShape(region.shape.separator)
            name = region.cell(3) if in_bed else region.named("name", "id", "rsid", "snp", "peakid", "genename")
            yield region.chrom, region.start, region.end, name
        return
    for record in read_vcf(source):
        try:
            yield *record_span(record), record.named("id")
        except ValueError as problem:
            raise record.error(problem) from None


def _check_shared_chromosomes(source: TextSource, chroms: Iterable[Cell], tads: TadSet) -> None:
    seen = list(dict.fromkeys(chroms))
    known = dict.fromkeys(tad.chrom for tad in tads)
    if seen and known and not known.keys() & set(seen):
        raise LpoptError(
            f"{display_name(source)}: has rows on {abbreviate_list(seen)}, but the TADs are on "
            f"{abbreviate_list(known)}; "
            "check the names and the assembly, or give --chrom-alias"
        )
    if missing := [chrom for chrom in seen if chrom not in known]:
        log.warning(
            "%s: its rows on %s are in no TAD, as there are none there", display_name(source), abbreviate_list(missing)
        )


def _by_region(tads: TadSet, source: TextSource) -> Table:
    columns = _carried_columns(tads)
    lookup = TadLookup(tads)
    rows: list[list[Cell]] = []
    for spelling, start, end, name in _named_regions(source):
        chrom = lookup.names.find(spelling) or spelling
        middle = (start + end) // 2
        home = lookup.innermost(chrom, middle, middle)
        found = [home.name if home else None, lookup.boundary_distance(chrom, middle), *_tad_cells(home, columns)]
        rows.append([chrom, start, end, _name_cell(name), *found])
    _check_shared_chromosomes(source, (row[0] for row in rows), tads)
    return Table("Regions", [*BED_COLUMNS[:4], "tad", "boundary_distance", *columns], rows)


def _by_pair(tads: TadSet, source: TextSource) -> Table:
    columns = _carried_columns(tads)
    lookup = TadLookup(tads)
    rows: list[list[Cell]] = []
    for row in read_pairs(source):
        places = pair_places(row)
        if places is None:
            log.warning("%s: pairs with an unknown end are left out", display_name(source))
            continue
        first, second = ((lookup.names.find(chrom) or chrom, start, end) for chrom, start, end in places)
        low, high = sorted((start + end) // 2 for _, start, end in places)
        in_cis = first[0] == second[0]
        home = lookup.innermost(first[0], low, high) if in_cis else None
        crossed = lookup.boundaries_between(first[0], low, high) if in_cis else None
        name = _name_cell(row.named("name", "id") if row.shape.header else row.cell(6))
        found = [int(home is not None), home.name if home else None, crossed, *_tad_cells(home, columns)]
        rows.append([*first, *second, name, 0, ".", ".", *found])
    _check_shared_chromosomes(source, (row[at] for row in rows for at in (0, 3)), tads)
    bedpe = [*PAIR_COLUMNS, "name", "score", "strand1", "strand2"]
    return Table("Pairs", [*bedpe, "same_tad", "tad", "boundaries_crossed", *columns], rows)
