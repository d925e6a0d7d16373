"""The `lpopt` command, and the one place where an error becomes a message and an exit status."""

import logging
import signal
import sys
from typing import NoReturn

import click

from lpopt_cli.base.errors import LpoptError, OptionError
from lpopt_cli.base.signals import Stopped, ignore_further_signals, raise_if_stopped, stop_on_signals
from lpopt_cli.base.version import __version__
from lpopt_cli.commands import (
    annotate,
    boundaries,
    call,
    call_joint,
    call_sv,
    compare,
    diff,
    enrich,
    filter,
    info,
    insulation,
    nested,
    pileup,
    plot,
    quantify,
    simulate,
    workflow,
)
from lpopt_cli.commands.shared.command import Group
from lpopt_cli.commands.shared.messages import start_logging
from lpopt_cli.commands.shared.process import tune_process

log = logging.getLogger("lpopt")

_SECTIONS = {
    "Check a map": (info,),
    "Find TADs and boundaries": (call, call_joint, nested, call_sv, insulation),
    "Compare samples": (diff, quantify, boundaries, compare),
    "Select and interpret": (filter, annotate, enrich),
    "Draw": (plot, pileup),
    "Run a whole study, or try one": (workflow, simulate),
}


@click.group(
    cls=Group,
    sections={heading: [module.command for module in modules] for heading, modules in _SECTIONS.items()},
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="lpopt")
def cli() -> None:
    """Call topologically associating domains (TADs) in Hi-C maps, test what changes, and draw it.

    \b
    Start with:  lpopt call MATRIX --ctcf PEAKS -o tads.bed
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    start_logging()
    try:
        status = int(cli.main(arguments, "lpopt", standalone_mode=False) or 0)
        raise_if_stopped()
        return status
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "lpopt"
        log.error("%s (see %s --help)", error.format_message(), command)
        return 2
    except LpoptError as error:
        log.error("%s", error)
        return 2 if isinstance(error, OptionError) else 1
    except Stopped as stopped:
        ignore_further_signals()
        stopped.reported = True
        log.error("stopped by %s", signal.Signals(stopped.number).name)
        return 128 + stopped.number
    except MemoryError:
        log.error("out of memory; try a larger bin size, a smaller --window or fewer --jobs")
    except OSError as error:
        log.error("the system refused an operation: %s", error)
    except Exception as error:
        log.debug("traceback", exc_info=True)
        log.error("internal error (%s: %s); run again with -v and report what it prints", type(error).__name__, error)
    return 1


def main() -> NoReturn:
    tune_process()
    stop_on_signals()
    sys.exit(run())
