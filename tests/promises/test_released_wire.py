"""A release's cells and today's negotiate by the same topics and bytes, in virtual time.

Each story is told three times: by the release alone, with every other cell of today's code, and
with the two sides swapped. The first release is arranged too differently, and is only met live.
"""

import json
import re
import shutil
from dataclasses import asdict

import pytest

from promises.rig import HERE, RELEASES
from promises.stories import FILES, STORIES

CENTRAL = ""
EVEN, ODD = [*"024", CENTRAL], [*"135"]
OLD_CELLS = {"alone": EVEN + ODD, "even": EVEN, "odd": ODD}
MIXED = ("even", "odd")
LAST_S = 10
"""Hopping cells are judged by the channels that they use in so many seconds before the end."""

IMPROVED = {"drh", "mif", "mif-local"}
"""Protocols that were changed on purpose. They must still negotiate, but may say other things."""


@pytest.fixture(scope="module", params=list(RELEASES)[1:])
def told(request, codes, tmp_path_factory):
    """The release, and the outcome of each story by title and then by split."""
    released, folder = codes[request.param], tmp_path_factory.mktemp("wire")
    for file, text in FILES.items():
        (folder / file).write_text(text)
    shutil.copy(HERE / "releases/83e0d07/released_protocol.py", folder / "own.py")
    asked = {
        f"{title}/{split}": asdict(story) | {"old": old, "ends_on": None}
        for title, story in STORIES.items()
        for split, old in OLD_CELLS.items()
    }
    (folder / "stories.json").write_text(json.dumps(asked))
    command = (HERE / "mixed_network.py", released.name, released.tree, "stories.json")
    with codes["today"].python(folder, *command, NUMBA_DISABLE_JIT="1") as process:
        found = process.result()
    return released, {t: {split: found[f"{t}/{split}"] for split in OLD_CELLS} for t in STORIES}


def shared_channels(story, held):
    return [(a, b) for a, b in story.links if set(held.get(a, ())) & set(held.get(b, ()))]


@pytest.mark.parametrize("title", STORIES)
def test_a_mixed_network_ends_in_order(told, title):
    story, (_, outcomes) = STORIES[title], told
    for split, outcome in outcomes[title].items():
        assert "error" not in outcome, f"{split}: {outcome['error']}"
        held, lately = {}, set()
        changes = sorted(outcome["timeline"], key=lambda change: round(change[0], 6))
        for (time, cell, channels), (then, *_) in zip(changes, [*changes[1:], [1e9]], strict=True):
            held[cell] = channels
            if then > story.duration - LAST_S * (story.protocol in ("ch", "drh")):
                lately.update(*held.values())
            if then > time + 1e-6 and (story.apart or then > story.duration):
                assert shared_channels(story, held) == [], (split, time)
        assert set(outcome["settled"].values()) == {True}, split
        if isinstance(story.ends_on, dict):
            assert story.ends_on.items() <= held.items(), split
        elif story.ends_on is not None:
            assert story.ends_on in (lately, len(lately)), split


@pytest.mark.parametrize("title", [t for t in STORIES if STORIES[t].protocol not in IMPROVED])
def test_todays_cells_say_what_the_releases_would_have_said(told, title):
    """A field whose meaning has changed may leave a small network in order, but shows here."""
    _, outcomes = told
    alone = outcomes[title]["alone"]
    for split in MIXED:
        mixed = outcomes[title][split]
        assert "error" not in mixed, f"{split}: {mixed['error']}"
        for was, now in zip(alone["sent"], mixed["sent"], strict=True):
            assert now[1:] == was[1:], split
        assert mixed["timeline"] == alone["timeline"], split


def forms_of(payload):
    """The code of a message, and the name of each special meaning that its fields carry."""
    code, fields = payload[1], payload[5:]
    yield code
    if code == -1 and fields[0] == -1:
        yield "goodbye"
    if code in (4, 5):
        for cell, number in fields[3] if len(fields) > 3 else ():
            if cell == CENTRAL:
                yield "my spare"
            elif number < 0:
                yield {-1: "say your spare", -2: "step aside"}[number]
    if code == 32 and fields and len(set(fields[0])) < len(fields[0]):
        yield "is it gone?"
    if code == 33 and len(set(fields[3])) < len(fields[3]):
        yield "it is gone"
    if code == 60 and len(fields) == 6:
        yield "fixed cells"


def test_the_stories_have_each_side_send_every_message_on_every_topic(told):
    released, outcomes = told
    (page,) = released.tree.glob("docs/**/messages.md")
    text = page.read_text(encoding="utf-8")
    wanted = {int(code) for code in re.findall(r"^\| (-?\d+) \| `", text, re.MULTILINE)}
    assert len(wanted) > 20
    wanted |= {"goodbye", "say your spare", "my spare", "step aside", "is it gone?", "it is gone"}
    wanted |= {"fixed cells", *(f"topic {sort}" for sort in "ctadrp")}
    seen = {"old": set(), "new": set()}
    for outcome in (each[split] for each in outcomes.values() for split in MIXED):
        for side, _, topic, payload in outcome.get("sent", ()):
            seen[side] |= {*forms_of(payload), f"topic {topic.split('/')[2]}"}
    assert wanted - seen["old"] == wanted - seen["new"] == set()
