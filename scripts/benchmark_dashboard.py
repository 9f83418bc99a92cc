"""How soon an estimate is drawn, and how smoothly 128 channels scroll, in headless Chromium.

python -m scripts.benchmark_dashboard

One real chirp run on the simulator, at 128 channels and 1024 Hz, with no sound card. Chromium
draws in software, so a computer with a graphics card has more to spare.
"""

import contextlib
import os
import tempfile
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
from playwright.sync_api import Page

from rtgamma.dashboard.server import Dashboard
from rtgamma.live.session import Session
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol
from tests.support.browser import chromium, watched_page
from tests.support.sound_card import without_sound_card

DEVICE = "sim:gel64,channels=128,igf=38,strength=2,seed=1"
N_ESTIMATES = 30
SCROLL_S = 12

# From `computed_at`, stamped by the analysis process, to the frame after the figures are drawn.
DELAYS = """(n) => new Promise((resolve) => {
  const panels = document.getElementById("panels"), delays = []
  const observer = new MutationObserver(() => {
    const computedMs = 1000 * panels.dataset.computedAt
    requestAnimationFrame(() => {
      if (delays.push(Date.now() - computedMs) < n) return
      observer.disconnect()
      resolve(delays)
    })
  })
  observer.observe(panels, { attributeFilter: ["data-computed-at"] })
})"""
# Between the moments at which the EEG's canvas is drawn anew.
FRAME_GAPS = """(seconds) => new Promise((resolve) => {
  const pen = document.getElementById("scope").getContext("2d"), times = []
  pen.clearRect = (...box) => {
    times.push(performance.now())
    CanvasRenderingContext2D.prototype.clearRect.apply(pen, box)
  }
  setTimeout(() => resolve(times.slice(1).map((time, i) => time - times[i])), 1000 * seconds)
})"""


def scrolling(page: Page) -> float:
    """Print how the EEG scrolls; return the share of a core that the page's thread takes."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable")

    def cpu_s() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

    before = cpu_s()
    gaps = page.evaluate(FRAME_GAPS, SCROLL_S)
    load = (cpu_s() - before) / SCROLL_S
    print(
        f"EEG, channels {page.inner_text('#scope-rows')}: {len(gaps) / SCROLL_S:.0f} frames/s "
        f"(at most 30), p99 gap {np.percentile(gaps, 99):.0f} ms, page {load:.0%} of a core"
    )
    return load


def measure(page: Page) -> None:
    page.wait_for_selector("#panels .map canvas")
    page.evaluate(DELAYS, 2)  # the first ones build the plots
    delays = page.evaluate(DELAYS, N_ESTIMATES)
    print(
        f"Estimate to drawn figures, {len(delays)} trials: median {np.median(delays):.0f} ms, "
        f"worst {max(delays):.0f} ms"
    )
    few = scrolling(page)
    page.click("#scope-all")
    print(f"All channels cost {scrolling(page) / few:.1f}× one page of them.")


def main() -> None:
    os.environ.update(without_sound_card())
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Session(Path(folder))) as session,
        contextlib.closing(Dashboard(session)) as dashboard,
        chromium() as browser,
        watched_page(browser) as page,
    ):
        session.connect(DEVICE)
        page.goto(dashboard.url)
        protocol = load_protocol("chirp", changes={"gap_s": (0.1, 0.2)})
        session.start(RunPlan(protocol, "benchmark", seed=1))
        measure(page)


if __name__ == "__main__":
    main()
