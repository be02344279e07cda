"""Protocols' parameters as users meet them: refused, shared out among protocols, and listed."""

import ast
import contextlib
import dataclasses
import inspect
import itertools
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from cochannel.errors import InputError
from cochannel.setup.protocols import Entry
from cochannel.setup.user_protocol import short_name
from cochannel_agents.core import parameters
from cochannel_agents.core.parameters import DeclarationError, Parameter, ParameterError
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.core.settings import Changes


def changes_of(kind: type[Protocol], name: str, given: dict[str, Any] | None) -> Changes:
    try:
        return parameters.changes_of(kind, given or {})
    except ParameterError as error:
        raise InputError(f"--set for {short_name(name)}: {error}") from None


def parameters_of(entry: Entry) -> dict[str, Parameter]:
    return {name: each for kind in _forms(entry) for name, each in parameters.usable(kind).items()}


def why_unknown(name: str, entries: Iterable[Entry]) -> str | None:
    """None if one of these protocols has the parameter."""
    entries = list(entries)
    known = {key: each for entry in entries for key, each in parameters_of(entry).items()}
    if name in known:
        return None
    for kind in itertools.chain(*map(_forms, entries)):
        if fault := _fault_of(kind):
            return f"{kind.__name__}: {fault}"
    return parameters.unknown(name, known)


def listing(entry: Entry) -> dict[str, Any]:
    """What `cochannel protocols` shows of one."""
    plain = entry.plain.cell_class
    helps = {name: text for kind in _forms(entry) for name, text in _helps(kind).items()}
    own = next(each for each in plain.__mro__ if each.__doc__ or Protocol in each.__bases__)
    return {
        "summary": " ".join((own.__doc__ or "").strip().split("\n\n")[0].split()),
        "parameters": {
            name: {"default": each.default, "type": each.wanted, "help": helps.get(name, "")}
            for name, each in parameters_of(entry).items()
        },
        "warnings": list(filter(None, [_fault_of(plain)])),
    }


def _forms(entry: Entry) -> list[type[Protocol]]:
    return [form.cell_class for form in entry.forms]


def _fault_of(kind: type[Protocol]) -> str | None:
    try:
        parameters.declared(kind)
    except DeclarationError as error:
        return str(error)
    return None


def _helps(kind: type[Protocol]) -> dict[str, str]:
    """A field's help is in its metadata, or the text below it, or a comment beside it."""
    found: dict[str, str] = {}
    declaring: Any = getattr(kind, "Parameters", None) if parameters.usable(kind) else None
    for base in reversed(declaring.__mro__[:-1]) if declaring else ():
        with contextlib.suppress(OSError, TypeError, SyntaxError, KeyError):
            found |= {name: text for name, text in _remarks(base) if text}
    for field in dataclasses.fields(declaring) if declaring else ():
        found[field.name] = str(field.metadata.get("help", found.get(field.name, "")))
    return {name: " ".join(text.split()) for name, text in found.items()}


def _remarks(declaring: type) -> Iterator[tuple[str, str]]:
    with open(inspect.getfile(sys.modules[declaring.__module__]), "rb") as file:
        source = file.read()
    lines, body = source.decode(errors="replace").split("\n"), ast.parse(source).body
    for part in declaring.__qualname__.split("."):
        body = {node.name: node.body for node in body if isinstance(node, ast.ClassDef)}[part]
    for node, below in itertools.zip_longest(body, body[1:]):
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            text = below.value if isinstance(below, ast.Expr) else None
            if isinstance(text, ast.Constant) and isinstance(text.value, str):
                yield node.target.id, text.value
            elif beside := re.search(r"\s#\s(.*)", "".join(lines[node.lineno - 1 : node.lineno])):
                yield node.target.id, beside[1]
