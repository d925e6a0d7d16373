"""lpopt call-sv"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.api.shared.arguments import files
from lpopt_cli.base.file_types import split_pool
from lpopt_cli.base.output import Outputs, check_extension
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import Command
from lpopt_cli.intervals.tad_writer import format_bed_table


@click.command("call-sv", cls=Command)
@click.argument("matrix")
@click.option("--variants", required=True, metavar="SV.bedpe|SV.vcf", help="The sample's known structural variants.")
@click.option("--control", metavar="MATRIX", help="The map of a sample without them.")
@click.option("--fraction", type=float, help="The share of chromosomes that have each variant.  [default: measured]")
@click.option("--ctcf", multiple=True, metavar="PEAKS", help="CTCF peaks. Repeat to pool files.")
@options.resolution
@options.output
@options.verbosity
def command(matrix: str, output: str, ctcf: tuple[str, ...], **keywords: Any) -> None:
    """Call the TADs across deletions, inversions and translocations.

    It stitches the map across each junction of the variants that you give, and detects none itself. The output is
    BEDPE, with the two parts of one TAD in a row.
    """
    peaks = [path for pool in ctcf for path in split_pool(pool)]
    check_extension(output, "bedpe")
    with Outputs([output], files([matrix, keywords["variants"], keywords["control"], *peaks])) as outputs:
        outputs.write(output, format_bed_table(lpopt_cli.call_sv(matrix, ctcf=peaks, **keywords)))
