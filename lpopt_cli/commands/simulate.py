"""lpopt simulate"""

from typing import Any

import click

import lpopt_cli
from lpopt_cli.commands.shared import options
from lpopt_cli.commands.shared.command import OUTPUT, Command
from lpopt_cli.simulation.settings import SimulationSettings


def _option(name: str, kind: type, help: str) -> options.Decorator:
    return click.option(
        f"--{name}",
        type=kind,
        default=getattr(SimulationSettings, name.replace("-", "_")),
        show_default=True,
        help=help,
    )


@click.command("simulate", cls=Command)
@click.option(
    "-o", "--output", "prefix", type=OUTPUT, required=True, metavar="PREFIX", help="The start of the files' names."
)
@_option("seed", int, "The same seed gives the same files.")
@click.option(
    "--model",
    type=click.Choice(["realistic", "block"]),
    default="realistic",
    show_default=True,
    help="Hi-C-like, or the paper's block model.",
)
@click.option(
    "--length",
    multiple=True,
    metavar="LENGTH|human",
    help="A chromosome's length. Repeatable.  [default: 20Mb; block: 1,000 bins]",
)
@click.option("-r", "--resolution", default="10kb", show_default=True, metavar="LENGTH", help="Bin size.")
@_option("samples", int, "Number of samples.")
@_option("replicates", int, "Libraries of each sample, named PREFIX.1.rep1.cool and so on.")
@click.option(
    "--weights/--no-weights", default=True, help="Store balancing weights, as is the default, or raw counts alone."
)
@_option("depth", float, "Mean count between neighbouring bins outside TADs.")
@_option("levels", int, "Depth of nesting; 0 plants no TADs.")
@_option("shared", float, "Share of TADs in every sample; each of the rest is in one.")
@_option("gaps", float, "Share of bins with no reads.")
@_option("decoys", float, "Peaks per Mb that are at no boundary.")
@_option("bias", float, "Standard deviation of a bin's log coverage.")
@_option("trans", float, "Contacts with later chromosomes, for each cis contact.")
@click.option(
    "--tad-bins",
    callback=options.numbers(int),
    metavar="N[,N...]",
    help="Block model: TAD sizes.  [default: 270,200,220]",
)
@_option("alpha", float, "Block model: edge probability inside a TAD.")
@_option("beta", float, "Block model: edge probability elsewhere.")
@_option("site-every", int, "Block model: bins between sites.")
@options.verbosity
def command(prefix: str, **keywords: Any) -> None:
    """Simulate matrices with their peaks and true TADs.

    Writes PREFIX.cool, PREFIX.ctcf.narrowPeak and PREFIX.tads.bed; for several samples, PREFIX.1.cool and so on.
    """
    lpopt_cli.simulate(prefix, **keywords)
