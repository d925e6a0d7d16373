"""lpopt diff"""

from functools import partial
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.errors import require
from lpopt_cli.base.sources import split_pool
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, OUTPUT, Command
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
@click.argument("matrices", type=INPUT, nargs=-1, metavar="[MATRIX MATRIX...]")
@click.option(
    "--condition",
    type=INPUT,
    multiple=True,
    metavar="NAME=MATRIX[,MATRIX...]",
    help="A condition and its replicates, which are not pooled. Repeat it for each condition.",
)
@click.option(
    "--samples", type=INPUT, metavar="SHEET", help="A sample sheet, with the columns sample, matrix and any others."
)
@click.option(
    "--design",
    metavar="FORMULA",
    help='The sheet\'s columns that matter, as in "~ donor + condition". The last is tested.  [default: ~ condition]',
)
@click.option("--reference", metavar="LEVEL", help="Compare the other conditions with this one.  [default: the first]")
@click.option(
    "--ctcf",
    type=INPUT,
    callback=options.pooled,
    multiple=True,
    metavar="PEAKS",
    help="CTCF peaks help to find the TADs. Repeat to pool files.",
)
@click.option(
    "--tads",
    type=INPUT,
    multiple=True,
    metavar="TADS",
    help="Test these TADs or boundaries, from any caller, in place of our own.",
)
@click.option("--fdr", default=0.05, show_default=True, help="The false discovery rate, over the whole run.")
@click.option("--min-effect", default=0.0, metavar="X", help="Test for an effect beyond X, in log2.")
@click.option("--relative", is_flag=True, help="Test against the genome-wide trend, and not against no change.")
@click.option(
    "--tau", type=float, help="Biological SD of a log fold.  [default: measured between replicates, or else 0.03]"
)
@options.scope
@options.jobs
@options.tad_output
@options.option(
    "--boundaries",
    type=OUTPUT,
    heading=options.OUTPUTS,
    metavar="FILE",
    help="Also write the same table for boundaries.",
)
@options.option(
    "--events",
    type=OUTPUT,
    heading=options.OUTPUTS,
    metavar="FILE",
    help="Also write one row for each change, with its type.",
)
@options.reports
@options.option(
    "--genes",
    type=INPUT,
    heading=options.OUTPUTS,
    metavar="GTF",
    help="Name these genes in the HTML report, whose table can then be searched by gene.",
)
@options.list_chromosomes
@options.option(
    "--save-measurements",
    type=OUTPUT,
    heading=options.JOBS,
    metavar="FILE.npz",
    help="Test nothing, and save what a later job needs for that.",
)
@options.option(
    "--measurements",
    type=INPUT,
    heading=options.JOBS,
    multiple=True,
    metavar="PATH",
    help="Test what other jobs saved, in these files or this folder.",
)
@options.verbosity
@with_destination(TadFiles)
def command(
    destination: TadFiles,
    matrices: tuple[str, ...],
    condition: tuple[str, ...],
    list_chromosomes: bool,
    save_measurements: str | None,
    **keywords: Any,
) -> None:
    """Test which TADs and boundaries change between conditions.

    Give one matrix of raw counts for each condition, or --condition to name them and add replicates. For pairs,
    batches, doses and time courses, give --samples and --design.
    """
    from lpopt_cli.api.diff import measurable_chromosomes

    require(not (matrices and condition), "give matrices or --condition, not both; commas separate replicates")
    keywords["conditions"] = _conditions(condition) or matrices
    if list_chromosomes:
        destination.write_names(measurable_chromosomes, lpopt_cli.diff, keywords)
    elif save_measurements is not None:
        testing = {
            name: keywords.pop(name) for name in ("measurements", "html", "figures", "genes", "fdr", "min_effect")
        }
        require(
            destination == TadFiles("-", None)
            and not any(testing[name] for name in ("measurements", "html", "figures")),
            "--save-measurements tests nothing, so it has no other output; ask for those in the last job",
        )
        lpopt_cli.measure_diff(output=save_measurements, **keywords)
    else:
        destination.write(partial(lpopt_cli.diff, **keywords))
