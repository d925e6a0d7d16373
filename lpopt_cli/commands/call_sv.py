"""lpopt call-sv"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import writing
from lpopt_cli.intervals.tad_writer import format_bed_table


@click.command("call-sv", cls=Command)
@click.argument("matrix", type=INPUT)
@click.option(
    "--variants", type=INPUT, required=True, metavar="SV.bedpe|SV.vcf", help="The sample's known structural variants."
)
@click.option("--control", type=INPUT, metavar="MATRIX", help="The map of a sample without them.")
@click.option("--fraction", type=float, help="The share of chromosomes that have each variant.  [default: measured]")
@click.option(
    "--ctcf",
    type=INPUT,
    callback=options.pooled,
    multiple=True,
    metavar="PEAKS",
    help="CTCF peaks. Repeat to pool files.",
)
@options.pass_only
@options.resolution
@options.chrom_alias
@options.output
@options.verbosity
def command(output: str, **keywords: Any) -> None:
    """Call the TADs across deletions, inversions and translocations.

    It stitches the map across each junction of the variants that you give, and detects none itself. The output is
    BEDPE, with the two parts of one TAD in a row.
    """
    with writing(output, "bedpe") as write:
        write(format_bed_table(lpopt_cli.call_sv(**keywords)))
