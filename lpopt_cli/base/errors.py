"""The errors that lpopt raises on purpose. Each message names the cause and the fix."""

from collections.abc import Iterable


class LpoptError(Exception):
    """A run cannot go on, most often because of a file. The command exits with status 1."""


class OptionError(LpoptError, ValueError):
    """An option or argument has a value that cannot be used. The command exits with status 2."""


def require(condition: bool, message: str) -> None:
    """Raise `OptionError` unless the condition holds. A NaN fails every comparison, so it is refused too."""
    if not condition:
        raise OptionError(message)


def abbreviate_list(names: Iterable[object], most: int = 5) -> str:
    """The first few of some names, for a message."""
    shown = [str(name) for name in names]
    more = f", and {len(shown) - most} more" if len(shown) > most else ""
    return (", ".join(shown[:most]) or "none") + more
