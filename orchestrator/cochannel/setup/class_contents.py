"""What a user's class consists of now: its code, and the values that this code can reach.

A class in memory need not be what its file says. It may have been given trained weights, or the
file may have been edited since its import. Comparing contents shows that.
"""

import ast
import contextlib
import functools
import hashlib
import linecache
import logging
import pickle
import sys
import types
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import zip_longest
from typing import Any

_LIBRARIES = {*sys.stdlib_module_names, "cochannel", "cochannel_agents"}
_HOLDERS = ("__wrapped__", "__func__", "__self__", "fget", "func", "args", "keywords")
"""Where decorators, bound methods and partial functions keep what they stand for."""
_WRAPPERS = (property, functools.cached_property, functools.partial, types.MethodType)


class Contents:
    def __init__(self, root: Callable[..., Any]) -> None:
        self._parts: list[tuple[str, str]] = []
        """The name and digest of each attribute and global, in the order in which they were met."""
        self._lines: dict[str, set[int]] = {}
        self._seen: dict[int, object] = {}
        self._home = root.__module__
        described = self._describe(root)
        if not isinstance(root, type):  # A function's own code is in none of the parts so far.
            self._parts.append((root.__name__, _hashed(described.encode(errors="replace"))))

    @property
    def digest(self) -> str:
        return _hashed(repr(self._parts).encode())

    def difference(self, other: "Contents") -> str | None:
        """The name of the first part in which they differ."""
        pairs = zip_longest(self._parts, other._parts)
        unlike = [(a or b)[0] for a, b in pairs if a != b]
        ours, theirs = ({name for name, _ in each._parts} for each in (self, other))
        return next(iter(sorted(ours ^ theirs) or unlike), None)

    def texts(self) -> dict[str, bytes]:
        """By file or notebook cell, the statements that hold this code, on their own lines."""
        return {file: _only(lines, file) for file, lines in self._lines.items()}

    def _is_users(self, module: str | None) -> bool:
        file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
        library = (module or "builtins").partition(".")[0] in _LIBRARIES or "-packages" in file
        return module == self._home or not library

    def _note(self, values: Mapping[str, Any], names: Iterable[str], used: Collection[str]) -> None:
        """Of a module among the values, only the names that are `used` count."""
        for name in sorted(names):
            value = values[name]
            if _is_bookkeeping(name, value):
                continue
            if not isinstance(value, types.ModuleType):
                self._parts.append((name, _hashed(self._describe(value).encode(errors="replace"))))
            elif self._is_users(value.__name__):
                self._note(vars(value), vars(value).keys() & {*used} - {name}, {*used} - {name})

    def _describe(self, value: Any) -> str:
        if type(value) in (type(None), bool, int, float, complex, str, bytes):
            return repr(value)
        if isinstance(value, tuple | frozenset | set):
            parts = map(self._describe, value)
            return repr(list(parts) if isinstance(value, tuple) else sorted(parts))
        if id(value) in self._seen or isinstance(value, logging.Logger):
            return getattr(value, "__qualname__", "")
        self._seen[id(value)] = value
        if isinstance(value, list | dict):
            return self._describe(tuple(value.items() if isinstance(value, dict) else value))
        if isinstance(value, types.CodeType):
            return self._describe((value.co_code, value.co_consts, value.co_names))
        if isinstance(value, type | types.FunctionType):
            # A decorator's function has the name and the module of the one that it wraps.
            module = (
                value.__module__ if isinstance(value, type) else value.__globals__.get("__name__")
            )
            if self._is_users(module):
                return value.__qualname__ + self._definition(value)
            return value.__qualname__ + self._describe(vars(value).get("__wrapped__"))
        if isinstance(value, _WRAPPERS) or hasattr(type(value), "__func__") or _wraps(value):
            return self._describe(tuple(getattr(value, each, None) for each in _HOLDERS))
        if self._is_users(type(value).__module__):
            return self._describe((type(value), object.__getstate__(value)))
        try:
            return _hashed(pickle.dumps(value))
        except Exception:  # An open file or a lock has no value to compare.
            return type(value).__name__

    def _definition(self, value: type | types.FunctionType) -> str:
        if isinstance(value, type):
            self._note(vars(value), vars(value), ())
            return self._describe(value.__bases__)
        code, cells = value.__code__, []
        self._lines.setdefault(code.co_filename, set()).add(code.co_firstlineno)
        names = _names_in(code)
        self._note(value.__globals__, value.__globals__.keys() & names, names)
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # It is still empty.
                cells.append(cell.cell_contents)
        return self._describe((code, value.__defaults__, value.__kwdefaults__, *cells))


def _wraps(value: object) -> bool:
    return callable(value) and hasattr(value, "__wrapped__")


def _is_bookkeeping(name: str, value: object) -> bool:
    """Such as `__module__`, which depends on how the file was loaded."""
    method = isinstance(value, types.FunctionType) and not name.startswith("__annotate")
    return name.startswith("__") and name.endswith("__") and not method


def _names_in(code: types.CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, types.CodeType))
    return set(code.co_names).union(*inner)


def _hashed(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _only(starts: Collection[int], file: str) -> bytes:
    linecache.checkcache(file)
    lines = linecache.getlines(file)
    kept = ["\n"] * len(lines)
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.parse("".join(lines)).body:
            first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))) - 1
            if any(first < start <= (node.end_lineno or 0) for start in starts):
                kept[first : node.end_lineno] = lines[first : node.end_lineno]
    return "".join(kept).encode(errors="replace")
