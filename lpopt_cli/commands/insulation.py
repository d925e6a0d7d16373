"""lpopt insulation"""

import re
from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, OUTPUT, Command


@click.command("insulation", cls=Command)
@click.argument("matrix", type=INPUT, required=False)
@options.sheet
@click.option(
    "--window", multiple=True, metavar="LENGTH[,LENGTH...]", help="The side of the diamond.  [default: 10 bins]"
)
@click.option(
    "--threshold", default="Li", show_default=True, metavar="Li|Otsu|X", help="The least strength of a boundary."
)
@click.option(
    "--ignore-diags", type=int, metavar="N", help="Leave out N diagonals.  [default: as the balancing did, or 2]"
)
@options.chromosomes
@options.jobs
@click.option(
    "-o",
    "--output",
    type=OUTPUT,
    multiple=True,
    metavar="FILE",
    help="Write the table here, or the score as a track if the name ends in .bw or .bedgraph. Repeat it for several. "
    "In a track's name, {window} stands for each window.  [default: standard output]",
)
@options.verbosity
def command(matrix: str | None, window: tuple[str, ...], output: tuple[str, ...], **keywords: Any) -> None:
    """Compute insulation scores, as a table or a track.

    The table has the columns and the numbers of cooltools insulation. Its boundaries are those of cooltools' Python
    function, and with --threshold 0 those of its command. With --samples, each output's name must hold {sample}.
    """
    # A comma between a digit and three more is a thousands separator.
    lengths = [length for text in window for length in re.split(r"(?<!\d),|,(?!\d{3}(?:,|$))", text)]
    lpopt_cli.insulation(matrix, window=lengths, output=output or "-", **keywords)
