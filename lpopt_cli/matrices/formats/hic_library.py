"""hictkpy, without its busy logging thread.

From its import on, hictkpy 1.4.0 polls for log messages in a thread that takes a whole core. Only the function that
it registers with `atexit` stops that thread, so we note that function and call it at once.
"""

import atexit
from importlib import import_module
from typing import Any


def _load() -> Any:
    register = atexit.register
    hooks = []

    def note(hook: Any, /, *arguments: Any, **keywords: Any) -> Any:
        hooks.append(hook)
        return register(hook, *arguments, **keywords)

    setattr(atexit, "register", note)  # noqa: B010
    try:
        library = import_module("hictkpy")
    finally:
        setattr(atexit, "register", register)  # noqa: B010
    for hook in hooks:
        if library.__version__ == "1.4.0" and type(hook).__module__ == "nanobind":
            hook()
    return library


hictkpy = _load()
