"""lpopt call-joint"""

from functools import partial
from itertools import chain
from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands import options
from lpopt_cli.commands.results import TadFiles, gathers


@click.command("call-joint")
@click.argument("matrices", nargs=-1, required=True, metavar="MATRIX MATRIX...")
@options.joint_ctcf
@options.labels
@options.calling
@gathers(TadFiles)
def command(to: TadFiles, matrices: tuple[str, ...], ctcf: tuple[str, ...], **keywords: Any) -> None:
    """Call the TADs that two or more samples share."""
    pools = options.peak_pools(ctcf)
    to.write(partial(lpopt_cli.call_joint, matrices, ctcf=pools, **keywords), chain(matrices, *pools))
