"""Writing what a command found."""

import json
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Any

from lpopt_cli.api.shared.arguments import files
from lpopt_cli.base.errors import require
from lpopt_cli.base.output import Outputs, check_extension, file_extension
from lpopt_cli.base.tables import Table, as_json, as_text, as_tsv
from lpopt_cli.intervals.tad_writer import choose_format, format_boundaries
from lpopt_cli.intervals.tadset import Differences, TadSet, format_set


@dataclass(frozen=True)
class TadFiles:
    """Where a command's TADs go."""

    output: str
    format: str | None
    boundaries: str | None = None
    report: str | None = None
    html: str | None = None
    events: str | None = None

    def write(self, find: Callable[..., TadSet], inputs: Iterable[str | None]) -> None:
        """Check the outputs, do the work, and write its TADs."""
        choose_format(self.format, self.output)
        check_extension(self.report, "json")
        check_extension(self.html, "html")
        if self.events is not None:
            choose_format(None, self.events)
        with Outputs([self.output, self.boundaries, self.report, self.html, self.events], files(inputs)) as outputs:
            if self.html is None:
                tads = find()
            else:
                with tempfile.TemporaryDirectory() as folder:  # so that the page appears with the rest, or not at all
                    tads = find(html=Path(folder, "page.html"))
                    outputs.write(self.html, Path(folder, "page.html").read_bytes())
            outputs.write(self.output, format_set(tads, self.format, self.output))
            if self.boundaries is not None and isinstance(tads, Differences):
                outputs.write(self.boundaries, format_set(tads.boundaries, path=self.boundaries))
            elif self.boundaries is not None:
                check_extension(self.boundaries, "bed")
                outputs.write(self.boundaries, format_boundaries(tads, tads.report))
            if self.events is not None and isinstance(tads, Differences):
                outputs.write(self.events, format_set(tads.events, path=self.events))
            if self.report is not None:
                outputs.write(self.report, json.dumps(tads.report, indent=1) + "\n")

    def write_names(self, find: Callable[[], Iterable[str]], inputs: Iterable[str | None]) -> None:
        with Outputs([self.output], files(inputs)) as outputs:
            outputs.write(self.output, "".join(f"{name}\n" for name in find()))

    def write_chromosomes(self, inputs: Iterable[str | None], matrices: Sequence[str], **keywords: Any) -> None:
        from lpopt_cli.api.call import callable_chromosomes

        self.write_names(lambda: callable_chromosomes(matrices, **keywords), inputs)

    def write_resolution(self, inputs: Iterable[str | None], matrices: Sequence[str], **keywords: Any) -> None:
        from lpopt_cli.api.call import chosen_resolution

        self.write_names(lambda: [str(chosen_resolution(matrices, **keywords))], inputs)


@dataclass(frozen=True)
class TableFile:
    """Where a command's tables go."""

    output: str
    format: str | None
    tsv: bool
    json: bool

    def chosen_format(self) -> str:
        asked = {self.format or "", "tsv" * self.tsv, "json" * self.json} - {""}
        require(len(asked) <= 1, "give only one of --format, --tsv and --json")
        by_name = file_extension(self.output) if file_extension(self.output) in ("tsv", "json") else "table"
        format = asked.pop() if asked else by_name
        check_extension(self.output, "tsv" if format == "table" else format)
        return format


def with_destination(kind: type[Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Hand a command the options that are fields of `kind` as one value, `destination`."""
    names = {field.name for field in fields(kind)}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def gathered(**given: Any) -> None:
            destination = kind(**{name: value for name, value in given.items() if name in names})
            command(destination=destination, **{name: value for name, value in given.items() if name not in names})

        return gathered

    return decorate


def format_tables(tables: Mapping[str, Table], format: str, names: Sequence[str], *, main: str) -> str:
    """The named tables. TSV can hold only one: `main`, unless only one is named."""
    for name in names:
        require(name in tables, f"--table {name} is not among those that the options give: {', '.join(tables)}")
    if format == "tsv":
        return as_tsv(tables[names[0] if len(names) == 1 else main])
    chosen = {name: tables[name] for name in names}
    return as_json(chosen) if format == "json" else as_text(list(chosen.values()))
