"""The warnings of one request, kept for its reports."""

import contextlib
import logging
from collections.abc import Iterator


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """The list grows with each warning that is logged meanwhile."""
    warnings: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log = logging.getLogger("lpopt")
    log.addFilter(note)
    try:
        yield warnings
    finally:
        log.removeFilter(note)
