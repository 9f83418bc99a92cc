"""A command that serves the page, run as a user would run it."""

import contextlib
import json
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from tests.support.cli import COMMAND
from tests.support.interrupts import OWN_CONSOLE, press_ctrl_c

PATIENCE_S = 120


def show_status(session, **changes):
    """Show the page a status that the session itself is not in."""
    session.feed.publish("status", session.feed.latest("status") | changes)


@dataclass
class Served:
    process: subprocess.Popen
    folder: Path
    url: str = ""

    @property
    def err(self):
        return (self.folder / "err").read_text(encoding="utf-8", errors="replace")

    def results(self):
        """Wait for a clean exit, and return the JSON lines."""
        assert self.process.wait(PATIENCE_S) == 0, self.err
        assert "Traceback" not in self.err, self.err
        lines = (self.folder / "out").read_text(encoding="utf-8").splitlines()
        return [json.loads(line) for line in lines]

    def interrupt(self):
        press_ctrl_c(self.process)


@contextlib.contextmanager
def served(*args, **popen):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [*COMMAND, *map(str, args), "--json", "--no-browser"]
        with (folder / "out").open("wb") as out, (folder / "err").open("wb") as err:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, **OWN_CONSOLE, **popen
            )
        run = Served(process, folder)
        try:
            deadline = time.monotonic() + PATIENCE_S
            while not (found := re.search(r"Dashboard: (\S+)\s", run.err)):
                assert process.poll() is None and time.monotonic() < deadline, run.err
                time.sleep(0.05)
            run.url = found[1]
            yield run
        except BaseException:
            print(run.err, file=sys.stderr)
            raise
        finally:
            process.kill()
            process.wait()
