"""What a run keeps of its log for its reports: the warnings, and the layout that each text file was read as."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar

log = logging.getLogger("lpopt")

_chosen: ContextVar[dict[str, str] | None] = ContextVar("chosen layouts", default=None)


def record_layout(source: str, layout: str) -> None:
    log.info("%s: layout: %s", source, layout)
    if (chosen := _chosen.get()) is not None and layout not in chosen.get(source, "").split("; "):
        chosen[source] = f"{chosen[source]}; {layout}" if source in chosen else layout


@contextlib.contextmanager
def collect_layouts() -> Iterator[dict[str, str]]:
    """The mapping from file to layout grows with each file that is read meanwhile."""
    chosen: dict[str, str] = {}
    token = _chosen.set(chosen)
    try:
        yield chosen
    finally:
        _chosen.reset(token)


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """The list grows with each warning that is logged meanwhile."""
    warnings: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log.addFilter(note)
    try:
        yield warnings
    finally:
        log.removeFilter(note)
