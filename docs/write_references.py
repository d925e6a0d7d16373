"""Write the reference pages from the code: `python docs/write_references.py`. A test holds them to it."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import click

import lpopt_cli
from lpopt_cli.commands.main import cli
from lpopt_cli.intervals.columns import COLUMN_GROUPS

NOTICE = "<!-- docs/write_references.py writes this page from the code. Edit the code, and run it again. -->"
TYPE_NAMES = {int: "integer", float: "number", str: "text"}


def table_row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


def commands() -> Iterator[str]:
    yield "# Commands\n\nThis is what `lpopt COMMAND --help` prints."
    for name, command in cli.commands.items():
        context = click.Context(command, info_name=f"lpopt {name}", help_option_names=[])
        usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
        paragraphs = inspect.cleandoc(command.help or "").split("\n\n")
        text = "\n\n".join(f"```text\n{part[2:]}\n```" if part.startswith("\b") else part for part in paragraphs)
        yield f"\n## {name}\n\n```text\n{usage}\n```\n\n{text}\n\n| Option | Meaning |\n|---|---|"
        for option in command.params:
            if isinstance(option, click.Option) and (record := option.get_help_record(context)):
                meaning = re.sub(r"\[default: \(?(.*?)\)?\]$", r"Default: \1.", record[1])
                yield table_row(f"`{record[0]}`", re.sub(r"([*<])", r"\\\1", meaning))


def columns() -> Iterator[str]:
    yield "# Columns\n\nA missing value is `.`, and `LABEL` stands for the name of a sample, a set or a condition."
    yield "[Analysis](analysis.md) has the tables of `info`, `insulation`, `compare` and `enrich`."
    for group in COLUMN_GROUPS:
        yield f"\n## {group.title}\n\n| Column | Type | Meaning |\n|---|---|---|".replace("{label}", "LABEL")
        for column in group.columns:
            yield table_row(f"`{column.name}`", TYPE_NAMES[column.type], column.meaning).replace("{label}", "LABEL")


def signature(function: object) -> str:
    """Without the types, whose unions are too long to read."""
    whole = inspect.signature(function)
    bare = [part.replace(annotation=part.empty) for part in whole.parameters.values() if part.name != "self"]
    return str(whole.replace(parameters=bare, return_annotation=whole.empty))


def docstring(function: object) -> Iterator[str]:
    """Turn the sections of a NumPy docstring into lists."""
    summary, *sections = re.split(r"\n+(\w+)\n-{3,}\n", inspect.getdoc(function) or "")
    yield summary
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        yield f"\n**{title}**\n"
        for entry in re.split(r"\n(?=\S)", body):
            names, _, meaning = entry.partition("\n")
            yield f"- `{names}`: {' '.join(meaning.split())}"


def members(owner: type) -> Iterator[str]:
    ours = [base for base in reversed(owner.__mro__) if base.__module__.startswith("lpopt_cli")]
    fields = [name for base in ours for name in inspect.get_annotations(base) if not name.startswith("_")]
    if fields:
        yield "\nIts fields are " + ", ".join(f"`{name}`" for name in dict.fromkeys(fields)) + "."
    yield ""
    for name, member in vars(owner).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            shown = name + signature(member) if inspect.isfunction(member) else name
            yield f"- `{shown}`: {' '.join((inspect.getdoc(member) or '').split())}".rstrip(": ")


def functions() -> Iterator[str]:
    yield "# Functions and classes\n\nThese are the names in `lpopt_cli.__all__`. [Python](api.md) has examples."
    public = {name: getattr(lpopt_cli, name) for name in lpopt_cli.__all__}
    for name, value in public.items():
        if inspect.isfunction(value):
            yield f"\n## {name}\n\n`{name}{signature(value)}`\n"
            yield from docstring(value)
    for name, value in public.items():
        if inspect.isclass(value):
            yield f"\n## {name}\n"
            yield from docstring(value)
            yield from members(value)


def pages() -> dict[str, str]:
    texts = {f"{page.__name__}.md": "\n".join([NOTICE, "", *page()]) for page in (commands, columns, functions)}
    return {name: re.sub(r"\n{3,}", "\n\n", text).rstrip() + "\n" for name, text in texts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text)
