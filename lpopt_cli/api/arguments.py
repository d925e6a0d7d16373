"""Arguments that take one value or several."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from lpopt_cli.base.errors import require
from lpopt_cli.base.sniff import PathLike
from lpopt_cli.intervals.tadset import TadSet

Paths = PathLike | Sequence[PathLike]


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return [value] if isinstance(value, str | os.PathLike | TadSet | int) else list(value)


def check_standard_input(sources: Iterable[object]) -> None:
    dashes = [source for source in sources if isinstance(source, str | os.PathLike) and os.fspath(source) == "-"]
    require(len(dashes) <= 1, "standard input (-) can stand for only one file")
