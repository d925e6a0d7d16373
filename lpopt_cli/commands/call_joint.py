"""lpopt call-joint"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.sniff import split_pool
from lpopt_cli.commands import options
from lpopt_cli.commands.results import TadFiles, gathers


@click.command("call-joint")
@click.argument("matrices", nargs=-1, required=True, metavar="MATRIX MATRIX...")
@options.joint_ctcf
@options.labels
@options.list_chromosomes
@options.calling
@gathers(TadFiles)
def command(
    to: TadFiles, matrices: tuple[str, ...], ctcf: tuple[str, ...], list_chromosomes: bool, **keywords: Any
) -> None:
    """Call the TADs that two or more samples share."""
    pools, inputs = list(map(split_pool, ctcf)), [*matrices, *ctcf, *keywords["exclude"], keywords["motifs"]]
    if list_chromosomes:
        to.write_chromosomes(inputs, matrices, ctcf=pools, **keywords)
    else:
        to.write(partial(lpopt_cli.call_joint, matrices, ctcf=pools, **keywords), inputs)
