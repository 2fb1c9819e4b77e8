"""How smooth the report is at 5,000 nodes, in headless Chromium without a graphics card.

Run `python benchmarks/report.py`. It needs Playwright, and `chromium` on the PATH.
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from patrol_dsl import loads
from patrol_dsl.budget import Budget
from patrol_dsl.checking import TOLERANCE, check_all
from patrol_dsl.explaining import explain
from patrol_dsl.render.report.page import page

# Five patrols, each on a round of ten rows of the grid.
SITE = """import graphs
problem yard = grid(50, 100, 900) with { patrols 5 }
def at(band, r, c) = v[(10*band + r)*100 + c]
def pair(b, r) = seq(at(b, r, c) for c in 2..100); seq(at(b, r + 1, 102 - c) for c in 2..100)
def lap(b) = seq(pair(b, 2*r) for r in 0..4); seq(at(b, 9 - r, 1) for r in 0..9)
strategy rounds for yard = team(lap(0), lap(1), lap(2), lap(3), lap(4))"""
FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"

# Acts once in each of so many frames, and gives the milliseconds between them.
FRAMES = """async ([action, count]) => {
  const map = document.getElementById("map"), rows = document.getElementById("rows");
  const key = (on, key) => on.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
  const acts = {
    pan: (i) => key(map, i % 4 < 2 ? "ArrowLeft" : "ArrowRight"),
    zoom: (i) => key(map, i % 12 < 6 ? "+" : "-"),
    play: (i) => (i === 0 || i === count - 1) && document.getElementById("play").click(),
    choose: () => key(rows.querySelector("[aria-current=true] button"), "ArrowDown"),
    sort: () => document.querySelector("th button").click(),
  };
  const gaps = [];
  let before = await new Promise(requestAnimationFrame);
  for (let i = 0; i < count; i++) {
    acts[action](i);
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - before);
    before = now;
  }
  return gaps;
}"""


def written(folder):
    strategy = loads(SITE).strategy()
    checks = check_all([strategy], None, TOLERANCE, Budget(0))
    file = Path(folder) / "report.html"
    file.write_text(page([explain(strategy)], checks, Budget()), "utf-8")
    return file


def processor_seconds(session):
    metrics = session.send("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")


def measure(file):
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=FLAGS.split()
        )
        tab = browser.new_page(viewport={"width": 1400, "height": 900})
        session = tab.context.new_cdp_session(tab)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        began = time.perf_counter()
        tab.goto(file.as_uri())
        tab.evaluate("new Promise(requestAnimationFrame)")
        print(f"{file.stat().st_size / 1e6:.1f} MB, open in {time.perf_counter() - began:.2f} s")
        for action, count in (
            ("pan", 120),
            ("zoom", 120),
            ("play", 120),
            ("choose", 30),
            ("sort", 10),
        ):
            before = processor_seconds(session)
            gaps = sorted(tab.evaluate(FRAMES, [action, count]))
            work = 1000 * (processor_seconds(session) - before) / count
            usual, slow = statistics.median(gaps), gaps[int(0.95 * count)]
            print(f"{action:7}a frame: median {usual:.0f} ms, 95% within {slow:.0f} ms", end="")
            print(f"; {work:.1f} ms of the page's processor time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        measure(written(folder))
