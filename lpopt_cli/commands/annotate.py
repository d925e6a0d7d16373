"""lpopt annotate"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.api.shared.arguments import files
from lpopt_cli.base.output import Outputs, check_extension
from lpopt_cli.base.tables import Table
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import Command
from lpopt_cli.intervals.tad_writer import format_bed_table
from lpopt_cli.intervals.tadset import format_set


@click.command("annotate", cls=Command)
@click.argument("tads", metavar="TADS")
@click.option("--genes", required=True, metavar="GTF", help="The genes, as GTF, GFF3 or BED.")
@click.option("--by-gene", is_flag=True, help="Write a row for each gene, with its innermost TAD's columns.")
@options.output
@options.verbosity
def command(tads: str, output: str, **keywords: Any) -> None:
    """List the genes in each TAD.

    A gene lies where its transcription starts. TADS may be from any caller, diff or call-sv, and - is standard input.
    """
    with Outputs([output], files([tads, keywords["genes"]])) as outputs:
        found = lpopt_cli.annotate(tads, **keywords)
        if isinstance(found, Table):
            check_extension(output, "bed" if keywords["by_gene"] else "bedpe")
        outputs.write(output, format_bed_table(found) if isinstance(found, Table) else format_set(found, path=output))
