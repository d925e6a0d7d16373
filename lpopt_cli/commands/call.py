"""lpopt call"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.file_types import split_pool
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination


@click.command("call", cls=Command)
@click.argument("matrix")
@click.option("--ctcf", multiple=True, metavar="PEAKS", help="CTCF peaks as narrowPeak or BED. Repeat to pool files.")
@options.list_chromosomes
@options.print_resolution
@options.calling
@with_destination(TadFiles)
def command(
    destination: TadFiles,
    matrix: str,
    ctcf: tuple[str, ...],
    list_chromosomes: bool,
    print_resolution: bool,
    **keywords: Any,
) -> None:
    """Call nested TADs in a contact matrix. A,B pools replicates."""
    peaks = [path for pool in ctcf for path in split_pool(pool)]
    inputs = [matrix, *peaks, *keywords["exclude"], keywords["motifs"]]
    if print_resolution:
        destination.write_resolution(inputs, [matrix], ctcf=peaks, **keywords)
    elif list_chromosomes:
        destination.write_chromosomes(inputs, [matrix], ctcf=peaks, **keywords)
    else:
        destination.write(partial(lpopt_cli.call, matrix, ctcf=peaks, **keywords), inputs)
