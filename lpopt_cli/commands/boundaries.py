"""lpopt boundaries"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination


@click.command("boundaries", cls=Command)
@click.argument("tads", type=INPUT, nargs=-1, required=True, metavar="TADS...")
@options.labels
@click.option(
    "--tolerance", metavar="LENGTH", help="Ends this near are one boundary.  [default: 25kb, or one larger bin]"
)
@options.chrom_alias
@options.tad_output
@options.verbosity
@with_destination(TadFiles)
def command(destination: TadFiles, tads: tuple[str, ...], **keywords: Any) -> None:
    """Make one table of the boundaries of several samples.

    Each row says which sets have the boundary, and how strong it is in each. The sets may be TADs or boundaries.
    """
    destination.write(partial(lpopt_cli.boundaries, tads, **keywords))
