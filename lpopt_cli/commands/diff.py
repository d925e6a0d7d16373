"""lpopt diff"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import split_pool
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import Command
from lpopt_cli.commands.shared.destinations import TadFiles, with_destination


def _conditions(words: tuple[str, ...]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for word in words:
        name, _, replicates = word.partition("=")
        require(bool(name and replicates.strip(",")), f"--condition takes NAME=MATRIX[,MATRIX...], not {word!r}")
        require(name not in conditions, f"--condition {name} is given twice; list its replicates once, with commas")
        conditions[name] = split_pool(replicates.strip(","))
    return conditions


@click.command("diff", cls=Command)
@click.argument("matrices", nargs=-1, metavar="[MATRIX MATRIX...]")
@click.option(
    "--condition",
    multiple=True,
    metavar="NAME=MATRIX[,MATRIX...]",
    help="A condition and its replicates, which are not pooled. Repeat it; the first is the reference.",
)
@click.option("--ctcf", multiple=True, metavar="PEAKS", help="CTCF peaks, for the candidates. Repeat to pool files.")
@click.option(
    "--tads", multiple=True, metavar="TADS", help="Test these TADs, from any caller, in place of our candidates."
)
@click.option("--fdr", default=0.05, show_default=True, help="The false discovery rate, over the whole run.")
@click.option(
    "--tau", type=float, help="Biological SD of a log fold.  [default: measured between replicates, or else 0.03]"
)
@options.scope
@options.jobs
@options.tad_output
@click.option("--boundaries", metavar="FILE", help="Also write the same table for boundaries.")
@options.reports
@options.verbosity
@with_destination(TadFiles)
def command(
    destination: TadFiles, matrices: tuple[str, ...], condition: tuple[str, ...], ctcf: tuple[str, ...], **keywords: Any
) -> None:
    """Test which TADs and boundaries change between conditions.

    Give one matrix of raw counts for each condition, or --condition to name them and add replicates.
    """
    require(not (matrices and condition), "give matrices or --condition, not both; commas separate replicates")
    conditions, peaks = _conditions(condition), [path for pool in ctcf for path in split_pool(pool)]
    inputs = [
        *matrices,
        *(path for replicates in conditions.values() for path in replicates),
        *peaks,
        *keywords["exclude"],
    ]
    destination.write(
        partial(lpopt_cli.diff, conditions or matrices, ctcf=peaks, **keywords), [*inputs, *keywords["tads"]]
    )
