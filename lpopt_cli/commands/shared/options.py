"""Options that several commands share. Values are checked by the API, so both interfaces refuse the same."""

import logging
from collections.abc import Callable
from typing import Any

import click

from lpopt_cli.base.sources import split_pool
from lpopt_cli.commands.shared.command import INPUT, OUTPUT, Option
from lpopt_cli.commands.shared.messages import set_verbosity
from lpopt_cli.intervals.tad_writer import FORMATS
from lpopt_cli.model.parameters import PRESETS

Decorator = Callable[[Any], Any]

# The headings of a long list of options
SCOPE = "What to work on"
PEAKS = "Peaks"
METHOD = "The method"
OUTPUTS = "More outputs"
JOBS = "Cluster jobs"


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def option(*names: str, heading: str = "", **settings: Any) -> Decorator:
    return click.option(*names, cls=Option, heading=heading, **settings)


def pools(_context: click.Context, _option: click.Parameter, words: tuple[str, ...]) -> list[list[str]]:
    """A callback for an option whose values may each be several files with commas between them."""
    return list(map(split_pool, words))


def pooled(_context: click.Context, _option: click.Parameter, words: tuple[str, ...]) -> list[str]:
    """The same, for an option all of whose files are pooled."""
    return [path for word in words for path in split_pool(word)]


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
    option(
        "-q",
        "--quiet",
        is_flag=True,
        expose_value=False,
        callback=_verbosity(logging.WARNING),
        help="Log only warnings and errors.",
    ),
    option("-v", "--verbose", is_flag=True, expose_value=False, callback=_verbosity(logging.DEBUG), help="Log more."),
)
resolution = option(
    "-r",
    "--resolution",
    metavar="LENGTH",
    help="Bin size, such as 10kb: a stored one, a multiple of one, or auto to go by the depth.",
)
balance = option(
    "--balance",
    heading=SCOPE,
    default="auto",
    show_default=True,
    metavar="auto|none|compute|NAME",
    help="Which weights to apply; compute balances in memory.",
)
exclude = option(
    "--exclude",
    type=INPUT,
    heading=SCOPE,
    multiple=True,
    metavar="FILE",
    help="Mask the bins that these regions touch. Repeatable.",
)
preset = option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="default",
    show_default=True,
    help="For mammals, for compact genomes such as the fly's, for bacteria, or the paper's method.",
)
jobs = option("-j", "--jobs", type=int, default=1, show_default=True, help="Worker processes, a chromosome each.")
labels = option("--label", "labels", multiple=True, metavar="TEXT", help="A name for each input, in order. Repeatable.")
output = option(
    "-o", "--output", type=OUTPUT, default="-", metavar="FILE", help="Standard output by default; .gz compresses."
)
chrom_alias = option(
    "--chrom-alias",
    type=INPUT,
    heading=SCOPE,
    metavar="FILE",
    help="Other names of the chromosomes, as in UCSC's chromAlias or NCBI's assembly report.",
)
skip_chrom = option(
    "--skip-chrom",
    heading=SCOPE,
    multiple=True,
    metavar="NAME",
    help="Leave out this chromosome. Repeatable; * is a wildcard.",
)
pass_only = option("--pass-only", is_flag=True, help="Leave out the variants that failed their FILTER.")
sheet = together(
    option(
        "--samples",
        type=INPUT,
        metavar="SHEET",
        help="A sample sheet, in place of the matrices, their labels and their peaks.",
    ),
    option("--pool", metavar="COLUMN", help="Add up the sheet's samples that share a value of this column."),
)
bootstrap = option(
    "--bootstrap",
    type=int,
    metavar="N",
    help="Call N resampled maps too, for each TAD's support and its ends' intervals.",
)
html_report = together(
    option(
        "--html", type=OUTPUT, heading=OUTPUTS, metavar="FILE", help="Also write a self-contained report with pictures."
    ),
    option(
        "--figures",
        type=OUTPUT,
        heading=OUTPUTS,
        metavar="FOLDER",
        help="Also write each figure of that report as a PDF, with its numbers.",
    ),
)
joint_ctcf = option(
    "--ctcf",
    type=INPUT,
    callback=pools,
    multiple=True,
    metavar="PEAKS",
    help="CTCF peaks: once for all, or once for each matrix. A,B pools two files.",
)

list_chromosomes = option(
    "--list-chromosomes",
    heading=JOBS,
    is_flag=True,
    help="Call nothing, and list the chromosomes that these options would call.",
)
print_resolution = option(
    "--print-resolution",
    heading=JOBS,
    is_flag=True,
    help="Call nothing, and print the bin size that these options would take.",
)

tad_output = together(
    output, option("--format", type=click.Choice(FORMATS), help="By default bed, or as the output's name ends.")
)
table_output = together(
    output,
    option(
        "--format", type=click.Choice(["table", "tsv", "json"]), help="By default table, or as the output's name ends."
    ),
    option("--tsv", is_flag=True, help="Short for --format tsv."),
    option("--json", is_flag=True, help="Short for --format json."),
)
picture = together(
    sheet,
    chrom_alias,
    labels,
    resolution,
    balance,
    exclude,
    option("--cmap", metavar="NAME", help="One of matplotlib's colour maps."),
    option("--vmin", type=float, help="The low end of the colour scale."),
    option("--vmax", type=float, help="Its high end."),
    option("--dpi", default=200, show_default=True, help="Dots per inch."),
    option("-o", "--output", type=OUTPUT, required=True, metavar="PICTURE", help="A .png, .svg or .pdf file."),
    verbosity,
)
chromosomes = together(
    resolution,
    option(
        "--chrom",
        heading=SCOPE,
        multiple=True,
        metavar="NAME",
        help="Work on this chromosome. Repeatable. By default, all with data.",
    ),
    skip_chrom,
    chrom_alias,
    option("--region", heading=SCOPE, metavar="CHROM:START-END", help="Work only on this stretch."),
    balance,
    exclude,
)
scope = together(chromosomes, preset)
reports = together(
    option(
        "--report",
        type=OUTPUT,
        heading=OUTPUTS,
        metavar="FILE",
        help="Also write inputs, parameters and counts as JSON.",
    ),
    html_report,
)
calling = together(
    option(
        "--motifs",
        type=INPUT,
        heading=PEAKS,
        metavar="FILE",
        help="Stranded motifs as BED6 or FIMO's table, for the anchors.",
    ),
    option("--min-signal", heading=PEAKS, type=float, help="Use only peaks with at least this signal value."),
    option(
        "--top-peaks",
        heading=PEAKS,
        type=int,
        metavar="N",
        help="Use only each sample's N strongest peaks, genome-wide.",
    ),
    option(
        "--require-ctcf",
        heading=PEAKS,
        is_flag=True,
        default=None,
        help="Allow boundaries only in bins with a peak, as the paper preset does.",
    ),
    scope,
    option("--levels", heading=METHOD, type=int, help="Total depth of nesting.  [default: 5; paper: 3]"),
    option(
        "--quantile",
        heading=METHOD,
        callback=numbers(float),
        metavar="Q[,Q...]",
        help="Threshold of level 1, or of each level.  [default: 0.94,0.25; paper: 0.9,0.5]",
    ),
    option("--window", heading=METHOD, metavar="LENGTH", help="Window length.  [default: 3Mb; paper: 300 bins]"),
    option(
        "--overlap",
        heading=METHOD,
        metavar="LENGTH",
        help="Overlap of windows.  [default: half a window; paper: a sixth]",
    ),
    option(
        "--max-tads",
        heading=METHOD,
        type=int,
        metavar="K",
        help="At most K TADs in a window or parent.  [default: no bound]",
    ),
    option(
        "--pvalue",
        heading=METHOD,
        type=float,
        help="Keep TADs below this p-value.  [default: 1e-5, less for short TADs; paper: 0.05]",
    ),
    option(
        "--fdr",
        heading=METHOD,
        type=float,
        help="Also cut by Benjamini-Hochberg at this rate, per chromosome and level. That is no error rate, as "
        "the same map chose the candidates.",
    ),
    option(
        "--min-fold", heading=METHOD, type=float, help="Least enrichment over the flanks.  [default: 1.3; paper: 0]"
    ),
    option(
        "--solver",
        heading=METHOD,
        type=click.Choice(["highs", "dp"]),
        help="Both give the same TADs.  [default: highs]",
    ),
    jobs,
    tad_output,
    option("--boundaries", type=OUTPUT, heading=OUTPUTS, metavar="FILE", help="Also write the boundary bins as BED."),
    reports,
    verbosity,
)
