"""The manual says what the code does."""

import re
import runpy
from pathlib import Path

import cochannel
from harness import SMALL

DOCS = Path(__file__).parent.parent / "docs"


def named_in(page):
    """The words inside a page's code marks."""
    marked = re.findall(r"`([^`\n]+)`", (DOCS / page).read_text(encoding="utf-8"))
    return set(re.findall(r"\w+", " ".join(marked)))


def test_the_message_reference_is_up_to_date():
    page = runpy.run_path(str(DOCS / "make_messages.py"))["page"]()
    stored = (DOCS / "messages.md").read_text(encoding="utf-8")
    assert stored == page, "run python docs/make_messages.py"


def test_every_key_of_a_run_is_explained():
    result = cochannel.run(SMALL, "ch", virtual=True, random_faults=1)
    parts = [result, result["faults"][0], *map(result.get, ("optimum", "hopping", "messages"))]
    parts += [result["air"], result["final"], result["backhaul"]]
    assert set().union(*parts) - named_in("results.md") - named_in("overhead.md") == set()


def test_every_public_name_is_listed():
    assert set(cochannel.__all__) - named_in("api.md") == set()


def anchors_in(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    readme, broken, listed = DOCS.parent / "README.md", [], set()
    for page in [readme, *DOCS.glob("*.md")]:
        text = page.read_text(encoding="utf-8")
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors_in(target)):
                broken.append((page.name, file, anchor))
            if page == readme:
                listed.add(target)
    assert broken == []
    assert set(DOCS.glob("*.md")) - listed == set()
