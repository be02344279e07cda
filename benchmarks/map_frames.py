"""What a frame costs while the report's map is panned and zoomed. It needs Chromium.

python benchmarks/map_frames.py [CELLS]
"""

import math
import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import cochannel

MOVES = {"pan": ["ArrowLeft", "ArrowRight"] * 5, "zoom": ["+"] * 5 + ["-"] * 5}
PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def main(cells: int) -> None:
    network = f"random:cells={cells},range={math.sqrt(10 / math.pi / cells):.4f}"
    with tempfile.TemporaryDirectory() as out, sync_playwright() as driver:
        links = cochannel.run(network, virtual=True, central=False, out=out)["links"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), timeout=0)
        page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
        page.goto(Path(cochannel.report(out)["report"]).as_uri(), timeout=0)
        session = browser.new_browser_cdp_session()

        def clocks() -> tuple[float, float]:
            processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
            return sum(each["cpuTime"] for each in processes), time.monotonic()

        print(f"{cells:,} cells, {links:,} links. For each frame, with the key's handling:")
        for ids in (False, True):
            page.set_checked("#ids", ids)
            page.focus("#map")
            for name, keys in MOVES.items():
                before = clocks()
                for key in keys:
                    page.keyboard.press(key)
                    page.evaluate(PAINTED)
                cpu, wall = (
                    1000 * (b - a) / len(keys) for a, b in zip(before, clocks(), strict=True)
                )
                print(f"{name}{' with ids' * ids}: {cpu:.0f} ms of CPU, {wall:.0f} ms by the clock")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5000)
