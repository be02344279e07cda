"""A program that was written for the release still runs, and finds the same keys in its results."""

import re
from pathlib import Path

import pytest

from promises.rig import HERE, broken_keys, common_kinds

pytestmark = pytest.mark.xdist_group("promises")


def test_the_program_uses_all_that_was_released(programs, released, today):
    (_, old), (_, new) = programs
    assert Path(old["file"]).is_relative_to(released.tree)
    assert Path(new["file"]).is_relative_to(today.tree)
    assert set(old["used"]) == {name for name in old["names"] if name.islower()}
    for function, signature in old["signatures"].items():
        assert {name for name, _, _ in signature} <= set(old["used"][function])
    page = (released.tree / "docs/api.md").read_text(encoding="utf-8")
    cells = " ".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE))
    text = "".join(file.read_text() for file in HERE.glob("released_*.py"))
    assert set(re.findall(r"`(\w+)", cells)) - set(re.findall(r"\w+", text)) == set()


def test_arguments_keep_their_places_and_defaults(programs):
    (_, old), (_, new) = programs
    assert set(old["names"]) <= set(new["names"])
    for function, signature in old["signatures"].items():
        now = new["signatures"][function]
        placed = [each for each in signature if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(placed)] == placed
        defaults = {name: default for name, _, default in now}
        assert [name for name, _, was in signature if defaults.get(name, was) != was] == []


def test_results_keep_every_key_and_its_type(programs):
    (_, old), (_, new) = programs
    broken = []
    for name, was in old["results"].items():
        now = new["results"][name]
        by_chance = name.startswith(("live", "troubled"))
        broken += broken_keys(common_kinds(was, now) if by_chance else was, now, name)
    assert broken == []


def test_folders_keep_every_file_and_column(programs):
    (old, _), (new, _) = programs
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
