"""A function's arguments, declared as the fields of a dataclass."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Fields = ParamSpec("Fields")
Asked = TypeVar("Asked")
Result = TypeVar("Result")


def taking(
    arguments: Callable[Fields, Asked],
) -> Callable[[Callable[[Asked], Result]], Callable[Fields, Result]]:
    """Callers, type checkers and `help` see the fields. The function gets them as one object."""

    def decorate(function: Callable[[Asked], Result]) -> Callable[Fields, Result]:
        returned = function.__annotations__["return"]
        signature = inspect.signature(arguments).replace(return_annotation=returned)

        @functools.wraps(function)
        def called(*args: Fields.args, **keywords: Fields.kwargs) -> Result:
            return function(arguments(*args, **keywords))

        called.__signature__ = signature  # type: ignore[attr-defined]
        hints = {name: parameter.annotation for name, parameter in signature.parameters.items()}
        called.__annotations__ = hints | {"return": returned}
        return called

    return decorate
