"""The manual says what the code does. `make docs` checks its links again, as the site has them."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer.main
import yaml

import cochannel
from cochannel.cli.main import app
from cochannel_agents import api
from harness import SMALL

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def named_in(*pages):
    """The words inside their code marks."""
    marked = re.findall(r"`([^`\n]+)`", "\n".join(map(text_of, pages)))
    return set(re.findall(r"\w+", " ".join(marked)))


def test_the_generated_pages_are_up_to_date():
    pages = runpy.run_path(str(DOCS / "make_reference.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if text_of(path) != text]
    assert stale == [], "run python docs/make_reference.py"


def test_every_key_of_a_run_is_explained():
    result = cochannel.run(SMALL, "ch", virtual=True, random_faults=1)
    parts = [result, result["faults"][0], *map(result.get, ("optimum", "hopping", "messages"))]
    parts += [result["air"], result["final"], result["backhaul"]]
    assert set().union(*parts) - named_in("reference/result-keys.md") == set()


def test_every_public_name_is_listed():
    assert set(cochannel.__all__) - named_in("reference/api.md") == set()
    assert set(api.__all__) - set(re.findall(r"\w+", text_of("reference/protocol-api.md"))) == set()


def anchors_in(page):
    text = re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_index_lists_every_page():
    broken, listed = [], {DOCS / "index.md"}
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = (page.parent / file if file else page).resolve()
            if not target.exists() or (anchor and anchor not in anchors_in(target)):
                broken.append((page.name, file, anchor))
            if page == DOCS / "index.md":
                listed.add(DOCS / file)
    assert broken == []
    assert set(DOCS.rglob("*.md")) - listed == set()


def parse(command):
    """Raises if there is no such command or flag, or one that is needed is missing."""
    _, name, *words = shlex.split(command.removesuffix("&"), comments=True)
    COMMANDS[name].make_context(name, words)


def test_every_command_in_the_manual_has_flags_that_exist():
    blocks = re.findall(r"^```\w*\n(.*?)^```", "\n".join(map(text_of, PAGES)), re.S | re.M)
    commands = re.findall(r"^cochannel .*", "".join(blocks).replace("\\\n", ""), re.M)
    assert len(commands) > 30
    for command in commands:
        parse(command)
    with pytest.raises(Exception, match="No such option"):
        parse("cochannel run --virtually")


def test_the_citation_is_of_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == cochannel.__version__
