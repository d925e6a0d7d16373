"""lpopt call"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination


@click.command("call", cls=Command)
@click.argument("matrix", type=INPUT, required=False)
@click.option(
    "--ctcf",
    type=INPUT,
    callback=options.pooled,
    multiple=True,
    metavar="PEAKS",
    help="CTCF peaks as narrowPeak or BED. Repeat to pool files.",
)
@options.sheet
@options.bootstrap
@options.calling
@options.list_chromosomes
@options.print_resolution
@with_destination(TadFiles)
def command(destination: TadFiles, list_chromosomes: bool, print_resolution: bool, **keywords: Any) -> None:
    """Call nested TADs in a contact matrix. A,B pools replicates.

    With --samples, each sample is called by itself, and the name of each output must hold {sample}.
    """
    destination.write_call(lpopt_cli.call, list_chromosomes, print_resolution, keywords)
