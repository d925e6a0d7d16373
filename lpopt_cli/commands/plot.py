"""lpopt plot"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import INPUT, Command


@click.command("plot", cls=Command)
@click.argument("matrices", type=INPUT, nargs=-1, metavar="MATRIX...")
@click.option("--region", metavar="CHROM:START-END", help="Draw this stretch.")
@click.option("--gene", metavar="NAME", help="Highlight this one of the --genes, and without --region, centre on it.")
@click.option(
    "--variants", type=INPUT, metavar="FILE", help="Stitch the maps across a junction from this BEDPE or VCF file."
)
@click.option("--variant", metavar="NAME", help="Choose that junction. An inversion's second one is NAME:2.")
@options.pass_only
@click.option("--flank", metavar="LENGTH", help="Draw this far around the gene or the junction.  [default: 1.5Mb]")
@click.option(
    "--tads", type=INPUT, multiple=True, metavar="TADS", help="TADs to outline, or boundaries to mark. Repeatable."
)
@click.option("--loops", type=INPUT, multiple=True, metavar="BEDPE", help="Loops to circle on the maps. Repeatable.")
@click.option("--ctcf", type=INPUT, multiple=True, metavar="PEAKS", help="Peaks to mark. Repeatable.")
@click.option("--signal", type=INPUT, multiple=True, metavar="TRACK", help="A bigWig or bedGraph to draw. Repeatable.")
@click.option("--genes", type=INPUT, metavar="GTF", help="Genes to draw, as GTF, GFF3 or BED12.")
@click.option(
    "--ends/--no-ends",
    default=None,
    help="Draw the strengths and anchors of TADs, or neither.  [default: anchors, if the call had peaks]",
)
@click.option("--intervals", is_flag=True, help="Draw the intervals of the ends, for TADs from --bootstrap.")
@click.option(
    "--track-label",
    "track_labels",
    multiple=True,
    metavar="TEXT",
    help="A name for each --tads, --ctcf, --signal and --genes, in that order. Repeatable.",
)
@click.option("--difference", is_flag=True, help="Draw the log2 ratio of the second map over the first.")
@click.option("--with-difference", is_flag=True, help="Draw that ratio below the two maps, and not in their place.")
@click.option("--depth", metavar="LENGTH", help="The largest distance shown.  [default: enough for the TADs]")
@click.option("--width", default=7.0, show_default=True, help="Width in inches.")
@options.picture
def command(matrices: tuple[str, ...], **keywords: Any) -> None:
    """Draw a region's contact maps with TADs and tracks.

    With one --tads for each matrix, each is outlined on its own map. Otherwise the first is outlined on every
    map, and several are drawn as bars too.
    """
    lpopt_cli.plot(matrices, **keywords)
