"""lpopt workflow"""

import click

import lpopt_cli
from lpopt_cli.commands.shared.command import INPUT


@click.command("workflow", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("words", nargs=-1, type=INPUT, metavar="[SHEET] [SNAKEMAKE OPTIONS]")
def command(words: tuple[str, ...]) -> None:
    """Run the Snakemake workflow on a sample sheet.

    The sheet has the columns sample and matrix, and if wanted ctcf, condition and any that the design names. All that
    follows it goes to Snakemake. --config takes results, resolution, options, design, reference, diff_options,
    insulation_window, mem_mb and runtime.

    \b
      lpopt workflow samples.tsv --cores 8
      lpopt workflow samples.tsv --profile slurm --config resolution=10kb
    """
    if not words or words == ("-h",):
        raise click.exceptions.NoArgsIsHelpError(click.get_current_context())
    named = not words[0].startswith("-")
    lpopt_cli.workflow(words[0] if named else None, arguments=words[named:])
