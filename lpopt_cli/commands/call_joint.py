"""lpopt call-joint"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.file_types import split_pool
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination


@click.command("call-joint", cls=Command)
@click.argument("matrices", nargs=-1, required=True, metavar="MATRIX MATRIX...")
@options.joint_ctcf
@options.labels
@options.list_chromosomes
@options.print_resolution
@options.calling
@with_destination(TadFiles)
def command(
    destination: TadFiles,
    matrices: tuple[str, ...],
    ctcf: tuple[str, ...],
    list_chromosomes: bool,
    print_resolution: bool,
    **keywords: Any,
) -> None:
    """Call the TADs that two or more samples share."""
    pools, inputs = list(map(split_pool, ctcf)), [*matrices, *ctcf, *keywords["exclude"], keywords["motifs"]]
    if print_resolution:
        destination.write_resolution(inputs, matrices, ctcf=pools, **keywords)
    elif list_chromosomes:
        destination.write_chromosomes(inputs, matrices, ctcf=pools, **keywords)
    else:
        destination.write(partial(lpopt_cli.call_joint, matrices, ctcf=pools, **keywords), inputs)
