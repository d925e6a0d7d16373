"""lpopt compare"""

import logging
from dataclasses import replace
from typing import Any

import click

import lpopt_cli
from lpopt_cli.base.errors import require
from lpopt_cli.base.output import open_outputs
from lpopt_cli.base.tables import as_tsv, spreadsheet_text
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command, OutputFile
from lpopt_cli.commands.shared.destinations import TableFile, format_tables, with_destination
from lpopt_cli.intervals.tad_writer import choose_format
from lpopt_cli.intervals.tadset import TadSet, format_set

log = logging.getLogger("lpopt")


@click.command("compare", cls=Command)
@click.argument("tads", type=INPUT, nargs=-1, required=True, metavar="TADS TADS...")
@options.labels
@options.option(
    "--chrom", heading=options.SCOPE, multiple=True, metavar="NAME", help="Compare only this chromosome. Repeatable."
)
@options.skip_chrom
@options.chrom_alias
@options.option(
    "--region",
    heading=options.SCOPE,
    metavar="CHROM:START-END",
    help="Compare only the TADs wholly inside this stretch.",
)
@click.option("--jaccard", default=0.7, show_default=True, help="TADs match above this Jaccard index.")
@click.option(
    "--tolerance", metavar="LENGTH", help="Boundaries agree within this distance.  [default: 25kb, or one larger bin]"
)
@click.option("--partition-level", default=1, show_default=True, help="The level that NMI and MoC compare.")
@click.option("--specific-jaccard", default=0.4, show_default=True, help="A TAD is specific below this index.")
@click.option("--joint", type=INPUT, metavar="TADS", help="A joint call of the same samples, for the conserved class.")
@options.option(
    "--conserved",
    heading=options.OUTPUTS,
    type=OutputFile("text"),
    metavar="FILE",
    help="Write the conserved TADs as BED. Needs --joint.",
)
@options.option(
    "--specific",
    heading=options.OUTPUTS,
    type=OutputFile("text"),
    metavar="FILE",
    help="Write the TADs that no other set matches. No test: see diff.",
)
@options.option(
    "--partners",
    heading=options.OUTPUTS,
    type=OutputFile("tsv"),
    metavar="FILE",
    help="Write each TAD's best partner in each other set as TSV.",
)
@options.html_report
@click.option(
    "--table",
    type=click.Choice(["sets", "pairs", "partners", "conserved"]),
    help="Print only this table. TSV holds pairs by default.",
)
@options.table_output
@options.verbosity
@with_destination(TableFile)
def command(
    destination: TableFile,
    tads: tuple[str, ...],
    table: str | None,
    conserved: str | None,
    specific: str | None,
    partners: str | None,
    **keywords: Any,
) -> None:
    """Compare sets of TADs or boundaries from any caller.

    In each pair, the later file is the reference for precision and recall.
    """
    format = destination.chosen_format()
    output = destination.output

    require(conserved is None or keywords["joint"] is not None, "--conserved needs --joint, the output of call-joint")
    for path in filter(None, (conserved, specific)):
        choose_format(None, path)
    with open_outputs() as outputs:
        outputs.claim(output, "text")
        result = lpopt_cli.compare(tads, **keywords)
        names = [table] if table else [name for name in result.tables if name != "partners"]
        outputs.write(output, format_tables(result.tables, format, names, main="pairs"))
        if conserved is not None and result.conserved is not None:
            outputs.write(conserved, format_set(result.conserved, path=conserved))
        if specific is not None:
            log.info("--specific is no test, as two halves of the same reads have specific TADs; lpopt diff is one")
            rows = [
                replace(tad, extra={"set": spreadsheet_text(label)})
                for label, tads_of_set in result.specific.items()
                for tad in tads_of_set
            ]
            order = {chrom: place for place, chrom in enumerate(dict.fromkeys(tad.chrom for tad in rows))}
            rows.sort(key=lambda tad: (order[tad.chrom], tad.start, -tad.end))  # as tabix needs
            outputs.write(specific, format_set(TadSet(rows, extra_columns=["set"]), path=specific))
        if partners is not None:
            outputs.write(partners, as_tsv(result.tables["partners"]))
