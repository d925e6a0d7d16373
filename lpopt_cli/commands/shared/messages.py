"""Messages and progress on standard error."""

import contextlib
import logging
import sys

from lpopt_cli.base.labels import one_line

log = logging.getLogger("lpopt")
progress = logging.getLogger("lpopt.progress")


class _Handler(logging.Handler):
    """One line a message, and none twice. On a terminal, a progress line is redrawn in place below them."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = one_line(record.getMessage())
        if record.levelno >= logging.INFO:
            if text in self._said:
                return
            self._said.add(text)
        if record.name == progress.name:
            line = text and f"lpopt: {text}"
        else:
            kind = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
            line = f"lpopt: {kind}{text}\n"
            if record.exc_info:
                line += logging.Formatter().formatException(record.exc_info) + "\n"
        with contextlib.suppress(OSError, AttributeError):  # standard error may be closed
            sys.stderr.write(("\r\x1b[K" if sys.stderr.isatty() else "") + line)
            sys.stderr.flush()


def start_logging() -> None:
    log.handlers = [_Handler()]
    set_verbosity(logging.INFO)


def set_verbosity(level: int) -> None:
    log.setLevel(level)
    shown = level <= logging.INFO and sys.stderr is not None and sys.stderr.isatty()
    progress.setLevel(logging.DEBUG if shown else logging.INFO)
