"""lpopt compare"""

from dataclasses import replace
from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands import options
from lpopt_cli.commands.results import files, format_tables, table_format
from lpopt_cli.errors import require
from lpopt_cli.formats.output import Outputs
from lpopt_cli.formats.tad_writer import format_tads
from lpopt_cli.tables import as_tsv, spreadsheet_text
from lpopt_cli.tads import TadSet


@click.command("compare")
@click.argument("tads", nargs=-1, required=True, metavar="TADS TADS...")
@options.labels
@click.option("--jaccard", default=0.7, show_default=True, help="TADs match above this Jaccard index.")
@click.option(
    "--tolerance", default="25kb", show_default=True, metavar="LENGTH", help="Boundaries agree within this distance."
)
@click.option("--partition-level", default=1, show_default=True, help="The level that NMI and MoC compare.")
@click.option("--specific-jaccard", default=0.4, show_default=True, help="A TAD is specific below this index.")
@click.option("--joint", metavar="TADS", help="A joint call of the same samples, for the conserved class.")
@click.option("--conserved", metavar="FILE", help="Write the conserved TADs as BED. Needs --joint.")
@click.option("--specific", metavar="FILE", help="Write the specific TADs as BED, with a column for their set.")
@click.option("--partners", metavar="FILE", help="Write each TAD's best partner in each other set as TSV.")
@click.option("--html", metavar="FILE", help="Write a self-contained report.")
@click.option(
    "--table",
    type=click.Choice(["sets", "pairs", "partners", "conserved"]),
    help="Print only this table. TSV holds pairs by default.",
)
@options.table_output
@options.verbosity
def command(tads: tuple[str, ...], table: str | None, **given: Any) -> None:
    """Compare sets of TADs from any caller.

    In each pair, the later file is the reference for precision and recall.
    """
    format = table_format(given)
    paths = [given.pop(name) for name in ("output", "conserved", "specific", "partners", "html")]
    output, conserved, specific, partners, html = paths
    require(conserved is None or given["joint"] is not None, "--conserved needs --joint, the output of call-joint")
    with Outputs(paths, files([*tads, given["joint"]])) as outputs:
        result = lpopt_cli.compare(tads, **given)
        names = [table] if table else [name for name in result.tables if name != "partners"]
        outputs.write(output, format_tables(result.tables, format, names, main="pairs"))
        if conserved is not None and result.conserved is not None:
            outputs.write(conserved, format_tads(result.conserved, path=conserved))
        if specific is not None:
            rows = [
                replace(tad, extra={"set": spreadsheet_text(label)})
                for label, own in result.specific.items()
                for tad in own
            ]
            outputs.write(specific, format_tads(TadSet(rows, extra_columns=["set"]), path=specific))
        if partners is not None:
            outputs.write(partners, as_tsv(result.tables["partners"]))
        if html is not None:
            outputs.write(html, result.to_html())
