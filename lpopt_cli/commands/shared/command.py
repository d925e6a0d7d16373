"""The classes of our commands and of their group."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import click
from click.shell_completion import CompletionItem

log = logging.getLogger("lpopt")

_NO_FILES = ("LENGTH", "NAME", "TEXT", "CHROM", "LEVEL", "FORMULA", "COLUMN", "Q[", "Li|", "auto|")  # metavars


class _TextOrFile(click.types.StringParamType):
    """Text that the shell completes as a file's name. Without this, our completion would turn the shell's own off."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        return [CompletionItem(incomplete, type="file")]


def complete_files(command: click.Command) -> click.Command:
    for parameter in command.params:
        if parameter.type in (click.STRING, click.UNPROCESSED) and not (parameter.metavar or "").startswith(_NO_FILES):
            parameter.type = _TextOrFile()
    return command


class Group(click.Group):
    """Its help lists the commands under headings, in the order given."""

    def __init__(self, sections: Mapping[str, Sequence[click.Command]], **keywords: Any) -> None:
        super().__init__(commands=[complete_files(c) for commands in sections.values() for c in commands], **keywords)
        self._sections = sections

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, commands in self._sections.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{c.name:{width}}", c.get_short_help_str(100)) for c in commands])


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click keeps only the last value of an option that is repeated by mistake. This says so."""
        given = [] if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[2]
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                log.warning(
                    "%s is given %d times, but takes one value, so only the last is used", option.opts[-1], count
                )
        return super().parse_args(ctx, args)
