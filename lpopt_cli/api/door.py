"""The door of the API: keywords become one frozen request, whose class also gives the signature and the help."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Keywords = ParamSpec("Keywords")
Request = TypeVar("Request")
Result = TypeVar("Result")


def takes(request: Callable[Keywords, Request]) -> Callable[[Callable[[Request], Result]], Callable[Keywords, Result]]:
    """Publish a function of one dataclass as a function of that class's fields.

    The docstrings of the class and its bases list the fields, and are added to the function's own.
    """

    def publish(function: Callable[[Request], Result]) -> Callable[Keywords, Result]:
        signature = inspect.signature(request).replace(return_annotation=inspect.signature(function).return_annotation)

        @wraps(function)
        def public(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            return function(request(*arguments, **keywords))

        kind: Any = request
        meanings = [inspect.cleandoc(base.__doc__ or "") for base in kind.__mro__[:-1]]
        public.__doc__ = inspect.cleandoc(function.__doc__ or "") + "\n\n" + "\n".join(meanings)
        public.__dict__["__signature__"] = signature
        return public

    return publish
