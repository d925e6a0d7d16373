"""lpopt filter"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination
from lpopt_cli.intervals.columns import CLASSES
from lpopt_cli.intervals.tad_layouts.options import KINDS


@click.command("filter", cls=Command)
@click.argument("tads", type=INPUT, nargs=-1, required=True, metavar="TADS...")
@click.option(
    "--matrix",
    type=INPUT,
    multiple=True,
    metavar="MATRIX",
    help="Test the TADs, or measure the boundaries, on this matrix. Repeat for a joint test.",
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
@options.option(
    "--chrom",
    heading=options.SCOPE,
    multiple=True,
    metavar="NAME",
    help="Keep this chromosome, or name that of a file with none.",
)
@options.skip_chrom
@options.chrom_alias
@click.option("--pvalue", type=float, help="Keep TADs below this p-value.")
@click.option(
    "--fdr",
    type=float,
    help="Cut by Benjamini-Hochberg at this rate, per chromosome and level, or keep diff's rows up to this q-value.",
)
@click.option("--min-fold", type=float, help="Keep TADs with at least this enrichment.")
@click.option("--min-confidence", type=float, help="Keep TADs with at least this confidence.")
@click.option("--min-support", type=float, help="Keep TADs with at least this bootstrap support.")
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
    "--keep",
    type=INPUT,
    multiple=True,
    metavar="FILE",
    help="Keep TADs that overlap a region of this BED, GFF or GTF file.",
)
@click.option(
    "--avoid", type=INPUT, multiple=True, metavar="FILE", help="Drop TADs that overlap a region of this file."
)
@click.option("--order", type=INPUT, metavar="FILE", help="Order chromosomes as in this matrix or list of names.")
@click.option("--partition", is_flag=True, help="Cover the genome with the outermost TADs and the gaps. Needs --order.")
@options.jobs
@options.tad_output
@options.verbosity
@with_destination(TadFiles)
def command(destination: TadFiles, tads: tuple[str, ...], **keywords: Any) -> None:
    """Merge, test, select and convert TADs or boundaries."""
    destination.write(partial(lpopt_cli.filter_tads, tads, **keywords))
