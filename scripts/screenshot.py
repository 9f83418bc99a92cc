"""Photograph the dashboard during a real run on the simulator, for the README.

python -m scripts.screenshot [--out docs/dashboard.png]
"""

import argparse
import contextlib
import os
import tempfile
import time
from pathlib import Path

from rtgamma.cli.commands.demo import CHIRP_DEVICE
from rtgamma.core.rig import Rig, SoundRig
from rtgamma.dashboard.server import Dashboard
from rtgamma.live.session import Session
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol
from tests.support.browser import chromium, watched_page
from tests.support.sound_card import virtual_sound_card

TRIALS_SHOWN = 40
RIG = Rig(sound=SoundRig(buffer_ms=1000))  # Chromium starts in mid-run, on the same cores


def photograph(session: Session, out: Path) -> None:
    session.connect(f"{CHIRP_DEVICE},seed=1")
    session.start(RunPlan(load_protocol("chirp"), "demo", seed=1))
    while session.feed.latest("status")["presented"] < TRIALS_SHOWN:
        if session.feed.latest("status")["state"] == "done":
            raise SystemExit(session.feed.latest("status")["error"])
        time.sleep(0.2)
    with (
        contextlib.closing(Dashboard(session)) as dashboard,
        chromium() as browser,
        watched_page(browser, {"width": 1440, "height": 1042}) as page,
    ):
        page.goto(dashboard.url)
        page.wait_for_selector("#panels figure:nth-child(4) canvas")
        page.wait_for_timeout(4000)
        page.screenshot(path=out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parents[1] / "docs/dashboard.png"
    )
    out = parser.parse_args().out.resolve()
    with (
        virtual_sound_card() as environment,
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
    ):
        os.environ.update(environment)  # for the session's processes
        with contextlib.closing(Session(Path("recordings"), RIG)) as session:
            photograph(session, out)
    print(out)


if __name__ == "__main__":
    main()
