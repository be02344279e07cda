"""The modules of a user's own that a protocol's file imports.

Python imports a name once a session, and trusts a `.pyc` whose source has the same size and second.
An edit would then have no effect, and two protocols would share one `helper`. So each load of a
file imports its helpers afresh, from their text, as parts of a package that is private to it.
"""

import ast
import builtins
import contextlib
import functools
import hashlib
import importlib.util
import os
import site
import sys
import types
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

from cochannel_agents.user_protocols.blame import PACKAGE, Source

_NEVER = {*sys.stdlib_module_names, "__main__", "cochannel", "cochannel_agents"}


class _Loader(SourceFileLoader):
    """Python's own still serves a package's data files."""

    def __init__(self, name: str, path: str, run: Callable[[types.ModuleType], None]) -> None:
        super().__init__(name, path)
        self._run = run

    def exec_module(self, module: types.ModuleType) -> None:
        self._run(module)


class Helpers:
    """The finder of one file's helpers. It replaces that of the file's last load."""

    def __init__(self, source: Source) -> None:
        path = os.path.abspath(source.path)
        self._source, self._folder = source, os.path.dirname(path)
        self._package = PACKAGE + hashlib.sha256(os.fsencode(path)).hexdigest()[:16]
        self._texts = dict(source.helpers)
        self._tops: dict[str, ModuleSpec | None] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = types.ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )
        self._lends_path = False

    def module(self) -> types.ModuleType:
        """Runs the protocol's file."""
        for earlier in [each for each in sys.meta_path if isinstance(each, Helpers)]:
            earlier._give_way(self._package)
        sys.meta_path.insert(0, self)
        if self._folder not in sys.path:  # For what a library imports by name, as pickle does.
            sys.path.append(self._folder)
            self._lends_path = True
        importlib.invalidate_caches()
        module = sys.modules[self._package] = types.ModuleType(self._package)
        module.__file__, module.__path__ = self._source.path, []
        self._run(self._source.text, self._source.path, module)
        return module

    def texts(self) -> tuple[tuple[str, bytes], ...]:
        """Of those that were imported, and those that a function will import when it is called."""
        due = [(self._source.text, "")]
        for name, module in list(sys.modules.items()) if self._texts else ():
            file = name.startswith(f"{self._package}.") and getattr(module, "__file__", None)
            if file in self._texts:
                due.append((self._texts[str(file)], str(module.__package__).partition(".")[2]))
        while due:
            for name in imported_by(*due.pop()):
                spec = self._located(name)
                if spec and isinstance(spec.loader, SourceFileLoader):
                    package = name if spec.submodule_search_locations else name.rpartition(".")[0]
                    if spec.origin not in self._texts:
                        due.append((self._text(spec.loader.path), package))
        return tuple(sorted(self._texts.items()))

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != self._package or not inner:
            return None
        found = _within(inner, path or ()) if "." in inner else self._top(inner)
        if found is None:
            return None
        loader = found.loader
        if isinstance(loader, SourceFileLoader):
            loader = _Loader(name, loader.path, self._run_helper)
        spec = ModuleSpec(name, loader if found.origin else None, origin=found.origin)
        spec.has_location = found.has_location
        if found.submodule_search_locations is not None:
            spec.submodule_search_locations = list(found.submodule_search_locations)
        return spec

    def _run_helper(self, module: types.ModuleType) -> None:
        self._run(self._text(str(module.__file__)), str(module.__file__), module)

    def _give_way(self, package: str) -> None:
        if self._lends_path and self._folder in sys.path:
            sys.path.remove(self._folder)
        self._lends_path = False
        if package == self._package:
            sys.meta_path.remove(self)
            for name in [name for name in list(sys.modules) if name.startswith(package)]:
                del sys.modules[name]

    def _run(self, text: bytes, path: str, module: types.ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        exec(code_of(text, path), vars(module))

    def _text(self, path: str) -> bytes:
        if path not in self._texts:
            self._texts[path] = Path(path).read_bytes()
        return self._texts[path]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> types.ModuleType:
        top = name.partition(".")[0]
        # Compiled code gives an empty list, and then looks for the plain name in `sys.modules`.
        if level or fromlist == [] or not self._top(top):
            module = builtins.__import__(name, globals, locals, fromlist, level)
            return self._importlib if module is importlib else module
        module = builtins.__import__(f"{self._package}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[f"{self._package}.{top}"]

    def _import_module(self, name: str, package: str | None = None) -> types.ModuleType:
        name = importlib.util.resolve_name(name, package)
        own = not name.startswith(PACKAGE) and self._top(name.partition(".")[0])
        return importlib.import_module(f"{self._package}.{name}" if own else name)

    def _top(self, name: str) -> ModuleSpec | None:
        """Where a helper is. None for a library, or what the session imported from elsewhere."""
        if name in _NEVER:
            return None
        if name not in self._tops:
            usual = next(filter(None, (each.find_spec(name, None) for each in sys.meta_path)), None)
            beside = PathFinder.find_spec(name, [self._folder]) or _enclosing(name, self._folder)
            if usual is None:  # The file may yet add a folder to `sys.path`.
                return beside
            if _installed(usual, self._folder):
                self._tops[name] = None
            elif beside and (beside.origin or not usual.origin):
                self._tops[name] = beside
            else:
                self._tops[name] = None if name in sys.modules else usual
        return self._tops[name]

    def _located(self, name: str) -> ModuleSpec | None:
        """The helper of that name, if it is one. Nothing is run."""
        top, *parts = name.split(".")
        spec = self._top(top)
        for part in parts:
            spec = spec and _within(part, spec.submodule_search_locations or ())
        return spec


def _enclosing(name: str, folder: str) -> ModuleSpec | None:
    """The package of this name that the folder is a part of, if there is one."""
    for each in (Path(folder), *Path(folder).parents):
        if not (each / "__init__.py").is_file():
            break
        if each.name == name:
            return PathFinder.find_spec(name, [str(each.parent)])
    return None


def _within(name: str, folders: Sequence[str]) -> ModuleSpec | None:
    """By the last part alone, since a folder with no `__init__.py` would look for its parent."""
    return PathFinder.find_spec(name.rpartition(".")[2], list(folders))


def _installed(spec: ModuleSpec, beside: str) -> bool:
    place = next(iter(spec.submodule_search_locations or ()), spec.origin or "")
    root = Path(os.path.abspath(place)).parent
    if root == Path(beside):
        return any(root.glob(f"{spec.name}-*.dist-info"))
    if not root.is_dir() or str(root) not in map(os.path.abspath, sys.path):
        return True
    sites = [*site.getsitepackages(), site.getusersitepackages()]
    editable = (file.read_bytes().splitlines() for at in sites for file in Path(at).glob("*.pth"))
    return (
        str(root) in sites
        or any(root.glob("*.*-info"))
        or any(os.fsencode(root) in lines for lines in editable)
    )


@functools.lru_cache(64)
def code_of(text: bytes, path: str) -> types.CodeType:
    return compile(text, path, "exec", dont_inherit=True)


@functools.lru_cache(64)
def imported_by(text: bytes, package: str) -> tuple[str, ...]:
    """Each name that may be a module, after the packages that it is in."""
    names: list[str] = []
    with contextlib.suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = []
                if isinstance(node, ast.ImportFrom):
                    relative = "." * node.level + (node.module or "")
                    start = importlib.util.resolve_name(relative, package).split(".")
                for alias in node.names:
                    parts = [*start, *alias.name.split(".")]
                    names += (".".join(parts[: n + 1]) for n in range(len(parts)))
    return tuple(names)
