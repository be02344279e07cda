import os
import shutil
from pathlib import Path

import pytest

import cochannel


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Chromium, or set CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        no_names = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield driver.chromium.launch(executable_path=program, args=no_names, timeout=0)


@pytest.fixture
def opened(browser):
    """Opens a folder's report. Afterwards there must have been no error, dialog or request."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(0)
    page, complaints, requests, pages = context.new_page(), [], [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(folder):
        pages.append(Path(cochannel.report(folder)["report"]).as_uri())
        page.goto(pages[-1])
        return page

    yield open_report
    context.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == pages
