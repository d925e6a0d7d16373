"""The classes of our commands and of their group."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import click
from click.shell_completion import CompletionItem

from lpopt_cli.base.output import open_outputs
from lpopt_cli.base.sources import MatrixSource

log = logging.getLogger("lpopt")


class FileName(click.types.StringParamType):
    """The name of a file. The shell completes it as one."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        return [CompletionItem(incomplete, type="file")]


class InputFile(FileName):
    """A file that is read. The command's function checks it before any work."""


class OutputFile(FileName):
    """A file that is written.

    With a format it is checked before the command starts, and otherwise by what writes it.
    """

    def __init__(self, format: str | None = None) -> None:
        self.format = format


INPUT = InputFile()
OUTPUT = OutputFile()


class Option(click.Option):
    """An option that the help lists under a heading."""

    def __init__(self, *arguments: Any, heading: str = "", **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.heading = heading


class Group(click.Group):
    """Its help lists the commands under headings, in the order given."""

    def __init__(self, sections: Mapping[str, Sequence[click.Command]], **keywords: Any) -> None:
        super().__init__(commands=[command for commands in sections.values() for command in commands], **keywords)
        self._sections = sections

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, commands in self._sections.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{c.name:{width}}", c.get_short_help_str(100)) for c in commands])


def _files_in(value: str | Sequence[Any] | None) -> list[str]:
    if isinstance(value, str):
        return MatrixSource.of(value).files
    return [file for item in value or () for file in _files_in(item)]


_MOST_UNGROUPED = 14  # options; more do not fit a screen


class Command(click.Command):
    def invoke(self, ctx: click.Context) -> Any:
        """All of a command's outputs appear together, or none does."""
        with open_outputs() as outputs:
            for parameter in self.params:
                if isinstance(parameter.type, InputFile) and parameter.name:
                    outputs.protect(_files_in(ctx.params[parameter.name]))
            for parameter in self.params:
                if isinstance(parameter.type, OutputFile) and parameter.type.format and parameter.name:
                    outputs.claim(ctx.params[parameter.name], parameter.type.format)
            return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the common options first, and in a long list the others under their headings."""
        records = [(option, record) for option in self.get_params(ctx) if (record := option.get_help_record(ctx))]
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option, record in records:
            heading = getattr(option, "heading", "") if len(records) > _MOST_UNGROUPED else ""
            groups.setdefault(heading or "Options", []).append(record)
        for heading, group in groups.items():
            with formatter.section(heading):
                formatter.write_dl(group)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click keeps only the last value of an option that is repeated by mistake. This says so."""
        given = [] if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[2]
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                log.warning(
                    "%s is given %d times, but takes one value, so only the last is used", option.opts[-1], count
                )
        return super().parse_args(ctx, args)
