"""Headless Chromium, for the dashboard and the report."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.ops import missing

# Without these, Chromium calls its maker's servers.
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # The first two cost a second for each context. The others are from Playwright's own list,
    # which this one replaces.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,AimEnabled,HttpsUpgrades,LensOverlay,"
    "MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,"
    "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose",
]
PHONE = {"width": 360, "height": 740}
MARKUP = "<img src=x onerror=\"document.title='ran'\">&amp;</td>"


@contextmanager
def chromium():
    path = shutil.which("chromium") or missing("chromium (apt-get install chromium)")
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=_FLAGS) as browser,
    ):
        yield browser


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")
