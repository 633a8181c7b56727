"""The size of the viewer's page, and the time until it is drawn in Chromium."""

import sys
import tempfile
from pathlib import Path
from statistics import median

from measuring import report

sys.path.append(str(Path(__file__).parents[1]))
from analysis.traces.viewer import MOST_EVENTS
from scenarios import trace
from tests.browser import chromium, open_page

DRAWN = "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now() / 1000)))"
CLICK = """const started = performance.now();
document.querySelector('#timeline .mark.infected').dispatchEvent(new MouseEvent('click', {bubbles: true}));
requestAnimationFrame(() => setTimeout(() => arguments[0]((performance.now() - started) / 1000)))"""

large = trace(overrides={"school.students": 11_000})
last_day = large.events[min(MOST_EVENTS, len(large.events) - 1)]["time"]
views = {
    "The default trace": (trace().view(), "under 2 s and 5 MB"),
    "Everyone tested weekly": (trace(overrides={"screening.share_weekly": 1}).view(), ""),
    f"{len(large.select(until=last_day)):,} events": (large.view(until=last_day), ""),
}
with tempfile.TemporaryDirectory() as folder, chromium() as browser:
    for name, (view, target) in views.items():
        view.write(page := Path(folder, "run.html"))
        times = []
        for _ in range(5):
            open_page(browser, page)
            times.append((browser.execute_async_script(DRAWN), browser.execute_async_script(CLICK)))
        opening, click = map(median, zip(*times, strict=True))
        report(
            f"{name}: size, opening, a click",
            f"{page.stat().st_size / 1e6:.1f} MB, {opening:.2f} s, {click:.2f} s",
            target,
        )
