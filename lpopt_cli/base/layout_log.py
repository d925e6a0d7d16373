"""The record of which layout each text file was read as, for the log and the report."""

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
