"""TOML tables that know their lines, which `tomllib` does not keep."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.objects import as_if_read
from cochannel.inputs.text import line_at, numbered_lines, read_text
from cochannel.inputs.wording import Place, quoted, suggestion

T = TypeVar("T")
U = TypeVar("U")

_HEADER = re.compile(r"""\s*\[\[?\s*["']?([\w-]+)""")
_SECTION = re.compile(r"""\s*\[\[?\s*["']?([A-Za-z][\w.-]*+)["']?\s*\]\]?\s*(#.*)?\s*""")
_KEY = re.compile(r"""\s*["']?([\w-]+)["']?\s*=""")
_PART = r"""[ \t]*+(?:[\w-]++|"(?>[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"^[ \t\[]*+(?:{_PART}\.){{{limits.MAX_NESTING}}}", re.MULTILINE)


class Table:
    def __init__(self, values: dict[str, Any], path: Path, lines: list[tuple[int, str]]) -> None:
        self.values = values
        self.path = path
        self._lines = lines

    @classmethod
    def read(cls, path: Path) -> "Table":
        return cls.parse(read_text(path), path)

    @classmethod
    def parse(cls, text: str, path: Path) -> "Table":
        limits.check_value_count(sum(map(text.count, ",[{\n")), path)
        if deep := _DEEP_KEY.search(text):  # It costs tomllib the square of its length in memory.
            limits.check_nesting(limits.MAX_NESTING + 1, path, line_at(text, deep.end()))
        try:
            return cls(tomllib.loads(text), path, list(numbered_lines(text)))
        except RecursionError:
            raise InputError("not valid TOML: it is nested too deeply", path) from None
        except ValueError as error:
            place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
            cause = str(error)[: place.start()] if place else str(error)
            line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
            if "\xa0" in text.split("\n", line)[line - 1]:
                cause += "; this line has a no-break space, so retype its spaces"
            raise InputError(f"not valid TOML: {cause}", path, line) from None

    def table(self, name: str) -> "Table":
        """One such as `[vary]` or `[full.vary]`. It is empty if the file has none."""
        outer, _, last = name.rpartition(".")
        parent = self.table(outer) if outer else self
        values = parent.values.get(last, {})
        if not isinstance(values, dict):
            raise parent.error(f"write {last} as a table under [{name}]", last)
        lines = next(iter(self._sections(name)), [(parent.line(last) or 1, "")])
        return Table(values, self.path, lines)

    def tables(self, name: str) -> list["Table"]:
        """The `[[name]]` tables."""
        found = self.values.get(name, [])
        if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
            raise self.error(f"write each {name} as a table under [[{name}]]", name)
        sections = self._sections(name)
        if len(sections) != len(found):  # An array of inline tables, each on one line.
            start = self.line(name) or 1
            sections = [
                [line] for line in self._lines[start - 1 :] for _ in range(line[1].count("{"))
            ]
            sections += [self._lines[start - 1 : start]] * len(found)
        return [Table(each, self.path, lines) for each, lines in zip(found, sections, strict=False)]

    def _sections(self, name: str) -> list[list[tuple[int, str]]]:
        """The lines from each header of that name up to the next header."""
        sections: list[list[tuple[int, str]]] = []
        inside = False
        for number, text in self._lines:
            if header := _SECTION.fullmatch(text):
                inside = header[1] == name
                sections += [[]] if inside else []
            if inside:
                sections[-1].append((number, text))
        return sections

    def line(self, key: str | None = None) -> int | None:
        for number, text in self._lines:
            match = _KEY.match(text) or _HEADER.match(text)
            if match and match[1] == key:
                return number
        return self._lines[0][0] if self._lines else None

    def error(self, cause: str, key: str | None = None) -> InputError:
        return InputError(cause, self.path, self.line(key))

    def allow(self, keys: Collection[str]) -> None:
        for key in self.values:
            if key not in keys:
                hint = suggestion(key, keys) or f"; the keys here are {', '.join(keys)}"
                raise self.error(f"unknown key {quoted(key)}{hint}", key)

    def check_format(self, known: int) -> None:
        if (stated := self.values.get("format", known)) != known:
            raise self.error(f"this release reads format {known}, not {stated!r}", "format")

    def get(self, key: str, parse: Callable[[Any, str], T]) -> T:
        """A required value. An error from `parse` gets the file and line."""
        if key not in self.values:
            raise self.error(f"{key} is missing")
        try:
            return parse(self.values[key], key)
        except InputError as error:
            raise self.error(str(error), key) from None

    def optional(self, key: str, parse: Callable[[Any, str], T], default: U) -> T | U:
        return self.get(key, parse) if key in self.values else default


class GivenTable(Table):
    """A dict in place of a file. An error names the argument, and a place in it for the line."""

    def __init__(self, values: Mapping[str, Any], name: str, place: str = "") -> None:
        super().__init__(as_if_read(values), Path(name), [(Place(0, place), "")] if place else [])

    def table(self, name: str) -> Table:
        return GivenTable(super().table(name).values, str(self.path), name)

    def tables(self, name: str) -> list[Table]:
        found = self.values.get(name, [])
        if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
            raise self.error(f"{name} must be a list of dicts")
        return [GivenTable(each, str(self.path), f"{name}[{i}]") for i, each in enumerate(found)]
