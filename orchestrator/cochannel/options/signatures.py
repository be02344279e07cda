"""A function's arguments, declared as the fields of a dataclass."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from cochannel.options.declaring import declared

Fields = ParamSpec("Fields")
Asked = TypeVar("Asked")
Result = TypeVar("Result")


def taking(
    arguments: Callable[Fields, Asked],
) -> Callable[[Callable[[Asked], Result]], Callable[Fields, Result]]:
    """Callers, type checkers and `help` see the fields. The function gets them as one object."""

    def decorate(function: Callable[[Asked], Result]) -> Callable[Fields, Result]:
        returned = function.__annotations__["return"]
        hints = {key: option.hint for key, option in declared(arguments).items()}
        # A class's own signature may be that of its `__new__`.
        _, *fields = inspect.signature(vars(arguments)["__init__"]).parameters.values()
        parameters = [
            each.replace(annotation=hints.get(each.name, each.annotation)) for each in fields
        ]

        @functools.wraps(function)
        def called(*args: Fields.args, **keywords: Fields.kwargs) -> Result:
            return function(arguments(*args, **keywords))

        signature = inspect.Signature(parameters, return_annotation=returned)
        called.__signature__ = signature  # type: ignore[attr-defined]
        called.__annotations__ = {each.name: each.annotation for each in parameters}
        called.__annotations__["return"] = returned
        return called

    return decorate
