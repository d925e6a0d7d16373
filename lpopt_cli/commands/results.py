"""Writing what a command found."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from lpopt_cli.errors import require
from lpopt_cli.formats.output import Outputs
from lpopt_cli.formats.sniff import split_uri
from lpopt_cli.formats.tad_writer import format_boundaries, format_tads
from lpopt_cli.tables import Table, as_json, as_text, as_tsv
from lpopt_cli.tads import TadSet


def files(names: Iterable[str | None]) -> list[str]:
    """The files behind the inputs that were given, without any `::GROUP`."""
    return [split_uri(name)[0] for name in names if name is not None]


def write_tads(find: Callable[..., TadSet], inputs: Iterable[str | None], options: dict[str, Any]) -> None:
    """Check the outputs named in the options, call `find` with the other options, and write its TADs."""
    output, format = options.pop("output"), options.pop("format")
    boundaries, report = options.pop("boundaries", None), options.pop("report", None)
    with Outputs([output, boundaries, report], files(inputs)) as outputs:
        tads = find(**options)
        outputs.write(output, format_tads(tads, format, output))
        if boundaries is not None:
            outputs.write(boundaries, format_boundaries(tads))
        if report is not None:
            outputs.write(report, json.dumps(tads.report, indent=1) + "\n")


def table_format(options: dict[str, Any]) -> str:
    """Take the options that choose a table's format out of `options`, and return that format."""
    asked = {options.pop("format"), *(name for name in ("tsv", "json") if options.pop(name))} - {None}
    require(len(asked) <= 1, "give only one of --format, --tsv and --json")
    ending = options["output"].removesuffix(".gz").rpartition(".")[2]
    return str(asked.pop() if asked else ending if ending in ("tsv", "json") else "table")


def format_tables(tables: Mapping[str, Table], format: str, names: Sequence[str], *, main: str) -> str:
    """The named tables. TSV can hold only one: `main`, unless only one is named."""
    for name in names:
        require(name in tables, f"--table {name} is not among those that the options give: {', '.join(tables)}")
    if format == "tsv":
        return as_tsv(tables[names[0] if len(names) == 1 else main])
    chosen = {name: tables[name] for name in names}
    return as_json(chosen) if format == "json" else as_text(list(chosen.values()))
