"""The dashboard's options, shared by the live commands."""

import argparse
import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rtgamma.cli.output import say

if TYPE_CHECKING:
    from rtgamma.dashboard.server import Dashboard
    from rtgamma.live.session import Session


def add_dashboard_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("dashboard")
    group.add_argument(
        "--no-browser", action="store_true", help="serve the page, but do not open it"
    )
    group.add_argument("--port", type=int, default=0, help="the page's port (default: a free one)")
    group.add_argument(
        "--serve-on",
        metavar="ADDRESS",
        help="serve other computers on this address of this computer, behind a token",
    )


@contextlib.contextmanager
def open_dashboard(
    args: argparse.Namespace,
    session: "Session",
    console: bool = False,
    protocol_files: Sequence[Path] = (),
    record_as: str | None = None,
) -> Iterator["Dashboard"]:
    """Serve the page inside the block. Leave it after the result is in: that is the last update."""
    from rtgamma.dashboard.access import THIS_COMPUTER
    from rtgamma.dashboard.server import Dashboard

    host = args.serve_on or THIS_COMPUTER
    dashboard = Dashboard(
        session,
        host=host,
        port=args.port,
        console=console,
        protocol_files=protocol_files,
        record_as=record_as,
    )
    with contextlib.closing(dashboard):
        say(f"Dashboard: {dashboard.url}")
        if host != THIS_COMPUTER:
            say("Whoever has this address can watch and control the run. It is not encrypted.")
        if not args.no_browser:
            _open_browser(dashboard.url)
        yield dashboard


def _open_browser(url: str) -> None:
    has_display = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))
    if sys.platform not in ("win32", "darwin") and not has_display:
        return
    # In a process of its own, a browser can neither hold up the run, write on stdout nor get our
    # Ctrl-C. Without TERM, webbrowser tries no text-mode browser.
    environment = {name: value for name, value in os.environ.items() if name != "TERM"}
    with contextlib.suppress(OSError):
        opener = subprocess.Popen(
            [sys.executable, "-I", "-m", "webbrowser", "-t", url],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,
        )
        threading.Thread(target=opener.wait, daemon=True).start()  # or it stays as a zombie
