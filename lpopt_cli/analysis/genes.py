"""Which genes start in which intervals."""

import logging
from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.tables import Cell, spreadsheet_text
from lpopt_cli.intervals.genes import Gene, read_all_genes
from lpopt_cli.intervals.pairs import Place

log = logging.getLogger("lpopt")


def gene_name(chrom: str, gene: Gene) -> str:
    """Fit for a list with commas, in a column that awk must not split."""
    return "_".join(gene.name.replace(",", " ").replace('"', " ").split()) or f"{chrom}:{gene.start}-{gene.end}"


class GeneIndex:
    """Genes by their transcription start."""

    def __init__(self, genes: Mapping[str, Sequence[Gene]]) -> None:
        self.genes = {chrom: sorted(found, key=lambda gene: gene.transcription_start) for chrom, found in genes.items()}
        self._starts = {chrom: [gene.transcription_start for gene in found] for chrom, found in self.genes.items()}

    def _numbers(self, chrom: str, start: int, end: int) -> range:
        starts = self._starts.get(chrom, [])
        return range(bisect_left(starts, start), bisect_left(starts, end))

    def names_in(self, places: Iterable[Place]) -> list[str]:
        """Each name once, in the order of the places and then of the genome."""
        numbered = ((place[0], number) for place in places for number in self._numbers(*place))
        return list(dict.fromkeys(gene_name(chrom, self.genes[chrom][number]) for chrom, number in numbered))

    def cells(self, places: Iterable[Place]) -> dict[str, Cell]:
        names = self.names_in(places)
        return {"n_genes": len(names), "genes": spreadsheet_text(",".join(names)) or None}


def read_gene_index(path: PathLike, chroms: Collection[str]) -> GeneIndex:
    """All genes. Those on these chromosomes go by these spellings."""
    names = ChromosomeNames(chroms)
    genes = {names.find(chrom) or chrom: found for chrom, found in read_all_genes(path).items() if found}
    missing = [chrom for chrom in chroms if chrom not in genes]
    if not genes or (chroms and len(missing) == len(chroms)):
        elsewhere = f"they are on {abbreviate_list(genes)}" if genes else "it holds none"
        raise LpoptError(
            f"{display_name(path)}: has no genes on {abbreviate_list(chroms)}, as {elsewhere}; "
            "check the file, the names and the assembly"
        )
    if missing:
        log.warning("%s has no genes on %s, so the rows there list none", display_name(path), abbreviate_list(missing))
    return GeneIndex(genes)
