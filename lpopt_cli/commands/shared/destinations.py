"""Writing what a command found."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial, wraps
from typing import TYPE_CHECKING, Any

from lpopt_cli.base.errors import require
from lpopt_cli.base.output import Outputs, check_extension, file_extension, name_for_sample, open_outputs
from lpopt_cli.base.tables import Table, as_json, as_text, as_tsv
from lpopt_cli.intervals.tad_writer import choose_format, format_boundaries
from lpopt_cli.intervals.tadset import Differences, TadSet, format_set

if TYPE_CHECKING:
    from lpopt_cli.api.shared.requests import Request


@dataclass(frozen=True)
class TadFiles:
    """Where a command's TADs go."""

    output: str
    format: str | None
    boundaries: str | None = None
    report: str | None = None
    events: str | None = None

    def write(self, find: Callable[[], TadSet]) -> None:
        """Check the outputs, do the work, and write its TADs."""
        with open_outputs() as outputs:
            self._claim(outputs)
            self._write(outputs, find())

    def write_each(self, find: Callable[[], TadSet], samples: Iterable[str]) -> None:
        """Do the same with a set of files for each sample of a sheet."""
        paths = {name: path for name, path in vars(self).items() if path is not None and name != "format"}
        each = {
            sample: replace(self, **{name: name_for_sample(path, sample) for name, path in paths.items()})
            for sample in samples
        }
        with open_outputs() as outputs:
            for files in each.values():
                files._claim(outputs)
            for sample, tads in find().by_sample.items():
                each[sample]._write(outputs, tads)

    def _claim(self, outputs: Outputs) -> None:
        for path, format in ((self.output, self.format), (self.boundaries, None), (self.events, None)):
            if path is not None:
                choose_format(format, path)
                outputs.claim(path, "text")
        outputs.claim(self.report, "json")

    def _write(self, outputs: Outputs, tads: TadSet) -> None:
        outputs.write(self.output, format_set(tads, self.format, self.output))
        if isinstance(tads, Differences):
            for path, rows in ((self.boundaries, tads.boundaries), (self.events, tads.events)):
                if path is not None:
                    outputs.write(path, format_set(rows, path=path))
        elif self.boundaries is not None:
            outputs.write(self.boundaries, format_boundaries(tads, tads.report))
        if self.report is not None:
            outputs.write(self.report, json.dumps(tads.report, indent=1) + "\n")

    def write_names(
        self, find: Callable[[Request], Iterable[object]], function: Callable[..., object], keywords: Mapping[str, Any]
    ) -> None:
        """Write what `find` says of a call of the function, a line each, in place of its result."""
        from lpopt_cli.api.shared.requests import Request

        with Request(function, keywords) as request:
            request.outputs.claim(self.output, "text")
            request.outputs.write(self.output, "".join(f"{name}\n" for name in find(request)))

    def write_call(
        self, function: Callable[..., TadSet], list_chromosomes: bool, print_resolution: bool, keywords: dict[str, Any]
    ) -> None:
        """Write the TADs of `call` or `call_joint`, or what the two flags ask for in their place."""
        from lpopt_cli.api.call import call, callable_chromosomes, chosen_resolution
        from lpopt_cli.intervals.sample_sheet import read_sheet

        check_extension(self.boundaries, "bed")
        if print_resolution:
            self.write_names(lambda request: [chosen_resolution(request)], function, keywords)
        elif list_chromosomes:
            self.write_names(callable_chromosomes, function, keywords)
        elif function is call and keywords["samples"] is not None:
            sheet = keywords["samples"] = read_sheet(keywords["samples"])
            names = sheet.samples if keywords["pool"] is None else sheet.pooled(keywords["pool"])
            self.write_each(partial(function, **keywords), names)
        else:
            self.write(partial(function, **keywords))


@dataclass(frozen=True)
class TableFile:
    """Where a command's tables go."""

    output: str
    format: str | None
    tsv: bool
    json: bool

    def chosen_format(self) -> str:
        asked = {format for format in (self.format, self.tsv and "tsv", self.json and "json") if format}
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


@contextlib.contextmanager
def writing(path: str, format: str = "text") -> Iterator[Callable[[str], None]]:
    """Check an output before the work inside this block, and give the function that writes it."""
    with open_outputs() as outputs:
        outputs.claim(path, format)
        yield partial(outputs.write, path)
