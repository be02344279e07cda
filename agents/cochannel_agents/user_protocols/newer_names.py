"""`Protocol` has gained public names that an older protocol may use for something of its own.

One that it defines or assigns wins by itself, unless it comes from a base class that is listed
after `Protocol`, or is asked for before it is assigned, as by `getattr(self, "tally", 0)`.
"""

import ast
import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from cochannel_agents.core.protocol import Protocol
from cochannel_agents.user_protocols.blame import Source

_NEVER_ASSIGNED = ("scan", "senses", "tally", "measure", "parameters", "radio")
"""By a protocol that uses them as ours."""
NEWER = (*_NEVER_ASSIGNED, "present_channel", "fixed_neighbours", "on_leave")


class _Unset:
    """As if `Protocol` lacked the name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, protocol: object, kind: type | None = None) -> Any:
        if protocol is None:
            return self
        raise AttributeError(f"the class assigns self.{self._name} itself, and has not yet done so")


def kept_names(own: type[Protocol], source: Source) -> dict[str, Any]:
    """The members that a subclass needs, for these names to mean what they always did."""
    order = own.__mro__
    before, after = order[: order.index(Protocol)], order[order.index(Protocol) + 1 :]
    classes = {each.__name__ for each in order}
    texts = (source.text, *(text for _, text in source.helpers))
    assigned = {name for text in texts for kind, name in assigned_in(text) if kind in classes}
    kept = {}
    for name in (each for each in NEWER if not any(each in vars(base) for base in before)):
        if shadowed := [vars(base)[name] for base in after if name in vars(base)]:
            kept[name] = shadowed[0]
        elif name in assigned and name in _NEVER_ASSIGNED:
            kept[name] = _Unset(name)
    return kept


@functools.lru_cache(64)
def assigned_in(text: bytes) -> frozenset[tuple[str, str]]:
    """The name of each class, with each attribute of `self` that its methods set."""
    found: set[tuple[str, str]] = set()
    with contextlib.suppress(SyntaxError, ValueError):
        for kind in (each for each in ast.walk(ast.parse(text)) if isinstance(each, ast.ClassDef)):
            for method in kind.body:
                if isinstance(method, ast.FunctionDef) and method.args.args:
                    names = _stored_on(method.args.args[0].arg, method)
                    found.update((kind.name, name) for name in names)
    return frozenset(found)


def _stored_on(owner: str, method: ast.FunctionDef) -> Iterator[str]:
    for node in ast.walk(method):
        match node:
            case ast.Attribute(ast.Name(found), name, ast.Store()) if found == owner:
                yield name
            case ast.Call(ast.Name("setattr"), [ast.Name(found), ast.Constant(str(name)), _]):
                yield from [name] * (found == owner)
