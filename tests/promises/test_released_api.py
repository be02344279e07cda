"""A program that was written for a release still runs, and finds the same keys in its results."""

import inspect
import re
from pathlib import Path

import pytest

from promises.rig import HERE, PROGRAMS, RELEASES, broken_keys, common_kinds, up_to

each_program = pytest.mark.parametrize(("program", "released"), PROGRAMS, indirect=["released"])

API_PAGES = ("api.md", "protocol-api.md", "parameters.md")
REQUIRED = repr(inspect.Parameter.empty)
"""An argument that had no default may gain one, since every released program gives it."""
CORRECTED = {
    # No cell of that run ever settles, so there is no time of which a share could be lost.
    "interrupted.airtime_lost was 0.0 and is None",
}
"""The released figures that were wrong, and whose right value is null. That is no break."""


def pages(code, *names):
    found = (file for name in names for file in (code.tree / "docs").rglob(name))
    return "\n".join(file.read_text(encoding="utf-8") for file in found)


def first_column(text):
    return re.findall(r"^\| (`.*?) \|", text, re.MULTILINE)


def test_the_programs_use_all_that_was_released(ran, released):
    found = [ran(program, released).found for program in up_to(released.name)]
    assert all(Path(each["file"]).is_relative_to(released.tree) for each in found)
    signatures = {name: now for each in found for name, now in each["signatures"].items()}
    assert set(signatures) == {name for name in found[-1]["names"] if name.islower()}
    unused = {
        f"{function}({name})"
        for function, signature in signatures.items()
        for name, _, _ in signature
        if not any(name in each["used"].get(function, ()) for each in found)
    }
    assert sorted(unused) == []

    manual = pages(released, *API_PAGES)
    named = set(re.findall(r"`(\w+)", " ".join(first_column(manual))))
    named |= set(re.findall(r"`(\w+Result|Comparison)`", manual))
    api = "import cochannel_agents.api as api; print(*api.__all__)"
    with released.python(released.tree, "-c", api) as process:
        named |= set(process.output().split())
    folders = [HERE / "releases" / program for program in up_to(released.name)]
    text = "".join(file.read_text() for at in folders for file in at.glob("released_*.py"))
    code = re.sub(r'(?s)""".*?"""|(?m:#.*?$)', "", text)
    assert named - set(re.findall(r"\w+", code)) == set()


@each_program
def test_arguments_keep_their_places_and_defaults(ran, program, released, today):
    old, new = (ran(program, code).found for code in (released, today))
    assert Path(new["file"]).is_relative_to(today.tree)
    assert set(old["names"]) <= set(new["names"])
    for function, signature in old["signatures"].items():
        required = {name: was for name, _, was in signature if was == REQUIRED}
        now = [
            [n, kind, required.get(n, default)] for n, kind, default in new["signatures"][function]
        ]
        placed = [each for each in signature if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(placed)] == placed
        defaults = {name: default for name, _, default in now}
        named = [(name, was) for name, kind, was in signature if kind != "VAR_KEYWORD"]
        assert [name for name, was in named if defaults.get(name) != was] == [], function
    for kind, keys in old.get("types", {}).items():
        assert set(keys) <= set(new["types"][kind])


@each_program
def test_results_keep_every_key_and_its_type(ran, program, released, today):
    old, new = (ran(program, code).found["results"] for code in (released, today))
    broken = []
    for name, was in old.items():
        by_chance = name.startswith(("live", "troubled"))
        broken += broken_keys(common_kinds(was, new[name]) if by_chance else was, new[name], name)
    assert [fault for fault in broken if fault not in CORRECTED] == []


def paths_in(value, path=""):
    """Each key of a result, written as the manual writes it."""
    if isinstance(value, list):
        return {found for item in value for found in paths_in(item, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    if path == "providers":
        return {found for item in value.values() for found in paths_in(item, f"{path}[NAME]")}
    inner = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
    return set(inner).union(*(paths_in(item, key) for key, item in inner.items()))


@pytest.mark.parametrize("released", list(RELEASES)[1:], indirect=True)
def test_the_programs_see_every_key_in_the_manual(ran, released):
    """The first release's manual has no list of keys."""
    results = [ran(program, released).found["results"] for program in up_to(released.name)]
    seen = {path for each in results for result in each.values() for path in paths_in(result)}
    keys = pages(released, "result-keys.md").partition("## Columns of a sweep")[0]
    named = {key.strip("`") for key in first_column(keys)}
    assert len(named) > 200
    assert " ".join(named - seen) == ""


@each_program
def test_folders_keep_every_file_and_column(ran, program, released, today):
    old, new = (ran(program, code).folder for code in (released, today))
    files = [file.relative_to(old) for file in old.rglob("*.*") if "__pycache__" not in file.parts]
    assert [file for file in files if not (new / file).exists()] == []
    for file in (file for file in files if file.suffix == ".csv"):
        was, now = ((at / file).read_text().splitlines()[0].split(",") for at in (old, new))
        assert [column for column in now if column in was] == was, file


@pytest.mark.parametrize(
    "new", [{}, {"a": None}, {"a": [{}]}, {"a": [{"b": 1.5}]}, {"a": [{"b": True}]}]
)
def test_a_lost_key_or_a_new_type_is_seen(new):
    assert len(broken_keys({"a": [{"b": 1}]}, new)) == 1
