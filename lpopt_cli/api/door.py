"""The door of the API: keywords become one frozen request, whose class also gives the signature and the help."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from lpopt_cli.api.sources import admit
from lpopt_cli.base.errors import require

Keywords = ParamSpec("Keywords")
Request = TypeVar("Request")
Result = TypeVar("Result")


_PLAIN: dict[str, tuple[type, str]] = {"int": (Real, "a number"), "float": (Real, "a number"), "str": (str, "text")}


def _checked(keyword: str, value: Any, kind: str) -> Any:
    plain = _PLAIN.get(kind.removesuffix(" | None"))
    if plain and not (value is None and kind.endswith("None")):
        require(isinstance(value, plain[0]), f"{keyword} takes {plain[1]}, not {type(value).__name__}")
    return value


def takes(request: Callable[Keywords, Request]) -> Callable[[Callable[[Request], Result]], Callable[Keywords, Result]]:
    """Publish a function of one dataclass as a function of that class's fields.

    The docstrings of the class and its bases list the fields, and are added to the function's own. The class's module
    must postpone its annotations, as their names say how each value is admitted.
    """

    def publish(function: Callable[[Request], Result]) -> Callable[Keywords, Result]:
        signature = inspect.signature(request).replace(return_annotation=inspect.signature(function).return_annotation)

        kind: Any = request
        kinds = {field.name: str(field.type) for field in fields(kind)}

        @wraps(function)
        def public(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            bound = signature.bind(*arguments, **keywords).arguments
            given = {
                name: _checked(name, admit(name, kinds[name], value), kinds[name]) for name, value in bound.items()
            }
            return function(kind(**given))

        meanings = [inspect.cleandoc(base.__doc__ or "") for base in kind.__mro__[:-1]]
        public.__doc__ = inspect.cleandoc(function.__doc__ or "") + "\n\n" + "\n".join(meanings)
        public.__dict__["__signature__"] = signature
        return public

    return publish
