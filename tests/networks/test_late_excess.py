"""A value past its limit is refused wherever in the file it stands."""

import json
import re
import weakref
from random import Random

import pytest

from cochannel.cli import ending, main
from cochannel.errors import InputError
from cochannel.inputs import limits

LONG = "x" * 201
FORMATS = ("geojson", "json", "gml", "graphml", "toml")


def written(suffix, cells, pair):
    """With one edge, between `pair`."""
    a, b = map(json.dumps, pair)
    if suffix == "geojson":
        features = [
            {
                "geometry": {"type": "Point", "coordinates": [cell["lon"], cell["lat"]]},
                "properties": {k: v for k, v in cell.items() if k not in ("lat", "lon")},
            }
            for cell in cells
        ]
        return json.dumps({"features": features}, indent=1)
    if suffix == "json":
        links = [{"source": pair[0], "target": pair[1]}]
        return json.dumps({"links": links, "nodes": cells}, indent=1)
    if suffix == "graphml":
        data = ("".join(f'<data key="{k}">{v}</data>\n' for k, v in c.items()) for c in cells)
        nodes = [f'<node id="{c["id"]}">{each}</node>' for c, each in zip(cells, data, strict=True)]
        edge = '<edge source="{}" target="{}"\n/>'.format(*pair)
        return "\n".join(["<graphml><graph>", nodes[0], edge, *nodes[1:], "</graph></graphml>"])
    sign = " =" * (suffix == "toml")
    first, *rest = ("".join(f"{k}{sign} {json.dumps(v)}\n" for k, v in c.items()) for c in cells)
    if suffix == "toml":
        link = f"[[link]]\ncells = [{a}, {b}]\n"
        return "\n[[cell]]\n".join(["format = 1", first + link, *rest])
    edge = f"] edge [\nsource {a} target {b} "
    return "graph [ node [ " + "] node [ ".join([first + edge, *rest]) + "] ]"


def plain(count=110):
    return [{"id": f"c{n}", "lat": 40 + n / 1000, "lon": 7.5, "demand": 2} for n in range(count)]


def refusal(read, name, text, **options):
    try:
        read(name, text, **options)
    except InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("change", "reach", "cause"),
    [
        ({"id": LONG}, 1, "longer than 200"),
        ({"demand": 1001}, 1, "cannot be 1,001"),
        ({"max_demand": 1001}, 1, "cannot be 1,001"),
        ({"demand": 999}, 1, "add up"),
        ({}, 1e6, "more than 100 links"),
    ],
    ids=range(5),
)
def test_a_late_excess(read, monkeypatch, suffix, change, reach, cause):
    monkeypatch.setattr(limits, "MAX_TOTAL_DEMAND", 1100)
    monkeypatch.setattr(limits, "MAX_LINKS", 100)
    cells, name = plain(), f"a.{suffix}"
    cells[35] |= change
    assert cause in refusal(read, name, written(suffix, cells, ("c0", "c1")), range=reach)


@pytest.mark.parametrize(
    ("name", "form", "edge"),
    [
        (
            "a.gml",
            "graph [ node [ id 1 ] node [ id 2 ]\n%s ]",
            "edge [ source 1 target 2 separation %s ]",
        ),
        (
            "a.json",
            '{"nodes": [{"id": 1}, {"id": 2}], "links": [\n%s{"source": 1, "target": 2}]}',
            '{"source": 1, "target": 2, "separation": %s},',
        ),
        ("a.csv", "source,target,Separation\n%s", "a,b,%s"),
        ("a.edgelist", "a b\n%s", "a b {'separation': %s}"),
        (
            "a.toml",
            "format = 1\n[[cell]]\nid = 1\n[[cell]]\nid = 2\n%s",
            "[[link]]\ncells = [1, 2]\nexactly = %s",
        ),
        (
            "a.graphml",
            '<graphml><key id="d" for="edge" attr.name="separation"/><graph><node id="1"/>\n'
            '<node id="2"/>%s</graph></graphml>',
            '<edge source="1" target="2"><data key="d">%s</data></edge>',
        ),
    ],
    ids=range(6),
)
def test_a_late_separation(read, name, form, edge):
    text = form % "\n".join(edge % distance for distance in (2, 10_000, 10_001, 3))
    line = text.count("\n", 0, text.index("10001")) + 1
    with pytest.raises(InputError, match=f":{line}[: ].* cannot be 10,001"):
        read(name, text)


def test_deep_nesting_at_the_end(read):
    nodes = "".join(f'<node id="{cell}"/>\n' for cell in ("a", "bb", "d", "ccc"))
    with pytest.raises(InputError, match=":5: nested too deeply"):
        read("a.graphml", f"<graphml><graph>{nodes}" + "<data>" * 101)


@pytest.mark.parametrize("suffix", FORMATS)
def test_no_file_that_can_be_read_is_refused(read, monkeypatch, suffix):
    """The limits are set to just what each file needs."""
    keys = ("demand", "max_demand", "separation", "group", "demand")
    keys += () if suffix == "toml" else ("min_demand", "name", "label", "ID", "isGroup", "note")
    values = (0, 1, 2, 3, "2", "2.0", "", None, LONG, 5000, "a [ b", {"demand": 900})
    good = 0
    for seed in range(60):
        random, cells = Random(seed), [{"id": n, "lat": n / 100, "lon": 1} for n in range(12)]
        for key in random.sample(keys, random.randint(1, 3)):
            choices = random.sample(values[: random.choice((4, 12))], 2)
            for cell in random.sample(cells, random.choice((1, 6, 12))):
                cell[key] = random.choice(choices)
        options = {"range": random.choice((1, 2500)), "demand": random.choice((None, None, 1))}
        if suffix != "toml":
            options["columns"] = random.choice((None, {"demand": ""}, {"id": ""}))
        name, text = f"a.{suffix}", written(suffix, cells, (0, 1))
        try:
            network = read(name, text, **options)
        except InputError:
            continue
        good += 1
        total = sum(max(cell.demand, cell.most) for cell in network.cells)
        with monkeypatch.context() as patch:
            patch.setattr(limits, "MAX_TOTAL_DEMAND", total)
            patch.setattr(limits, "MAX_LINKS", max(1, len(network.links)))
            assert read(name, text, **options) == network, seed
    assert good > 15


@pytest.mark.parametrize(
    ("top", "row", "refused"),
    [
        ("a b\n", f"a {LONG}", True),
        ("source,target,note\n", f'a,"{LONG}",', True),
        ("a b\n", f"a b {{'note': '{LONG}'}}", False),
        ("a b\n", f"# {LONG} b", False),
        ("source,target,note\n", f"# {LONG},b", False),
        ("source,target,note\n", f'a,b,"\n{LONG},b\n"', False),
    ],
    ids=range(6),
)
def test_a_long_line_in_an_edge_list(read, top, row, refused):
    edge = "a,b\n" if "," in top else "a b\n"
    said = refusal(read, "a.edgelist", top + edge * 3 + row + "\n")
    assert re.search(":5[: ].*the id .* is longer", said) if refused else said is None


def test_a_long_list_of_empty_rows(read):
    with pytest.raises(InputError, match="no row under the header has coordinates"):
        read("a.csv", "id,lat,lon\n" + '"",,\n' * 60_000, range=1)


def test_memory_is_freed_before_its_lack_is_reported(monkeypatch):
    held, said = weakref.WeakSet(), []

    def fill(**_):
        held.add(network := Random())
        raise MemoryError(type(network))

    monkeypatch.setattr(main, "app", fill)
    monkeypatch.setattr(ending.signal, "signal", lambda *_: None)
    monkeypatch.setattr(ending.stderr, "unblock", lambda: None)
    monkeypatch.setattr(ending.shell, "say", lambda text: said.append((text[:20], len(held))))
    with pytest.raises(SystemExit, match="1"):
        main.main()
    assert said == [("error: out of memory", 0)]
