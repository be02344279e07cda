"""How long it takes to refuse a file that is past a limit: python benchmarks/limits.py [CASE...]

Each file is written, then given to `cochannel info` in a process with 1 GiB of address space.
Without a CASE, those of `COUNTED` are run. Those of `FOUND_LATE` get 4 GiB.
"""

import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from itertools import chain, repeat
from pathlib import Path

M = 1_000_000
CPU_CAP_S = 300
SITES, SURVEY, RANGE = "id,lat,lon\n", "tx,rx,rssi\n", ("--range", "50")
FEATURE = '{"type":"Feature","geometry":{"type":"Point","coordinates":[%s,%s]}},\n'
FEATURES, END = '{"type":"FeatureCollection","features":[\n', FEATURE[:-2] % (0, 0) + "]}"

LONG, GRAPHML = "x" * 201, "<graphml><graph>\n"
TOML, CELL = "format = 1\n", "[[cell]]\nid = {}\nlat = {}\nlon = {}\n"


def places(count):
    return ((f"{40 + n // 1000 / 1000:.4f}", f"{n % 1000 / 1000:.4f}") for n in range(count))


def sites(count, form="{},{},{}\n"):
    return (form.format(n, *at) for n, at in enumerate(places(count)))


def square(count, level):
    yield "," + ",".join(f"c{n}" for n in range(count)) + "\n"
    yield from (f"c{n}" + f",{level}" * count + "\n" for n in range(count))


def often(text, millions):
    return repeat(text * 1000, round(millions * 1000))


# These are counted before the file is parsed, or are met at its start.
COUNTED = {
    "size.csv": (often("\n", 101),),
    "blank.csv": (often("\n", 90),),
    "blank-crlf.txt": (often("\r\n", 45),),
    "blank-quoted.csv": (often('""\n', 30),),
    "blank-body.csv": (chain([SITES], often(",,\n\n", 22)), *RANGE),
    "one-line.csv": (often("a ", 45),),
    "columns.csv": (often("a,", 45),),
    "wide-title.csv": (repeat(",".join(f"c{n}" for n in range(20_000)) + "\n", 700),),
    "cells.csv": (chain([SITES], sites(M + 1)), *RANGE),
    "cells-quoted.csv": (chain([SITES], sites(M + 1, '"{}","{}","{}"\r\n\r\n')), *RANGE),
    "links.csv": (chain([SITES], sites(M)), "--range", "5000"),
    "links-points.csv": (chain(["id,geom\n"], sites(M, "{},POINT({} {})\n")), "--range", "5000"),
    "links-one-place.csv": (chain(["lat,lon\n"], often("1.5,2.5\n", 1)), *RANGE),
    "readings.csv": (chain([SURVEY], often("a,b,-60\n", 5.001)),),
    "readings-quoted.csv": (chain([SURVEY], often('"a","b","-60"\n', 5.001)),),
    "readings-square.csv": (square(2300, "-60"),),
    "cells.geojson": (chain([FEATURES], (FEATURE % at for at in places(M)), [END]), *RANGE),
    "cells.json": (chain(['{"links":[],"nodes":['], sites(M, '{{"id":{}}},'), ['{"id":-1}]}']),),
    "cells.gml": (chain(["graph [\n"], sites(M + 1, "node [ id {} ]\n"), ["]"]),),
    "cells.graphml": (chain([GRAPHML], sites(M + 1, '<node id="{}"/>\n'), ["</graph></graphml>"]),),
    "cells.toml": (chain([TOML], sites(M + 1, CELL)), *RANGE),
    "edges.edgelist": (often("a b\n", 5.001),),
    "edges.csv": (chain(["source,target\n"], often("a,b\n", 5.001)),),
    "edges.col": (
        chain(
            ["p edge 9000 5001000\n"],
            (f"e {n % 5001 + 1} {n // 5001 + 6000}\n" for n in range(5_001_000)),
        ),
    ),
}

# Only reading the file shows these, so they cost up to as much as a valid file does.
FOUND_LATE = {
    "blank-body-quoted.csv": (chain([SITES], often('"",,\n', 18)), *RANGE),
    "links-sparse.csv": (chain([SITES], sites(M)), "--range", "230"),
    "links-last.csv": (
        chain([SITES], sites(M - 4000), (f"x{n},1,1\n" for n in range(4000))),
        *RANGE,
    ),
    "id-last.csv": (chain([SITES], sites(M - 1), ["x" * 201 + ",1,1\n"]), *RANGE),
    "x-last.csv": (chain(["id,x,y\n"], sites(M - 1), ["x,1e13,1\n"]), "--range", "0.0001"),
    "columns-last.csv": (chain([SITES], sites(M - 1), ["a," * 20_001]), *RANGE),
    "demand-last.csv": (
        chain(["id,lat,lon,demand\n"], sites(M - 1), ["x,1,1,1001\n"]),
        *RANGE,
    ),
    "demands.csv": (chain(["id,lat,lon,demand\n"], sites(M, "{},{},{},2\n")), *RANGE),
    "survey-cells.csv": (chain([SURVEY], (f"a{n},b{n},-60\n" for n in range(M // 2 + 1))),),
    "survey-cells-last.csv": (
        chain([SURVEY], often("a,b,-60\n", 4.4), (f"a{n},b{n},-60\n" for n in range(M // 2))),
    ),
    "survey-id-last.csv": (chain([SURVEY], often("a,b,-60\n", 4.9), ["x" * 201 + ",b,-60\n"]),),
    "id-last.geojson": (
        chain(
            [FEATURES],
            (f'{{"id":{n},{FEATURE[1:] % at}' for n, at in enumerate(places(M - 1))),
            [f'{{"id":"{LONG}",{END[1:]}'],
        ),
        *RANGE,
    ),
    "links.geojson": (
        chain([FEATURES], (FEATURE % at for at in places(M - 1)), [END]),
        *("--range", "5000"),
    ),
    "id-last.json": (
        chain(['{"links":[],"nodes":['], sites(M - 1, '{{"id":{}}},'), [f'{{"id":"{LONG}"}}]}}']),
    ),
    "demands.json": (
        chain(['{"links":[],"nodes":['], sites(M - 1, '{{"id":{},"demand":2}},'), ['{"id":-1}]}']),
    ),
    "id-last.gml": (
        chain(["graph [\n"], sites(M - 1, "node [ id {} ]\n"), [f'node [ id "{LONG}" ] ]']),
    ),
    "id-last.graphml": (
        chain(
            [GRAPHML], sites(M - 1, '<node id="{}"/>\n'), [f'<node id="{LONG}"/></graph></graphml>']
        ),
    ),
    "demand-last.gml": (
        chain(
            ["graph [\n"],
            sites(M // 2, 'node [ id {0} label "ap {0}" lat {1} lon {2} demand 1 ]\n'),
            ['node [ id -1 label "x" lat 1 lon 1 demand 1001 ]\n'],
            often("edge [ source 0 target 1 ]\n", 2),
            ["]"],
        ),
    ),
    "demands.graphml": (
        chain(
            ['<graphml><key id="d0" for="node" attr.name="demand"/><graph>\n'],
            sites(M // 2, '<node id="n{}">\n<data key="d0">3</data>\n</node>\n'),
            often('<edge source="n0" target="n1"/>\n', 2),
            ["</graph></graphml>"],
        ),
    ),
    "x-last.json": (
        chain(
            ['{"nodes":['],
            sites(M - 1, '{{"id":{},"pos":[{},{}]}},'),
            ['{"id":-1,"pos":[1e13,0]}],"links":['],
            often('{"source":0,"target":1},', 1.5),
            ['{"source":0,"target":1}]}'],
        ),
    ),
    "separation-last.gml": (
        chain(
            ["graph [ node [ id 0 ] node [ id 1 ]\n"],
            often("edge [ source 0 target 1 ]\n", 1),
            ["edge [ source 0 target 1 separation 10001 ] ]"],
        ),
    ),
    "nesting-last.graphml": (chain([GRAPHML], sites(M, '<node id="{}"/>\n'), ["<data>" * 101]),),
    "id-last.edgelist": (chain(often("a b\n", 4.9), [f"a {LONG}\n"]),),
    "id-last-edges.csv": (chain(["source,target\n"], often("a,b\n", 4.9), [f"a,{LONG}\n"]),),
    "separation-last.csv": (
        chain(["source,target,separation\n"], often("a,b,2\n", 1), ["a,b,10001\n"]),
    ),
    "links.toml": (chain([TOML], sites(M // 5, CELL)), "--range", "5000"),
    "id-last.toml": (chain([TOML], sites(M - 1, CELL), [CELL.format(f'"{LONG}"', 1, 1)]), *RANGE),
    "demands.toml": (chain([TOML], sites(M // 5, CELL + "demand = 6\n")), *RANGE),
}


def cap(gib):
    resource.setrlimit(resource.RLIMIT_AS, (gib << 30, gib << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_CAP_S, CPU_CAP_S))


for name in sys.argv[1:] or COUNTED:
    parts, *flags = (COUNTED | FOUND_LATE)[name]
    capped = partial(cap, 1 if name in COUNTED else 4)
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, name).open("w", newline="") as file:
            file.writelines(parts)
        command = [sys.executable, "-m", "cochannel", "info", name, *flags]
        child = subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, preexec_fn=capped)
        said = child.stderr.read().decode().strip().rpartition("\n")[2]
        _, status, usage = os.wait4(child.pid, 0)
    seconds, code = usage.ru_utime + usage.ru_stime, os.waitstatus_to_exitcode(status)
    print(f"{name:22} {seconds:5.1f} s {usage.ru_maxrss >> 10:4} MiB exit {code:2} {said[:100]}")
