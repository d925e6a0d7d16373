"""lpopt diff"""

from functools import partial
from itertools import chain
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
    help="A condition and its replicates, which are not pooled. Repeat it for each condition.",
)
@click.option("--samples", metavar="SHEET", help="A sample sheet, with the columns sample, matrix and any others.")
@click.option(
    "--design",
    metavar="FORMULA",
    help='The sheet\'s columns that matter, as in "~ donor + condition". The last is tested.  [default: ~ condition]',
)
@click.option("--reference", metavar="LEVEL", help="Compare the other conditions with this one.  [default: the first]")
@click.option("--ctcf", multiple=True, metavar="PEAKS", help="CTCF peaks help to find the TADs. Repeat to pool files.")
@click.option("--tads", multiple=True, metavar="TADS", help="Test these TADs, from any caller, in place of our own.")
@click.option("--fdr", default=0.05, show_default=True, help="The false discovery rate, over the whole run.")
@click.option("--min-effect", default=0.0, metavar="X", help="Test for an effect beyond X, in log2.")
@click.option("--relative", is_flag=True, help="Test against the genome-wide trend, and not against no change.")
@click.option(
    "--tau", type=float, help="Biological SD of a log fold.  [default: measured between replicates, or else 0.03]"
)
@options.scope
@options.jobs
@options.tad_output
@click.option("--boundaries", metavar="FILE", help="Also write the same table for boundaries.")
@click.option("--events", metavar="FILE", help="Also write one row for each change, with its type.")
@options.reports
@click.option("--genes", metavar="GTF", help="Name these genes beside the top events of the HTML report.")
@options.list_chromosomes
@click.option("--save-measurements", metavar="FILE.npz", help="Test nothing, and save what a later job needs for that.")
@click.option(
    "--measurements", multiple=True, metavar="PATH", help="Test what other jobs saved, in these files or this folder."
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
    from lpopt_cli.api.diff import measurable_chromosomes, sheet_files

    require(not (matrices and condition), "give matrices or --condition, not both; commas separate replicates")
    conditions = _conditions(condition)
    keywords["ctcf"] = [path for pool in keywords["ctcf"] for path in split_pool(pool)]
    keywords["conditions"] = conditions or matrices
    testing: dict[str, Any] = {name: keywords.pop(name) or None for name in ("measurements", "genes")}
    testing |= {name: keywords.pop(name) for name in ("fdr", "min_effect")}
    inputs: list[Any] = [*matrices, *chain(*conditions.values()), *sheet_files(keywords["samples"]), testing["genes"]]
    inputs += [*keywords["ctcf"], *keywords["exclude"], *keywords["tads"], *(testing["measurements"] or ())]
    if list_chromosomes:
        destination.write_names(partial(measurable_chromosomes, **keywords), inputs)
    elif save_measurements is not None:
        require(
            destination == TadFiles("-", None) and not testing["measurements"],
            "--save-measurements tests nothing, so it has no other output; ask for those in the last job",
        )
        lpopt_cli.measure_diff(output=save_measurements, **keywords)
    else:
        destination.write(partial(lpopt_cli.diff, **keywords, **testing), inputs)
