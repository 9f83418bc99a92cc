"""Photographs of the product's own pages, with a simulated participant, in a real browser."""

import contextlib
import io
import re
from collections.abc import Iterator
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect

from rtgamma.cli.commands.demo import CHIRP_DEVICE
from rtgamma.report import write_report
from scripts.pictures.plots import RESPONDER, simulated_chirp_result
from tests.support.browser import chromium, watched_page
from tests.support.served import served
from tests.support.sound_card import virtual_sound_card

RIG = "[sound]\nbuffer_ms = 1000\n"  # Chromium draws on the same cores
FORTY_OR_MORE = re.compile(r"^([4-9]\d|\d{3})$")
LONGEST_RUN_MS = 300_000
DRAWN_MS = 4000


def dashboard() -> Image.Image:
    device = f"{CHIRP_DEVICE},seed=1"
    command = ["run", "chirp", "--device", device, "--subject", "demo", "--seed", "1"]
    with _live_page(command, 1440, 1042) as page:
        expect(page.locator("#presented")).to_have_text(FORTY_OR_MORE, timeout=LONGEST_RUN_MS)
        page.wait_for_selector("#panels figure:nth-child(4) canvas")
        return _photograph(page)


def console() -> Image.Image:
    with _live_page(["console"], 1280, 820) as page:
        page.get_by_label("Choose a device").select_option("sim:dry3")
        page.get_by_role("button", name="Connect", exact=True).click()
        expect(page.locator("#contact-check")).to_contain_text("of 3 contacts good")
        page.get_by_label("Participant ID").fill("P01")
        page.get_by_label("Protocol").select_option(label="chirp: screen")
        page.wait_for_timeout(DRAWN_MS)  # the EEG fills its 8 s
        return _photograph(page)


def report() -> Image.Image:
    paths = write_report(simulated_chirp_result(RESPONDER), Path.cwd(), "P01")
    with chromium() as browser, watched_page(browser, {"width": 1100, "height": 1030}) as page:
        page.goto(next(path for path in paths if path.suffix == ".html").as_uri())
        return _photograph(page)


@contextlib.contextmanager
def _live_page(command: list[str], width: int, height: int) -> Iterator[Page]:
    Path("rig.toml").write_text(RIG, encoding="utf-8")
    with (
        chromium() as browser,
        virtual_sound_card() as env,
        served(*command, "--rig", "rig.toml", env=env, cwd=Path.cwd()) as run,
        watched_page(browser, {"width": width, "height": height}) as page,
    ):
        page.goto(run.url)
        yield page


def _photograph(page: Page) -> Image.Image:
    page.wait_for_timeout(DRAWN_MS)
    return Image.open(io.BytesIO(page.screenshot()))
