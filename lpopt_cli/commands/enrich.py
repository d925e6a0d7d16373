"""lpopt enrich"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.errors import require
from lpopt_cli.base.output import PICTURE_FORMATS, file_extension
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import TableFile, format_tables, with_destination, writing


@click.command("enrich", cls=Command)
@click.argument("tads", type=INPUT, nargs=-1, required=True, metavar="TADS...")
@click.option("--peaks", type=INPUT, multiple=True, metavar="FILE", help="Count these peaks at boundaries. Repeatable.")
@click.option(
    "--signal",
    type=INPUT,
    multiple=True,
    metavar="TRACK",
    help="Profile this bigWig or bedGraph at boundaries. Repeatable.",
)
@click.option(
    "--conserved", type=INPUT, metavar="TADS", help="Correlate the tracks inside these TADs and in random regions."
)
@click.option(
    "--specific",
    is_flag=True,
    help="Test each set's specific TADs for the highest signal. Needs a --signal for each set.",
)
@options.labels
@click.option(
    "-r",
    "--resolution",
    metavar="LENGTH",
    help="The TADs' bin size; 0 takes their ends as they are.  [default: their grid]",
)
@click.option(
    "--distance", default="15kb", show_default=True, metavar="LENGTH", help="Count peaks this near a boundary."
)
@click.option(
    "--flank", default="100kb", show_default=True, metavar="LENGTH", help="Reach of the profile on each side."
)
@click.option("--step", default="10kb", show_default=True, metavar="LENGTH", help="Step of the profile.")
@click.option("--shuffles", default=1000, show_default=True, help="Random shifts of the boundaries.")
@click.option("--seed", default=0, show_default=True, help="Seed of the shifts and the random regions.")
@click.option(
    "--table", type=click.Choice(["peaks", "profile", "conserved", "specific"]), help="Print only this table."
)
@options.chrom_alias
@options.table_output
@options.verbosity
@with_destination(TableFile)
def command(destination: TableFile, tads: tuple[str, ...], table: str | None, **keywords: Any) -> None:
    """Measure peaks and signal at any caller's TADs or boundaries.

    With -o PICTURE (.png, .svg or .pdf), the folds and profiles are drawn in place of the tables.

    CTCF and cohesin enrichment is circular for TADs that were called with --ctcf.
    """
    format = destination.chosen_format()
    output = destination.output
    if file_extension(output) in PICTURE_FORMATS:
        alone = not (
            table
            or destination.format
            or destination.tsv
            or destination.json
            or keywords["conserved"]
            or keywords["specific"]
        )
        require(alone, f"{output}: a picture shows --peaks and --signal; write the tables in another run")
        lpopt_cli.enrich(tads, output=output, **keywords)
        return
    asked = sum(bool(keywords[name]) for name in ("peaks", "signal", "conserved", "specific"))
    require(
        format != "tsv" or bool(table) or asked <= 1,
        "TSV holds one table; choose it with --table, or use --json",
    )
    with writing(output) as write:
        tables = lpopt_cli.enrich(tads, **keywords)
        names = [table] if table else list(tables)
        write(format_tables(tables, format, names, main=names[0]))
