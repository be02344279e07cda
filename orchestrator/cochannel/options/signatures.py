"""A function's arguments, declared as the fields of a dataclass, and held to their types."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar, cast

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted, suggestion
from cochannel.options.argument_types import conformed
from cochannel.options.declaring import Option, declared

Fields = ParamSpec("Fields")
Asked = TypeVar("Asked")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])


class CallError(InputError, TypeError):
    """An argument is unknown or missing. It is also what Python raises for that."""


def type_checked(function: Function) -> Function:
    """An argument that is not of its declared type gets an InputError that names it."""
    return cast(Function, _guarded(function, inspect.signature(function), {}))


def _guarded(
    function: Callable[Fields, Result],
    signature: inspect.Signature,
    options: Mapping[str, Option[Any, Any]],
) -> Callable[Fields, Result]:
    known = signature.parameters
    rest = next((each for each in known.values() if each.kind is each.VAR_KEYWORD), None)

    def checked(name: str, value: Any) -> Any:
        hint = known[name].annotation if name in known else Any
        if name.startswith("_") or hint is inspect.Parameter.empty:
            return value
        return conformed(name, value, hint, options.get(name))

    @functools.wraps(function)
    def called(*args: Any, **keywords: Any) -> Result:
        try:
            if unknown := [key for key in keywords if key not in known and not rest]:
                raise TypeError(
                    f"unknown keyword {quoted(unknown[0])}{suggestion(unknown[0], known)}"
                )
            signature.bind(*args, **keywords)
        except TypeError as error:
            raise CallError(f"{function.__name__}(): {error}") from None
        call: Callable[..., Result] = function
        return call(*map(checked, known, args), **{k: checked(k, v) for k, v in keywords.items()})

    return called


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
        return _guarded(called, signature, declared(arguments))

    return decorate
