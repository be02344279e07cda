"""A protocol that is named as `path/to/file.py:Class`, or given as a class."""

import os
import sys
from itertools import takewhile
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.objects import ClassName
from cochannel.inputs.planners import OwnPlanner, own_planner
from cochannel.setup.class_contents import Contents
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.user_protocols.blame import ProtocolError, Source
from cochannel_agents.user_protocols.guard import source_of
from cochannel_agents.user_protocols.loading import adopt, load


def is_own(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def file_and_class(name: str) -> tuple[str, str]:
    file, _, kind = name.rpartition(":")
    if not (file and kind.isidentifier()):
        raise InputError(f"name your own protocol as path/to/file.py:Class, not {name!r}")
    return file, kind


def short_name(name: str) -> str:
    """For a label or a folder."""
    return file_and_class(name)[1] if is_own(name) else name


def helpers_of(name: str) -> list[Path]:
    """The user's other modules that its file imports, and its `files`."""
    source = source_of(own_protocol(name))
    return [*(Path(path) for path, _ in source.helpers), *map(Path, source.files)]


def imported_files(name: ClassName) -> list[str]:
    """Unlike `helpers_of`, it also has modules that this process imported from elsewhere."""
    return list(filter(os.path.isfile, Contents(name.given).texts())) if name.file else []


def listed_files(name: str) -> tuple[str, ...]:
    return source_of(own_protocol(name)).files


def _packages_of(source: Source) -> list[Path]:
    """The packages that the file lies in, up to the outermost one that it imports by name."""
    around = Path(os.path.abspath(source.path)).parents
    packages = list(takewhile(lambda folder: (folder / "__init__.py").is_file(), around))
    imported = {Path(os.path.abspath(path)) for path, _ in source.helpers}
    while packages and packages[-1] / "__init__.py" not in imported:
        packages.pop()
    return packages


def root_to_ship(source: Source) -> Path:
    """The folder in which the paths of its shipped files start."""
    return [Path(os.path.abspath(source.path)), *_packages_of(source)][-1].parent


def files_to_ship(source: Source) -> dict[str, bytes]:
    """Its code, by the paths within `root_to_ship`. Its own file comes first."""
    root, files = root_to_ship(source), dict[str, bytes]()
    inits = (package / "__init__.py" for package in _packages_of(source))
    packages = ((str(path), path.read_bytes()) for path in inits)
    for path, code in ((source.path, source.text), *source.helpers, *packages):
        if not (place := Path(os.path.abspath(path))).is_relative_to(root):
            cause = f"only helpers in the protocol's folder are shipped; move it to {root}"
            raise InputError(cause, path)
        files.setdefault(place.relative_to(root).as_posix(), code)
    return files


def data_to_ship(source: Source) -> dict[str, bytes]:
    """What the class lists in `files`, by the same kind of path."""
    root, paths = root_to_ship(source), map(Path, source.files)
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def own_protocol(name: str) -> type[Protocol]:
    file, kind = file_and_class(name)
    try:
        if isinstance(name, ClassName):
            return _adopted(name.given)
        return load(Source(file, Path(file).read_bytes(), kind))
    except OSError as error:
        raise InputError(f"cannot read the protocol: {error.strerror}", file) from None
    except ProtocolError as error:
        raise InputError(str(error)) from error


def _adopted(given: type[Protocol]) -> type[Protocol]:
    """A class of a notebook has no folder of its own, so its `files` are in the working one."""
    file = getattr(sys.modules.get(given.__module__), "__file__", None) or ""
    texts = Contents(given).texts()
    methods = (getattr(each, "__code__", None) for each in vars(given).values())
    path = next((code.co_filename for code in methods if code), file or given.__module__)
    source = Source(path, texts.pop(path, b""), given.__name__, tuple(texts.items()))
    return adopt(given, source, Path(os.path.abspath(file)).parent if file else Path.cwd())


def why_stays(name: str) -> str | None:
    """Why another process cannot load this protocol by its name, if it cannot."""
    if not isinstance(name, ClassName):
        return None
    kind = name.given.__name__
    if name.file is None:
        return (
            f"the class {kind} exists only in this process; move it into a file, at the top level "
            "and apart from the script, and import it from there"
        )
    try:
        afresh = own_protocol(in_file := f"{name.file}:{kind}").__bases__[0]
    except InputError as error:
        return f"the class {kind} cannot be loaded from its file alone: {error}"
    if part := Contents(name.given).difference(Contents(afresh)):
        return (
            f"`{part}` of the class {kind} is not as its file has it; move the change into the "
            f"file and import it again, or give {in_file!r} to run the file as it is"
        )
    return None


def planner_for_other_processes(planner: OwnPlanner, need: str) -> OwnPlanner:
    """As its file has it, which is how they load it."""
    if planner.source:
        return planner
    cause = "it exists only in this process; move it into a file, and import it from there"
    if planner.rpartition(":")[0].endswith(".py"):
        afresh = own_planner(str(planner))
        if not (part := Contents(planner.function).difference(Contents(afresh.function))):
            return afresh
        cause = f"`{part}` is not as its file has it; move the change into the file"
    raise InputError(f"{need} takes method {planner} to other processes, but {cause}")


def for_other_processes(name: str, need: str) -> str:
    """The name by which they load it. `need` is what takes other processes."""
    if cause := why_stays(name):
        raise InputError(f"{need} takes the protocol to other processes, but {cause}")
    return str(name)
