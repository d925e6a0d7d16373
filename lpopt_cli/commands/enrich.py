"""lpopt enrich"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands import options
from lpopt_cli.commands.results import files, format_tables, table_format
from lpopt_cli.errors import require
from lpopt_cli.formats.output import Outputs


@click.command("enrich")
@click.argument("tads", nargs=-1, required=True, metavar="TADS...")
@click.option("--peaks", multiple=True, metavar="FILE", help="Count these peaks at boundaries. Repeatable.")
@click.option("--signal", multiple=True, metavar="BIGWIG", help="Profile this track around boundaries. Repeatable.")
@click.option("--conserved", metavar="TADS", help="Correlate the tracks inside these TADs and in random regions.")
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
@options.table_output
@options.verbosity
def command(tads: tuple[str, ...], table: str | None, **given: Any) -> None:
    """Measure peaks and signal at any caller's TADs.

    CTCF and cohesin enrichment is circular for TADs that were called with --ctcf.
    """
    format, output = table_format(given), given.pop("output")
    asked = sum(bool(given[name]) for name in ("peaks", "signal", "conserved", "specific"))
    require(format != "tsv" or bool(table) or asked <= 1, "TSV holds one table; choose it with --table, or use --json")
    with Outputs([output], files([*tads, *given["peaks"], *given["signal"], given["conserved"]])) as outputs:
        tables = lpopt_cli.enrich(tads, **given)
        names = [table] if table else list(tables)
        outputs.write(output, format_tables(tables, format, names, main=names[0]))
