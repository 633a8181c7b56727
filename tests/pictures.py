"""The manual's pictures of pages, in docs/pictures: `python -m tests.pictures`. It needs Chromium."""

import contextlib
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.browser import chromium, open_page
from tests.support import ROOT

FOLDER = ROOT / "docs/pictures"


def homeroom(line):
    subprocess.run([sys.executable, "-m", "scenarios.cli", *shlex.split(line)], check=True, capture_output=True)


def follow_the_tutorial():
    text = (ROOT / "docs/tutorial.md").read_text()
    for name, table in re.findall(r"<!-- file (\S+) -->\n```csv\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(table)
    for line in re.findall(r"^\$ homeroom ([^|\n]*)", text, re.MULTILINE):
        homeroom(line)


def picture(browser, page, name, *, down_to, width=1000, click=None):
    open_page(browser, Path(page), width)
    bottom = f"return Math.ceil(document.querySelector({down_to!r}).getBoundingClientRect().bottom)"
    open_page(browser, Path(page), width, browser.execute_script(bottom) + 12)
    browser.execute_script("document.documentElement.style.overflow = 'hidden'")
    browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
    if click:
        browser.find_elements("css selector", click[0])[click[1]].click()
    browser.save_screenshot(str(FOLDER / name))


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), chromium() as driver:
        follow_the_tutorial()
        homeroom("demo --disease influenza")
        homeroom("trace --replicate 217 --set screening.result_lag_hours=48")
        homeroom("explain view results/trace")
        picture(driver, "results/demo/report.html", "report.png", down_to=".cards")
        picture(driver, "results/plan/report.html", "tutorial-plan.png", down_to="section .scroll")
        picture(driver, "results/update/report.html", "tutorial-update.png", down_to=".orders")
        picture(driver, "trace.html", "viewer.png", down_to="#keys", width=1200, click=("#timeline .absence", 3))
