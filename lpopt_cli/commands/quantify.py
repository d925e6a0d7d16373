"""lpopt quantify"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, OUTPUT, Command


@click.command("quantify", cls=Command)
@click.argument("features", type=INPUT)
@click.argument("matrices", type=INPUT, nargs=-1, metavar="MATRIX...")
@options.sheet
@options.labels
@click.option("--clusters", type=int, metavar="K", help="Put the rows into K groups by their course over the samples.")
@options.scope
@options.jobs
@click.option(
    "-o",
    "--output",
    type=OUTPUT,
    multiple=True,
    metavar="FILE",
    help="Write the table here, or the heat map if the name ends in .png, .svg or .pdf. Repeat it for both.  "
    "[default: standard output]",
)
@options.verbosity
def command(output: tuple[str, ...], **keywords: Any) -> None:
    """Measure any TADs or boundaries in every sample.

    A TAD gets its fold and its corner's fold in each, and a boundary its strength, whether or not it was called there.
    """
    lpopt_cli.quantify(output=output or "-", **keywords)
