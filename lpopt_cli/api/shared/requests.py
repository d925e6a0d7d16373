"""The one check of a public function's arguments, which runs before any work."""

import contextlib
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from types import NoneType, TracebackType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from lpopt_cli.api.shared.arguments import Converter, wrong_type_error
from lpopt_cli.base.chromosomes import using_aliases
from lpopt_cli.base.errors import OptionError, require
from lpopt_cli.base.output import SAMPLE_MARK, Outputs, open_outputs
from lpopt_cli.base.sources import MatrixSource, TextSource
from lpopt_cli.intervals.regions import read_aliases
from lpopt_cli.intervals.sample_sheet import Sheet

_DESCRIPTIONS: dict[object, str] = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}


def _choices(annotation: object) -> list[Any]:
    return list(get_args(annotation)) if get_origin(annotation) in (Union, UnionType) else [annotation]


def converter_of(annotation: object) -> Converter | None:
    """Find the converter that an argument's type carries."""
    return next((get_args(choice)[1] for choice in _choices(annotation) if get_origin(choice) is Annotated), None)


def _convert(keyword: str, value: Any, annotation: object) -> object:
    """Check a value against its type. One that may be a list becomes a list, and None an empty one."""
    choices = _choices(annotation)
    converter = converter_of(annotation)
    sequence = next((choice for choice in choices if get_origin(choice) is Sequence), None)
    is_list = converter.nesting > 0 if converter else sequence is not None
    if value is None and (NoneType in choices or is_list):
        return [] if is_list else None
    if converter:
        return converter(keyword, value)
    if sequence is not None:
        items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return [_convert(keyword, item, get_args(sequence)[0]) for item in items]
    return _plain_value(keyword, value, [choice for choice in choices if choice is not NoneType])


def _plain_value(keyword: str, value: Any, choices: Sequence[Any]) -> object:
    is_flag = type(value).__name__ in ("bool", "bool_")  # NumPy has its own
    is_number = isinstance(value, Real) and not is_flag
    for choice in choices:
        if get_origin(choice) is Literal:
            allowed = get_args(choice)
            require(value in allowed, f"{keyword} must be {' or '.join(allowed)}, not {value!r}")
            return value
        if choice is bool and (is_flag or value is None or (is_number and value in (0, 1))):
            return bool(value)
        if choice is int and is_number and value % 1 == 0:
            return int(value)
        if choice is float and is_number:
            return value if isinstance(value, int | float) else float(value)
        if choice not in (bool, int, float) and isinstance(value, choice):
            return value
    expected = " or ".join(_DESCRIPTIONS.get(choice) or choice.__name__ for choice in choices)
    if is_number:
        raise OptionError(f"{keyword} takes {expected}, not {value}")
    raise wrong_type_error(keyword, value, expected)


def _sources(value: object) -> Iterator[TextSource | MatrixSource | Sheet]:
    if isinstance(value, TextSource | MatrixSource | Sheet):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _sources(item)


class Request:
    """The arguments of one call of a public function, as attributes, converted as their types say.

    Entering it checks that every input can be read, and that every output can be written and replaces no input. The
    outputs appear together when it is left, and not at all after an error.
    """

    outputs: Outputs

    def __init__(self, function: Callable[..., object], arguments: Mapping[str, object]) -> None:
        types = get_type_hints(function, include_extras=True)
        bound = inspect.signature(function).bind(**arguments)
        bound.apply_defaults()
        self.values: dict[str, Any] = {
            name: _convert(name, value, types[name]) for name, value in bound.arguments.items()
        }
        self._formats = {
            name: converter.writes
            for name in self.values
            if (converter := converter_of(types[name])) and converter.writes and self.values[name] is not None
        }
        self._open = contextlib.ExitStack()

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["values"][name]
        except KeyError:
            raise AttributeError(name) from None

    def __enter__(self) -> "Request":
        sources = list(_sources(self.values))
        files = [file for source in sources for file in source.files]
        require(files.count("-") <= 1, "standard input (-) can stand for only one file")
        with contextlib.ExitStack() as stack:
            self.outputs = stack.enter_context(open_outputs())
            self.outputs.protect(files)
            for name, format in self._formats.items():
                if self.values.get("samples") and SAMPLE_MARK in os.fspath(self.values[name]):
                    continue  # it is claimed under each sample's name
                if format == "folder":
                    self.outputs.claim_folder(self.values[name])
                else:
                    self.outputs.claim(self.values[name], format)
            for source in sources:
                source.check()
            if self.values.get("chrom_alias") is not None:
                stack.enter_context(using_aliases(read_aliases(self.chrom_alias)))
            self._open = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._open.__exit__(kind, error, traceback)
