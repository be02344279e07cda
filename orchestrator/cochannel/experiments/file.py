"""Reading an experiment file. All that is wrong with it is refused here, before any run."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.experiments import jobs
from cochannel.experiments.fields import distinct, read_utf8, text, texts
from cochannel.experiments.figures.file import read_figures
from cochannel.experiments.given import table_of
from cochannel.experiments.model import FORMAT, MIX, PLACEHOLDER, SET, Experiment, Point, Series
from cochannel.experiments.options import (
    FOR_ONE_RUN,
    OPTIONS,
    PLANNING,
    RUNNING,
    checked,
    has_effect,
)
from cochannel.experiments.parameters import Spread, parameter, parameters_in
from cochannel.inputs.objects import ClassName
from cochannel.inputs.toml_lines import Table
from cochannel.inputs.values import share
from cochannel.inputs.wording import listed, quoted, suggestion
from cochannel.options.declaring import File, declared
from cochannel.options.running import VIEW_OF_ONE, Viewing
from cochannel.setup.parameters import parameters_of, why_unknown
from cochannel.setup.protocols import Entry, entry_of
from cochannel.setup.user_protocol import (
    imported_files,
    short_name,
)

STUDIES = Path(__file__).parent / "studies"
SIZES = ("quick", "full")
MAX_RUNS = 1_000_000
_KEYS = ("format", "title", "folder", "network", "seeds", "protocols", "methods")
_TABLES = ("vary", "settings", "series", "figure", "full")
_RESERVED = ("series", "seed", "protocol", "method", "objective", "status", "reason", "warnings")


def read_experiment(source: File | Mapping[str, Any], size: str | None = None) -> Experiment:
    if isinstance(source, Mapping):
        names: dict[str, str] = {}
        made = _read(*table_of(source, names), size)
        classes = (name for name in names.values() if isinstance(name, ClassName))
        files = {file for name in classes for file in imported_files(name)}
        return replace(made, imported=tuple(sorted(files)))
    content = read_utf8(path := _located(os.fspath(source)))
    return _read(Table.parse(content, path), content, size)


def _read(top: Table, content: str, size: str | None) -> Experiment:
    top.check_format(FORMAT)
    top.allow((*_KEYS, *_TABLES))
    if size not in (None, *SIZES):
        raise InputError(f"--size must be quick or full, not {quoted(str(size))}")
    if "full" not in top.values:
        if size == "full":
            raise InputError("--size full needs a [full] table, and there is none", top.path)
        return _Reader(top, content, None).experiment()
    top.table("full").allow(("seeds", "vary", "settings"))
    return _Reader(top, content, size or "quick").experiment()


def _keys_with_classes(value: Any) -> Iterator[ClassName]:
    if isinstance(value, dict):
        yield from (key for key in value if isinstance(key, ClassName))
        value = list(value.values())
    for each in value if isinstance(value, list) else ():
        yield from _keys_with_classes(each)


def _located(source: str) -> Path:
    """A folder of that name, such as an earlier --out, does not hide a study."""
    studies = {path.stem: path for path in sorted(STUDIES.glob("*.toml"))}
    if source in studies and not Path(source).is_file():
        return studies[source]
    if re.fullmatch(r"[\w-]*", source) and not Path(source).exists():
        raise InputError(
            f"no file or study is called {quoted(source)}{suggestion(source, studies)}; "
            f"the studies are {listed(list(studies))}"
        )
    return Path(source)


class _Reader:
    def __init__(self, top: Table, content: str, size: str | None) -> None:
        self._top, self._content, self._size = top, content, size
        self._base = (top.path.resolve().parent / top.optional("folder", text, ".")).resolve()
        self._origins: dict[str, Table] = {}
        """The table that gives each shared or varied key."""
        self._protocols: list[Entry] = []
        self._classes: dict[str, str] = {str(n): n for n in _keys_with_classes(top.values)}

    def experiment(self) -> Experiment:
        top, full = self._top, self._top.table("full")
        seeds = (full if self._size == "full" and "seeds" in full.values else top).optional(
            "seeds", _seeds, (0,)
        )
        entries = self._entries()
        networks = top.optional("network", _networks, [])
        filled = self._placeholders(networks, entries)
        points = self._points(networks, filled, len(seeds) * len(entries))
        shared = self._shared(points[0])
        varied = {k: v for k, v in points[0].items() if k not in filled and k != "network"}
        series = [self._series(*entry, networks, shared, varied) for entry in entries]
        for key in (*shared, *varied):
            if not any(key in each.options or key in each.takes for each in series):
                why = key.startswith(SET) and why_unknown(key.removeprefix(SET), self._protocols)
                cause = why or f"{key} has no effect on any of the series"
                raise self._origins[key].error(cause, key)
        labels = [each.label for each in series]
        for index, (table, _, key) in enumerate(entries):
            if labels[index] in labels[:index]:
                cause = f"two series are called {quoted(labels[index])}; give each its own label"
                raise table.error(cause, key)
        title = top.optional("title", text, top.path.stem)
        made = Experiment(
            title, self._content, self._base, self._size, seeds, points, tuple(series)
        )
        warnings = [
            f"{each.label} cannot take the objective {shared['objective']}, and keeps its own"
            for each in series
            if "objective" in shared and "objective" not in each.options
        ]
        made = replace(made, classes=self._classes)
        made = replace(made, figures=read_figures(top, made), warnings=tuple(warnings))
        for point, (each, entry) in itertools.product(points, zip(series, entries, strict=True)):
            try:
                jobs.rehearse(made.job(each, point, seeds[0]), self._base)
            except InputError as error:
                raise self._traced(error, *entry) from None
        return made

    def _layers(self, name: str) -> list[Table]:
        names = [name, f"full.{name}"] if self._size == "full" else [name]
        return [Spread(self._top.table(each), name == "vary") for each in names]

    def _entries(self) -> list[tuple[Table, dict[str, Any], str]]:
        """Each series' table, its own values, and the key that names it there."""
        top = self._top
        entries = [
            (top, {key: name}, f"{key}s")
            for key in ("protocol", "method")
            for name in top.optional(f"{key}s", texts, [])
        ]
        for table in map(Spread, top.tables("series")):
            _refuse_what_the_sweep_sets(table)
            table.allow(("label", "network", *OPTIONS, *parameters_in(table.values)))
            own = {k: table.get(k, _checked if _is_setting(k) else text) for k in table.values}
            if not own.keys() & {"protocol", "method"}:
                raise table.error("a series needs a protocol to run, or a method to plan with")
            for key in own.keys() - {"label", "network", *_options_of(own)}:
                kind = "protocol" if "protocol" in own else "method"
                raise table.error(f"{key} has no effect on a {kind}", key)
            entries.append((table, own, "protocol" if "protocol" in own else "method"))
        if not entries:
            raise top.error('there is nothing to run; add protocols = ["dlf"], or a [[series]]')
        return entries

    def _placeholders(
        self, networks: list[str], entries: list[tuple[Table, dict[str, Any], str]]
    ) -> dict[str, Table]:
        templates = [(self._top, each) for each in networks]
        templates += [(table, own["network"]) for table, own, _ in entries if "network" in own]
        return {name: table for table, each in templates for name in PLACEHOLDER.findall(each)}

    def _points(
        self, networks: list[str], filled: dict[str, Table], runs_each: int
    ) -> tuple[Point, ...]:
        axes = {"network": [{"network": each} for each in networks]} if len(networks) > 1 else {}
        for table in self._layers("vary"):
            for key in table.values:
                names = [name.strip() for name in key.split(",")]
                for name in names:
                    if name in (*_RESERVED, "network"):
                        raise table.error(f"{name} cannot be varied here; {_instead(name)}", key)
                    if name not in filled and name in FOR_ONE_RUN:
                        raise table.error(f"{name} cannot be varied; {_instead(name)}", key)
                    if name not in filled and not _is_setting(name):
                        cause = f"unknown key {quoted(name)}{suggestion(name, [*filled, *OPTIONS])}"
                        raise table.error(f"{cause}: not a setting, nor in a network's {{}}", key)
                    self._origins[name] = table
                axes[",".join(names)] = table.get(key, lambda v, k: _axis(v, k, filled))
        names = [name for key in axes for name in key.split(",")]
        for name in names:
            if names.count(name) > 1:
                raise self._origins[name].error(f"{name} is varied twice", name)
        for name, table in filled.items():
            if name not in (*names, "seed"):
                hint = suggestion(name, (*names, "seed"))
                raise table.error(f"{{{name}}} is not a key of [vary]{hint}", "network")
        if (runs := runs_each * math.prod(map(len, axes.values()))) > MAX_RUNS:
            raise self._top.error(f"these are {runs:,} runs; the limit is {MAX_RUNS:,}", "seeds")
        return tuple(
            {name: value for part in parts for name, value in part.items()}
            for parts in itertools.product(*axes.values())
        )

    def _shared(self, varied: Point) -> dict[str, Any]:
        shared: dict[str, Any] = {}
        for table in self._layers("settings"):
            _refuse_what_the_sweep_sets(table)
            for key in table.values:
                if key in ("protocol", "method"):
                    raise table.error(f"{key} is not a setting; {_instead(key)}", key)
                if key in varied:
                    raise table.error(f"{key} is in [vary] too; keep it in one place", key)
            table.allow((*OPTIONS, *parameters_in(table.values)))
            shared |= {key: table.get(key, _checked) for key in table.values}
            self._origins |= dict.fromkeys(table.values, table)
        return shared

    def _series(
        self,
        table: Table,
        own: dict[str, Any],
        named_by: str,
        networks: list[str],
        shared: dict[str, Any],
        varied: Point,
    ) -> Series:
        if "network" not in own and not networks:
            raise self._top.error("network is missing")
        if "network" in own and len(networks) > 1:
            raise table.error("the network is varied, so a series cannot have its own", "network")
        for key in own.keys() & varied:
            raise table.error(f"{key} is in [vary] too; keep it in one place", key)
        try:
            protocol = jobs.protocol_at(own["protocol"], self._base) if "protocol" in own else None
            given = shared | varied | own
            kinds = [entry_of(protocol), *self._mixed_in(given)] if protocol else []
            users: list[Entry | None] = [*kinds] or [None]
            takes = {k for k in shared | varied if any(has_effect(k, given, u) for u in users)}
            for kind in kinds:
                self._protocols.append(kind)
                takes |= (shared | varied).keys() & {SET + name for name in parameters_of(kind)}
                takes |= {key for key in shared | varied if key.startswith(MIX)}
            label = own.get("label") or (short_name(protocol) if protocol else own["method"])
        except InputError as error:
            raise table.error(str(error), named_by) from None
        options: dict[str, Any] = {"virtual": True} if protocol else {}
        options |= {key: shared[key] for key in shared if key in takes}
        options |= {key: own[key] for key in own if _is_setting(key)}
        network = own.get("network", networks[0] if len(networks) == 1 else None)
        return Series(label, network, options, frozenset(takes.intersection(varied)))

    def _mixed_in(self, keys: Mapping[str, Any]) -> list[Entry]:
        names = (key.removeprefix(MIX) for key in keys if key.startswith(MIX))
        return [entry_of(jobs.protocol_at(self._classes.get(n, n), self._base)) for n in names]

    def _traced(
        self, error: InputError, table: Table, own: dict[str, Any], named_by: str
    ) -> InputError:
        """The API's errors name a flag. Here that is a key, on some line."""
        flags = [flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", str(error))]
        cause = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
        about = ["network"] if isinstance(error, jobs.NetworkError) else []
        about += ["objective"] * cause.startswith("unknown objective")
        if "set" in flags:  # The parameter that the cause names first.
            flags[:1] = [SET + word for word in re.findall(r"\w+", cause.partition(": ")[2])]
        about += [key for key in (*own, *self._origins) if "mix" in flags and key.startswith(MIX)]
        for key in (*flags, *about):
            if key in own and table is not self._top:
                return table.error(cause, key)
            if key in self._origins or key == "network":
                return self._origins.get(key, self._top).error(cause, key)
        return table.error(cause, named_by)


def _options_of(own: dict[str, Any]) -> list[str]:
    return [*RUNNING, *parameters_in(own)] if "protocol" in own else list(PLANNING)


def _is_setting(key: str) -> bool:
    return key.startswith((SET, MIX)) or (key in OPTIONS and key not in ("set", "mix"))


def _checked(value: Any, key: str) -> Any:
    if key.startswith(MIX):
        share(value, key)
        return value
    return (parameter if key.startswith(SET) else checked)(value, key)


def _refuse_what_the_sweep_sets(table: Table) -> None:
    for key in table.values:
        if key in ("seed", *FOR_ONE_RUN):
            raise table.error(f"{key} is not a setting; {_instead(key)}", key)


def _instead(key: str) -> str:
    if key in declared(Viewing):
        return VIEW_OF_ONE
    if key in FOR_ONE_RUN:
        return "a sweep keeps a row of each run and no files, so make that run alone"
    if key in ("seed", "network", "protocol", "method"):
        return f"list them at the top, as {key if key == 'network' else key + 's'} = [...]"
    return "give each [[series]] its own" if key == "objective" else "choose another name"


def _networks(value: Any, key: str) -> list[str]:
    if not all(isinstance(each, str) for each in (value if isinstance(value, list) else [value])):
        raise InputError(f"{key} must name a file or a generator, or list several")
    return texts(value, key)


def _seeds(value: Any, key: str) -> tuple[int, ...]:
    if type(value) is int and 1 <= value <= MAX_RUNS:
        return tuple(range(value))
    if not isinstance(value, list) or not all(type(s) is int and s >= 0 for s in value):
        raise InputError(f"{key} must be a count up to {MAX_RUNS:,}, or a list such as [0, 1, 2]")
    return tuple(distinct(value, key))


def _axis(values: Any, key: str, filled: dict[str, Table]) -> list[Point]:
    """Keys that are joined by commas vary together."""
    names = [name.strip() for name in key.split(",")]
    if not isinstance(values, list):
        raise InputError(f"{key} must be a list of values; a single one goes under [settings]")
    axis = []
    for entry in distinct(values, key):
        parts = entry if len(names) > 1 else [entry]
        if not isinstance(parts, list) or len(parts) != len(names):
            raise InputError(f"each entry of {key} must be a list of {len(names)} values")
        for name, value in zip(names, parts, strict=True):
            if name not in filled:
                _checked(value, name)
            elif type(value) not in (int, float, str):
                raise InputError(f"{name} must be a number or text, not {value!r}")
        axis.append(dict(zip(names, parts, strict=True)))
    return axis
