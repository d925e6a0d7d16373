"""lpopt info"""

from dataclasses import replace
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.output import PICTURE_FORMATS, file_extension
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command
from lpopt_cli.commands.shared.destinations import TableFile, format_tables, with_destination, writing


@click.command("info", cls=Command)
@click.argument("matrices", type=INPUT, nargs=-1, metavar="MATRIX...")
@options.sheet
@options.resolution
@click.option("--chrom", metavar="NAME", help="List this chromosome alone, or name that of a text matrix.")
@options.skip_chrom
@options.chrom_alias
@click.option(
    "--ctcf",
    type=INPUT,
    multiple=True,
    metavar="PEAKS",
    help="Count a chromosome as callable only if it has peaks. Repeatable.",
)
@click.option(
    "--list",
    "listed",
    type=click.Choice(["chromosomes", "resolutions", "weights"]),
    help="Print only these, one a line, for xargs and job arrays. Lists callable chromosomes alone.",
)
@click.option("--stats", is_flag=True, help="Measure each library's depth, cis share and contacts against distance.")
@click.option("--table", type=click.Choice(["stats", "decay"]), help="With --stats, print only this table.")
@options.labels
@options.table_output
@options.verbosity
@with_destination(TableFile)
def command(
    destination: TableFile, matrices: tuple[str, ...], listed: str | None, table: str | None, **keywords: Any
) -> None:
    """List what a matrix holds, or measure its quality.

    It lists the resolutions, the weights and the callable chromosomes, and with several matrices, what a joint call
    can use. TSV holds the chromosomes. With --stats and -o PICTURE, it also draws contacts against distance.
    """
    require(not (listed and keywords["stats"]), "give --list or --stats, not both")
    require(table is None or keywords["stats"], "--table needs --stats")
    if keywords["stats"] and file_extension(destination.output) in PICTURE_FORMATS:
        keywords["output"], destination = destination.output, replace(destination, output="-")
    format = destination.chosen_format()
    output = destination.output
    require(listed is None or format != "json", "give --list or --json, not both")
    with writing(output) as write:
        tables = lpopt_cli.info(matrices, **keywords)
        if keywords["stats"]:
            names = [table] if table else list(tables) if format == "json" else ["stats"]
            write(format_tables(tables, format, names, main="stats"))
            return
        if "chromosomes" not in tables and (listed == "chromosomes" or (format == "tsv" and not listed)):
            sizes = abbreviate_list((row[0] for row in tables["resolutions"].rows), 30)
            raise LpoptError(
                f"{matrices[0] if matrices else keywords['samples']}: holds several resolutions; choose "
                f"with -r among {sizes}"
            )
        if listed is None:
            write(format_tables(tables, format, list(tables), main="chromosomes"))
        else:
            rows = [record for record in tables[listed].records() if record.get("callable") != "no"]
            listing = dict.fromkeys(record[tables[listed].columns[0]] for record in rows)
            write("".join(f"{name}\n" for name in listing))
