"""Options that several commands share. Values are checked by the API, so both interfaces refuse the same."""

import logging
from collections.abc import Callable
from typing import Any

import click

from lpopt_cli.commands.shared.messages import set_verbosity
from lpopt_cli.intervals.tad_writer import FORMATS
from lpopt_cli.model.parameters import PRESETS

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def numbers(kind: type) -> Callable[[click.Context, click.Parameter, str | None], list[Any] | None]:
    """A callback for an option that takes a list with commas."""

    def convert(_context: click.Context, _option: click.Parameter, text: str | None) -> list[Any] | None:
        try:
            return None if text is None else [kind(part) for part in text.split(",")]
        except ValueError:
            raise click.BadParameter(f"{text!r} is not a list of numbers with commas between them") from None

    return convert


def _verbosity(level: int) -> Callable[[click.Context, click.Parameter, bool], None]:
    return lambda _context, _option, given: set_verbosity(level) if given else None


verbosity = together(
    click.option(
        "-q",
        "--quiet",
        is_flag=True,
        expose_value=False,
        callback=_verbosity(logging.WARNING),
        help="Log only warnings and errors.",
    ),
    click.option(
        "-v", "--verbose", is_flag=True, expose_value=False, callback=_verbosity(logging.DEBUG), help="Log more."
    ),
)
resolution = click.option(
    "-r",
    "--resolution",
    metavar="LENGTH",
    help="Bin size, such as 10kb: a stored one, a multiple of one, or auto to go by the depth.",
)
balance = click.option(
    "--balance",
    default="auto",
    show_default=True,
    metavar="auto|none|compute|NAME",
    help="Which weights to apply; compute balances in memory.",
)
exclude = click.option(
    "--exclude", multiple=True, metavar="FILE", help="Mask the bins that these regions touch. Repeatable."
)
preset = click.option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="default",
    show_default=True,
    help="For mammals, for compact genomes such as the fly's, for bacteria, or the paper's method.",
)
jobs = click.option("-j", "--jobs", type=int, default=1, show_default=True, help="Worker processes, a chromosome each.")
labels = click.option(
    "--label", "labels", multiple=True, metavar="TEXT", help="A name for each input, in order. Repeatable."
)
output = click.option("-o", "--output", default="-", metavar="FILE", help="Standard output by default; .gz compresses.")
joint_ctcf = click.option(
    "--ctcf",
    multiple=True,
    metavar="PEAKS",
    help="CTCF peaks: once for all, or once for each matrix. A,B pools two files.",
)

list_chromosomes = click.option(
    "--list-chromosomes", is_flag=True, help="Call nothing, and list the chromosomes that these options would call."
)
print_resolution = click.option(
    "--print-resolution", is_flag=True, help="Call nothing, and print the bin size that these options would take."
)

tad_output = together(
    output, click.option("--format", type=click.Choice(FORMATS), help="By default bed, or as the output's name ends.")
)
table_output = together(
    output,
    click.option(
        "--format", type=click.Choice(["table", "tsv", "json"]), help="By default table, or as the output's name ends."
    ),
    click.option("--tsv", is_flag=True, help="Short for --format tsv."),
    click.option("--json", is_flag=True, help="Short for --format json."),
)
picture = together(
    labels,
    resolution,
    balance,
    exclude,
    click.option("--cmap", metavar="NAME", help="One of matplotlib's colour maps."),
    click.option("--vmin", type=float, help="The low end of the colour scale."),
    click.option("--vmax", type=float, help="Its high end."),
    click.option("--dpi", default=200, show_default=True, help="Dots per inch."),
    click.option("-o", "--output", required=True, metavar="PICTURE", help="A .png, .svg or .pdf file."),
    verbosity,
)
chromosomes = together(
    resolution,
    click.option(
        "--chrom", multiple=True, metavar="NAME", help="Work on this chromosome. Repeatable. By default, all with data."
    ),
    click.option("--region", metavar="CHROM:START-END", help="Work only on this stretch."),
    balance,
    exclude,
)
scope = together(chromosomes, preset)
reports = together(
    click.option("--report", metavar="FILE", help="Also write inputs, parameters and counts as JSON."),
    click.option("--html", metavar="FILE", help="Also write a self-contained report with pictures."),
)
calling = together(
    click.option("--motifs", metavar="FILE", help="Stranded motifs as BED6 or FIMO's table, for the anchors."),
    click.option("--min-signal", type=float, help="Use only peaks with at least this signal value."),
    click.option("--top-peaks", type=int, metavar="N", help="Use only each sample's N strongest peaks, genome-wide."),
    click.option(
        "--require-ctcf",
        is_flag=True,
        default=None,
        help="Allow boundaries only in bins with a peak, as the paper preset does.",
    ),
    scope,
    click.option("--levels", type=int, help="Total depth of nesting.  [default: 5; paper: 3]"),
    click.option(
        "--quantile",
        callback=numbers(float),
        metavar="Q[,Q...]",
        help="Threshold of level 1, or of each level.  [default: 0.94,0.25; paper: 0.9,0.5]",
    ),
    click.option("--window", metavar="LENGTH", help="Window length.  [default: 3Mb; paper: 300 bins]"),
    click.option("--overlap", metavar="LENGTH", help="Overlap of windows.  [default: half a window; paper: a sixth]"),
    click.option(
        "--max-tads", type=int, metavar="K", help="At most K TADs in a window or parent.  [default: no bound]"
    ),
    click.option(
        "--pvalue", type=float, help="Keep TADs below this p-value.  [default: 1e-5, less for short TADs; paper: 0.05]"
    ),
    click.option("--fdr", type=float, help="Also control this false discovery rate, per chromosome and level."),
    click.option("--min-fold", type=float, help="Least enrichment over the flanks.  [default: 1.3; paper: 0]"),
    click.option("--solver", type=click.Choice(["highs", "dp"]), help="Both give the same TADs.  [default: highs]"),
    jobs,
    tad_output,
    click.option("--boundaries", metavar="FILE", help="Also write the boundary bins as BED."),
    reports,
    verbosity,
)
