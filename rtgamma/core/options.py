"""Refusing a public function's mistyped keyword, with the ones that it takes."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from rtgamma.core.errors import InputError
from rtgamma.core.settings import suggestion

P = ParamSpec("P")
R = TypeVar("R")


class UnknownOption(InputError, TypeError):
    """A keyword that the function does not take. A TypeError too, as Python's own error is."""


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]


def checks_options(*passed_to: Callable[..., Any]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a function raise UnknownOption for a keyword that it does not take, before any work.

    `passed_to` are the functions that get its `**options`, after a first argument of their own.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        known = _keywords(function) + [name for each in passed_to for name in _keywords(each)[1:]]

        @functools.wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            for name in kwargs:
                if name not in known:
                    raise UnknownOption(
                        f"{function.__name__}() has no option {name!r}. {suggestion(name, known)}"
                    )
            return function(*args, **kwargs)

        return checked

    return decorate
