"""The live view: how soon it shows a change, what it costs, its memory, and a large map.

    python benchmarks/view.py delay|cost|memory|large [--seconds S] [--protocol P] [--cells N]

It needs Chromium and the `test` extra. Each part runs live, with the page open at 1280 × 720.
"""

import argparse
import contextlib
import math
import re
import shutil
import statistics
import subprocess
import sys
import time

import psutil
from playwright.sync_api import sync_playwright

DEGREE = 8
WARM_UP_S = 15
# For each change of channel: its time in the run, and the wall time at which its frame is painted.
NOTE_CHANGES = """() => {
  const plain = take;
  window.noted = [];
  take = (news) => {
    plain(news);
    const times = news.rows.filter((row) => row[1] === "tuned").map((row) => row[0]);
    const note = () => noted.push(...times.map((time) => [time, Date.now() / 1000]));
    requestAnimationFrame(() => setTimeout(note));
  };
}"""
# A struck fault is dated `notice` after the run has taken it, so this is never after time 0.
TIME_0 = """async (notice) => {
  const asked = Date.now() / 1000, fault = await order("faults", { kind: "link", duplicate: 0 });
  return asked + notice - fault.at_s;
}"""
CRASH = """async (cell) => {
  const asked = performance.now(), frame = () => new Promise(requestAnimationFrame);
  choose(cell);
  document.querySelector("[value=crash]").click();
  while (!$("about").textContent.includes("switched off")) await frame();
  await frame();
  return (performance.now() - asked) / 1000;
}"""
FRAMES = """async (key) => {
  const began = performance.now();
  for (let i = 0; i < 20; i++) {
    $("map").dispatchEvent(new KeyboardEvent("keydown", { key: key[i % 2] }));
    await new Promise(requestAnimationFrame);
  }
  return (performance.now() - began) / 20;
}"""


@contextlib.contextmanager
def running(cells, protocol, *flags):
    """The process, and the view's address if it has one, once the run has begun."""
    network = f"random:cells={cells},range={math.sqrt(DEGREE / math.pi / cells):.5f},seed=0"
    words = ["-m", "cochannel", "run", network, "--protocol", protocol, "--no-central", *flags]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen([sys.executable, *map(str, words)], **quiet) as process:
        try:
            said = ""
            while "cochannel watch" not in said:
                said += process.stderr.readline() or sys.exit(said)
            yield process, re.search(r"http://\S+|$", said)[0]
        finally:
            process.terminate()
            process.communicate()


@contextlib.contextmanager
def opened(url):
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), timeout=0)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(0)
        page.goto(url)
        yield page


def cpu(processes):
    return sum(sum(each.cpu_times()[:2]) for each in processes)


def spread(seconds):
    seconds = sorted(seconds)
    median, high = statistics.median(seconds), seconds[int(0.99 * len(seconds))]
    return f"median {median:.2f} s, 99% {high:.2f} s, most {seconds[-1]:.2f} s, of {len(seconds)}"


def delay(protocol, cells=200, seconds=30):
    from cochannel.runners.live import NOTICE_PER_HOST_S, STRIKE_NOTICE_S

    with running(cells, protocol, "--view") as (_, url), opened(url) as page:
        page.wait_for_function(f"() => run.duration > {WARM_UP_S}")
        notice = STRIKE_NOTICE_S + cells * NOTICE_PER_HOST_S
        zero = max(page.evaluate(TIME_0, notice) for _ in range(10))
        time.sleep(2)
        page.evaluate(NOTE_CHANGES)
        time.sleep(seconds)
        clicks = [page.evaluate(CRASH, cell) for cell in range(20)]
        changes = [painted - zero - at for at, painted in page.evaluate("noted")]
    print(f"from a change of channel to its frame: {spread(changes)}")
    print(f"from a click on Crash to its frame: {spread(clicks)}")


def cost(protocol, cells=200, seconds=40):
    """Both runs go on at once, so that the machine's changes of speed slow them alike."""
    unviewed, viewed = (
        running(cells, protocol, "--duration", "1h"),
        running(cells, protocol, "--view"),
    )
    with unviewed as (plain, _), viewed as (shown, url), opened(url) as page:
        families = [[each, *each.children(recursive=True)] for each in (plain, shown)]
        browser = set(psutil.Process().children(recursive=True)).difference(*families)
        groups = [*families, [plain], [shown], browser]
        time.sleep(WARM_UP_S)
        shown_before = page.evaluate("run.duration")
        before = [cpu(group) for group in groups]
        time.sleep(seconds)
        *used, chromium = [cpu(group) - was for group, was in zip(groups, before, strict=True)]
        # A page that has stalled asks for nothing, which would make viewing look cheap.
        if (followed := page.evaluate("run.duration") - shown_before) < 0.9 * seconds:
            sys.exit(f"error: the page followed only {followed:.1f} s of {seconds:g} s")
    print(f"{protocol}, {cells} cells: CPU seconds unviewed and viewed, and their ratio")
    for name, (without, with_view) in (("all processes", used[:2]), ("the launcher", used[2:])):
        print(f"{name:16}{without:8.2f}{with_view:8.2f}{with_view / without:8.3f}")
    print(f"Chromium, with no GPU, took {chromium:.1f} s in those {seconds:g} s")


def memory(protocol, cells=20, seconds=1200):
    light = running(cells, protocol, "--view", "--cells-per-process", cells)
    with light as (process, url), opened(url) as page:
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable")
        print("minute  script's heap, MB  DOM nodes  renderers, MB  the run's launcher, MB")
        for tenth in range(1, 11):
            time.sleep(seconds / 10)
            tools.send("HeapProfiler.collectGarbage")
            found = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
            family = psutil.Process().children(recursive=True)
            renderers = [each for each in family if "--type=renderer" in " ".join(each.cmdline())]
            sizes = [sum(e.memory_info().rss for e in own) / 1e6 for own in (renderers, [process])]
            heap, minute = found["JSHeapUsedSize"] / 1e6, tenth * seconds / 600
            print(f"{minute:6.0f}{heap:19.2f}{found['Nodes']:11.0f}", end="")
            print(f"{sizes[0]:15.0f}{sizes[1]:24.0f}", flush=True)


def large(protocol, cells=5000, seconds=0):
    packed = running(cells, protocol, "--view", "--cells-per-process", math.ceil(cells / 4))
    with packed as (_, url), opened(url) as page:
        page.wait_for_function(
            "() => run.ids.every((_, cell) => channelsAt(cell, view.time).length)"
        )
        time.sleep(seconds)
        for name, keys in (("pan", ["ArrowLeft", "ArrowRight"]), ("zoom", ["+", "-"])):
            print(f"{cells:,} cells, {name}: {page.evaluate(FRAMES, keys):.0f} ms a frame")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (delay, cost, memory, large)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--protocol", default="dha")
    parser.add_argument("--cells", type=int)
    given = {name: value for name, value in vars(parser.parse_args()).items() if value}
    parts[given.pop("part")](**given)
