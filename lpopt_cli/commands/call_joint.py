"""lpopt call-joint"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination


@click.command("call-joint", cls=Command)
@click.argument("matrices", type=INPUT, nargs=-1, metavar="MATRIX MATRIX...")
@options.joint_ctcf
@options.labels
@options.sheet
@options.bootstrap
@options.calling
@options.list_chromosomes
@options.print_resolution
@with_destination(TadFiles)
def command(destination: TadFiles, list_chromosomes: bool, print_resolution: bool, **keywords: Any) -> None:
    """Call the TADs that two or more samples share."""
    destination.write_call(lpopt_cli.call_joint, list_chromosomes, print_resolution, keywords)
