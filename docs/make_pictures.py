"""Make the docs' two pictures. It needs Chromium, and the `dev` extra.

python docs/make_pictures.py [--size full] [--only headline|report]
"""

import argparse
import shutil
import tempfile
from pathlib import Path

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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=["quick", "full"], default="quick")
    parser.add_argument("--only", choices=["headline", "report"])
    options = parser.parse_args()
    if options.only != "headline":
        report()
    if options.only != "report":
        headline(options.size)
