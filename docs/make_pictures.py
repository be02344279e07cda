"""Make the docs' pictures. It needs Chromium, and the `dev` extra.

python docs/make_pictures.py [--size full] [--only headline|report|view]
"""

import argparse
import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import cochannel

DOCS = Path(__file__).parent


def headline(size: str) -> None:
    """The sweep stays in runs/, so a long one can be resumed."""
    out = DOCS.parent / "runs" / f"hopping-{size}"
    cochannel.sweep("hopping", out, size=size)
    wide = out.with_suffix(".toml")  # A page is wider than a paper's column.
    text = (out / "experiment.toml").read_text()
    wide.write_text(text.replace('name = "hopping"\n', 'name = "hopping"\nwidth = 178\n'))
    cochannel.sweep(wide, out, size=size)
    shutil.copy(out / "hopping.png", DOCS / "hopping.png")


def report() -> None:
    """The run that docs/reference/run-folder.md gives the command for."""
    faults = DOCS.parent / "examples" / "outages.toml"
    options = {"virtual": True, "duration": "20s", "faults": faults, "trace": True}
    with tempfile.TemporaryDirectory() as out, sync_playwright() as driver:
        cochannel.run("random:cells=40,range=0.3", "dha", out=out, **options)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), timeout=0)
        page = browser.new_page(viewport={"width": 1240, "height": 1165}, offline=True)
        page.set_default_timeout(0)
        page.goto(Path(cochannel.report(out)["report"]).as_uri())
        page.evaluate("goTo(10.7)")
        page.screenshot(path=DOCS / "report.png")


def view() -> None:
    """The README's animation: a partition by hand, its collisions, and the healing."""
    words = ["run", "hex:rows=5,columns=8", "--protocol", "dha", "--virtual", "--view"]
    command = [sys.executable, "-m", "cochannel", *words]
    clicks = {3: "#around", 5: "[value=partition]", 6: "#unpick", 15: "[value=heal]"}
    frames = []
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            with sync_playwright() as driver:
                browser = driver.chromium.launch(
                    executable_path=shutil.which("chromium"), timeout=0
                )
                page = browser.new_page(viewport={"width": 1180, "height": 650})
                page.set_default_timeout(0)
                page.goto(next(line for line in run.stderr if line.startswith("view: "))[6:])
                page.select_option("#speed", "0.5")
                page.select_option("#cell", index=19)
                start = max(6, page.evaluate("run.duration") + 1)
                for frame in range(25):
                    page.wait_for_function(
                        "(time) => run.duration >= time", arg=start + 0.7 * frame
                    )
                    if frame == 6:  # This cell is at the partition's edge, and loses messages.
                        page.select_option("#cell", index=21)
                    if frame in clicks:
                        page.click(clicks[frame])
                    frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
        finally:
            run.terminate()
    # With one palette and no dithering, a frame stores only what has changed.
    palette = frames[14].quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    first.save(DOCS / "view.gif", save_all=True, append_images=rest, duration=450, loop=0)
    assert (DOCS / "view.gif").stat().st_size < 10**6, "the animation is too large for a README"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=["quick", "full"], default="quick")
    parser.add_argument("--only", choices=["headline", "report", "view"])
    options = parser.parse_args()
    pictures = {"report": report, "view": view, "headline": lambda: headline(options.size)}
    for name in [options.only] if options.only else pictures:
        pictures[name]()
