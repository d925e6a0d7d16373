"""Keywords become one frozen request, whose class also gives the signature and the help of its function."""

import inspect
from collections.abc import Callable
from functools import wraps
from numbers import Real
from types import NoneType, UnionType
from typing import Annotated, ParamSpec, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from lpopt_cli.api.shared.conversion import Converter
from lpopt_cli.base.errors import require

Keywords = ParamSpec("Keywords")
Request = TypeVar("Request")
Result = TypeVar("Result")


_PLAIN_TYPES: dict[object, tuple[type, str]] = {int: (Real, "a number"), float: (Real, "a number"), str: (str, "text")}


def _convert_argument(keyword: str, value: object, annotation: object) -> object:
    """Apply the converter that the argument's type carries, or else check a plain number or text."""
    choices = list(get_args(annotation)) if get_origin(annotation) in (Union, UnionType) else [annotation]
    if NoneType in choices:
        if value is None:
            return None
        choices.remove(NoneType)
    for choice in choices:
        for metadata in get_args(choice)[1:] if get_origin(choice) is Annotated else ():
            if isinstance(metadata, Converter):
                return metadata(keyword, value)
    if len(choices) == 1 and choices[0] in _PLAIN_TYPES:
        accepted, description = _PLAIN_TYPES[choices[0]]
        require(isinstance(value, accepted), f"{keyword} takes {description}, not {type(value).__name__}")
    return value


def public_function(
    request: Callable[Keywords, Request],
) -> Callable[[Callable[[Request], Result]], Callable[Keywords, Result]]:
    """Publish a function of one dataclass as a function of that class's fields.

    The docstrings of the class and its bases list the fields, and are added to the function's own.
    """

    def publish(function: Callable[[Request], Result]) -> Callable[Keywords, Result]:
        signature = inspect.signature(request).replace(return_annotation=inspect.signature(function).return_annotation)

        request_class = cast(type[Request], request)

        @wraps(function)
        def public(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            bound = signature.bind(*arguments, **keywords).arguments
            types = get_type_hints(request_class, include_extras=True)
            converted = {name: _convert_argument(name, value, types[name]) for name, value in bound.items()}
            return function(request_class(**converted))

        meanings = [inspect.cleandoc(base.__doc__ or "") for base in request_class.__mro__[:-1]]
        public.__doc__ = inspect.cleandoc(function.__doc__ or "") + "\n\n" + "\n".join(meanings)
        public.__dict__["__signature__"] = signature
        return public

    return publish
