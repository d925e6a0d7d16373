"""lpopt nested"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.output import check_extension
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination


@click.command("nested", cls=Command)
@click.argument("matrices", type=INPUT, nargs=-1, required=True, metavar="MATRIX...")
@click.option(
    "--tads",
    type=INPUT,
    required=True,
    multiple=True,
    metavar="PARENTS",
    help="The domains to look inside. Repeat it to merge files; - is standard input.",
)
@options.joint_ctcf
@options.labels
@options.calling
@with_destination(TadFiles)
def command(destination: TadFiles, **keywords: Any) -> None:
    """Call sub-TADs inside any caller's domains.

    Prints the parents too, tested on the given matrices. Several matrices give a joint call.
    """
    check_extension(destination.boundaries, "bed")
    destination.write(partial(lpopt_cli.nested, **keywords))
