"""lpopt pileup"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import Command


@click.command("pileup", cls=Command)
@click.argument("matrices", nargs=-1, required=True, metavar="MATRIX...")
@click.option("--tads", required=True, multiple=True, metavar="TADS", help="Any caller's TADs; - is standard input.")
@click.option("--chrom", multiple=True, metavar="NAME", help="Use this chromosome. Repeatable. By default, all.")
@click.option("--width", type=float, help="Width in inches.  [default: by the number of maps]")
@options.picture
def command(matrices: tuple[str, ...], **keywords: Any) -> None:
    """Draw the mean map of some TADs in each sample.

    Each TAD's observed over expected contacts are rescaled to one size, with flanks of half its length.
    """
    lpopt_cli.pileup(matrices, **keywords)
