"""An analysis that the page has started. It runs as a command, in a process of its own."""

import contextlib
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, Literal

NICENESS = 10  # below the live analysis, and yet not starved on a busy computer
POLL_S = 0.25
_ERROR_START = "rtgamma: "


class Job:
    """Waits while `must_wait`, and then gives way to any run that starts."""

    def __init__(self, title: str, arguments: Sequence[str], must_wait: Callable[[], bool]) -> None:
        self.state: Literal["waiting", "working", "done", "failed"] = "waiting"
        self._title, self._percent, self._error = title, 0, ""
        self._process: subprocess.Popen[str] | None = None
        self._cancelled, self._starting = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, args=(arguments, must_wait), daemon=True)
        self._thread.start()

    def to_dict(self) -> dict[str, Any]:
        progress = {"state": self.state, "percent": self._percent}
        return {"title": self._title, "error": self._error, **progress}

    def cancel(self) -> None:
        with self._starting:
            self._cancelled.set()
            if self._process is not None:
                self._process.terminate()
        self._thread.join()

    def _run(self, arguments: Sequence[str], must_wait: Callable[[], bool]) -> None:
        while must_wait() and not self._cancelled.wait(POLL_S):
            pass
        try:
            with self._starting:
                if not self._cancelled.is_set():
                    self._process, self.state = _start_politely(arguments), "working"
            self._error = self._follow(self._process) if self._process else ""
        except OSError as error:
            self._error = str(error)
        self.state = "failed" if self._error else "done"

    def _follow(self, process: "subprocess.Popen[str]") -> str:
        """Read its progress until it ends. Returns why it failed, if it did."""
        said: list[str] = []
        with process:
            for line in process.stderr or ():
                if line.startswith(_ERROR_START):
                    said = [line.removeprefix(_ERROR_START)]
                elif progress := re.search(r": (\d+)%", line):
                    self._percent = int(progress[1])
                else:
                    said.append(line)
        if process.returncode == 0:
            return ""
        return "".join(said[-5:]).strip() or f"It ended with code {process.returncode}."


def _start_politely(arguments: Sequence[str]) -> "subprocess.Popen[str]":
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "rtgamma", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    )
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # it has ended, or is lower already
            os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
    return process
