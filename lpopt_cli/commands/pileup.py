"""lpopt pileup"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, OUTPUT, Command


@click.command("pileup", cls=Command)
@click.argument("matrices", type=INPUT, nargs=-1, metavar="MATRIX...")
@click.option(
    "--tads", type=INPUT, multiple=True, metavar="TADS", help="Any caller's TADs or boundaries; - is standard input."
)
@click.option(
    "--boundaries",
    type=INPUT,
    multiple=True,
    metavar="FILE",
    help="Centre on these boundaries, or on these TADs' ends.",
)
@click.option(
    "--flank", metavar="LENGTH", help="Draw this far around a boundary.  [default: 30 bins, or 15 large ones]"
)
@click.option("--by", metavar="COLUMN", help="Draw a row for each value of this column, such as class or level.")
@click.option("--difference", is_flag=True, help="Also draw the log2 ratio of the second map over the first.")
@click.option("--numbers", type=OUTPUT, metavar="FILE", help="Also write the numbers behind the picture, as TSV.")
@options.option(
    "--chrom",
    heading=options.SCOPE,
    multiple=True,
    metavar="NAME",
    help="Use this chromosome. Repeatable. By default, all.",
)
@options.skip_chrom
@click.option("--width", type=float, help="Width in inches.  [default: by the number of maps]")
@options.picture
def command(matrices: tuple[str, ...], **keywords: Any) -> None:
    """Draw the mean map of some TADs or boundaries in each sample.

    Each TAD's observed over expected contacts are rescaled to one size, with flanks of half its length.
    """
    lpopt_cli.pileup(matrices, **keywords)
