"""lpopt call"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands import options
from lpopt_cli.commands.results import TadFiles, gathers


@click.command("call")
@click.argument("matrix")
@click.option("--ctcf", multiple=True, metavar="PEAKS", help="CTCF peaks as narrowPeak or BED. Repeat to pool files.")
@options.calling
@gathers(TadFiles)
def command(to: TadFiles, matrix: str, ctcf: tuple[str, ...], **keywords: Any) -> None:
    """Call nested TADs in a .cool, .mcool or .hic matrix."""
    peaks = [path for pool in options.peak_pools(ctcf) for path in pool]
    to.write(partial(lpopt_cli.call, matrix, ctcf=peaks, **keywords), [matrix, *peaks])
