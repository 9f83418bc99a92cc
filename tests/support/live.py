"""A live command in the background, for tests that interfere with it."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from rtgamma.core.errors import InputError
from rtgamma.recording.xdf.reader import scan_own
from tests.support.cli import COMMAND, Outcome
from tests.support.interrupts import OWN_CONSOLE
from tests.support.sound_card import without_sound_card

ROOT = Path(__file__).parents[2]
# About one trial a second.
QUICK_ASSR = ("assr", "--set", "duration_s=0.8", "--set", "skip_s=0.1", "--set", "gap_s=0.2,0.3")


def until(condition, what="the condition", timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.1)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Background:
    """A context manager that ends the command, by its ID, if it is still there.

    With `staged_in`, files in that folder cause the faults of `tests.support.staged_faults`.
    """

    def __init__(self, *args, env=None, prefix=(), stdin=subprocess.DEVNULL, staged_in=None):
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._out, self._err = (Path(self._folder.name) / name for name in ("out", "err"))
        with self._out.open("w") as out, self._err.open("w") as err:
            staged = [sys.executable, "-m", "tests.support.staged_faults", str(staged_in)]
            command = [*prefix, *(staged if staged_in else COMMAND), *map(str, args)]
            self.process = subprocess.Popen(
                command,
                stdin=stdin,
                stdout=out,
                stderr=err,
                env=env or without_sound_card(),
                cwd=ROOT if staged_in else None,
                **OWN_CONSOLE,
            )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.process.poll() is None:
            for child in self.children():
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()
            self.process.kill()
        self.process.wait()
        print(self.err)
        self._folder.cleanup()

    @property
    def err(self):
        return self._err.read_text(encoding="utf-8")

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def workers(self, name="rtgamma.live.worker"):
        """The processes with this word on their command line, less a venv's launchers."""
        named = []
        for child in self.children():
            with contextlib.suppress(psutil.Error):
                if name in child.cmdline():
                    named.append((child, child.ppid()))
        return [child for child, _ in named if all(child.pid != parent for _, parent in named)]

    def child(self, name):
        return next(iter(self.workers(name)), None)

    def until(self, condition, what="the condition"):
        def met():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, f"it ended before {what}:\n{self.err}"
            return value

        return until(met, what)

    def until_said(self, text, times=1):
        self.until(lambda: self.err.count(text) >= times, repr(text))

    def until_trials(self, folder, n):
        self.until(lambda: len(trials_in(folder)) >= n, f"{n} trials")

    def finish(self):
        self.process.wait(200)
        assert "Traceback" not in self.err, self.err
        return Outcome(self.process.returncode, self._out.read_text(encoding="utf-8"), self.err)


def recording_in(folder):
    """The newest recording, as far as it has been written; None before it has a header."""
    paths = sorted(Path(folder).glob("*.xdf"), key=lambda path: path.stat().st_mtime)
    try:
        return scan_own(paths[-1]) if paths else None
    except InputError:
        return None


def trials_in(folder):
    own = recording_in(folder)
    return [event.time for event in own.events if event.note_kind is None] if own else []


def stored_result(result):
    return json.loads(Path(result["recording"]).with_suffix(".json").read_text(encoding="utf-8"))
