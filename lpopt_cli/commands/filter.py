"""lpopt filter"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination
from lpopt_cli.intervals.tad_layouts.options import KINDS
from lpopt_cli.intervals.tad_writer import CLASSES


@click.command("filter", cls=Command)
@click.argument("tads", nargs=-1, required=True, metavar="TADS...")
@click.option(
    "--matrix", multiple=True, metavar="MATRIX", help="Test the TADs on this matrix. Repeat for a joint test."
)
@options.resolution
@options.balance
@options.exclude
@options.preset
@click.option(
    "--as",
    "read_as",
    type=click.Choice(KINDS),
    default="auto",
    show_default=True,
    help="What the rows are. Boundaries give the domains between them; bins count from 0, bins1 from 1, and need -r.",
)
@click.option("--insulation-window", metavar="LENGTH", help="Which window of a cooltools insulation table to read.")
@click.option("--chrom", multiple=True, metavar="NAME", help="Keep this chromosome, or name that of a file with none.")
@click.option("--pvalue", type=float, help="Keep TADs below this p-value.")
@click.option("--fdr", type=float, help="Control this false discovery rate, per chromosome and level.")
@click.option("--min-fold", type=float, help="Keep TADs with at least this enrichment.")
@click.option("--min-confidence", type=float, help="Keep TADs with at least this confidence.")
@click.option("--min-strength", type=float, help="Keep boundaries with at least this strength.")
@click.option("--min-sets", type=int, metavar="N", help="Keep the rows of lpopt boundaries that N or more sets have.")
@click.option(
    "--class",
    "classes",
    multiple=True,
    type=click.Choice(["changed", *CLASSES]),
    help="Keep diff's rows of this class. Repeatable.",
)
@click.option("--min-size", metavar="LENGTH", help="Keep TADs at least this long.")
@click.option("--max-size", metavar="LENGTH", help="Keep TADs at most this long.")
@click.option("--level", type=int, multiple=True, help="Keep this level. Repeatable.")
@click.option(
    "--keep", multiple=True, metavar="FILE", help="Keep TADs that overlap a region of this BED, GFF or GTF file."
)
@click.option("--avoid", multiple=True, metavar="FILE", help="Drop TADs that overlap a region of this file.")
@click.option("--order", metavar="FILE", help="Order chromosomes as in this matrix or list of names.")
@options.jobs
@options.tad_output
@options.verbosity
@with_destination(TadFiles)
def command(destination: TadFiles, tads: tuple[str, ...], **keywords: Any) -> None:
    """Merge, test, select and convert TADs or boundaries."""
    inputs = [
        *tads,
        *keywords["matrix"],
        *keywords["keep"],
        *keywords["avoid"],
        *keywords["exclude"],
        keywords["order"],
    ]
    destination.write(partial(lpopt_cli.filter_tads, tads, **keywords), inputs)
