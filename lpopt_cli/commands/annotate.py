"""lpopt annotate"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.output import check_extension
from lpopt_cli.base.tables import Table
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import writing
from lpopt_cli.intervals.tad_writer import format_bed_table
from lpopt_cli.intervals.tadset import format_set


@click.command("annotate", cls=Command)
@click.argument("tads", type=INPUT, metavar="TADS")
@click.option(
    "--genes", type=INPUT, metavar="GTF", help="The genes, as GTF, GFF3, BED, or a table from UCSC, BioMart or R."
)
@click.option("--by-gene", is_flag=True, help="Write a row for each gene, with its innermost TAD's columns.")
@click.option("--flank", metavar="LENGTH", help="Also take the genes that start within this length of a row.")
@click.option(
    "--regions", type=INPUT, metavar="FILE", help="Write a row for each region of this BED or VCF file, with its TAD."
)
@click.option(
    "--pairs", type=INPUT, metavar="BEDPE", help="Write a row for each pair, and say whether one TAD holds it."
)
@options.chrom_alias
@options.output
@options.verbosity
def command(output: str, **keywords: Any) -> None:
    """List the genes in each TAD, or the TAD of each region or pair.

    A gene lies where its transcription starts. TADS may be from any caller, diff or call-sv, and - is standard input.
    """
    with writing(output) as write:
        found = lpopt_cli.annotate(**keywords)
        if isinstance(found, Table):
            check_extension(output, "bedpe" if "chrom2" in found.columns else "bed")
        write(format_bed_table(found) if isinstance(found, Table) else format_set(found, path=output))
