import argparse
import sys
import time

import pytest

from rtgamma.cli.dashboard_options import add_dashboard_options, open_dashboard
from rtgamma.live.session import Session


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_the_browser_opens_only_if_wanted_and_possible_and_stays_off_stdout(
    tmp_path, monkeypatch, capfd
):
    visits, browser = tmp_path / "visits", tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho chatter\necho "$1" >> "{visits}"\n')
    browser.chmod(0o755)
    monkeypatch.setenv("BROWSER", str(browser))
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    parser = argparse.ArgumentParser()
    add_dashboard_options(parser)
    for display, arguments in [("", []), (":99", ["--no-browser"]), (":99", [])]:
        monkeypatch.setenv("DISPLAY", display)
        with open_dashboard(parser.parse_args(arguments), Session(tmp_path)) as dashboard:
            last_url = dashboard.url
    deadline = time.monotonic() + 60
    while not (visits.exists() and last_url in visits.read_text()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert visits.read_text().split() == [last_url]
    out, err = capfd.readouterr()
    assert out == "" and f"Dashboard: {last_url}\n" in err
