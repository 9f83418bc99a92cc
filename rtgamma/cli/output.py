"""What commands print: results on stdout, everything else on stderr."""

import argparse
import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from devices.errors import DeviceError
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.result import jsonable
from stimuli.errors import StimulusError

BAD_INPUT = (InputError, DeviceError, StimulusError)
ALMOST_DONE = 0.99  # the most that a run in progress shows, since 1 ends the progress line
_LINE_WIDTH = 79  # a line that wraps cannot be redrawn
_QUIET_S = 1.0  # work that is quicker shows no progress
_REDRAW_EVERY_S = 0.25
_LOG_EVERY_S = 5.0


def _printable(text: str) -> str:
    """Replace control characters, so that a file's labels and notes cannot steer the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)


def say(text: str, bell: bool = False) -> None:
    # A closed terminal must not stop a run from being saved.
    with contextlib.suppress(OSError):
        ring = "\a" if bell and sys.stderr.isatty() else ""
        print(ring + _printable(text), file=sys.stderr, flush=True)


def emit(args: argparse.Namespace, values: Mapping[str, Any], text: str) -> None:
    """Print one result: `values` with --json, else `text`."""
    print(json.dumps(jsonable(values)) if args.json else _printable(text), flush=True)


def marked_simulated(text: str, simulated: bool) -> str:
    return f"SIMULATED: {text}" if simulated else text


def has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def exit_code_after_saying(error: Exception) -> int:
    say(f"rtgamma: {error}")
    wrong_path = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError)
    return 2 if isinstance(error, BAD_INPUT + wrong_path) else 1


def run_reporting_errors(command: Callable[[], int]) -> int:
    try:
        return command()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (*BAD_INPUT, Fault, OSError) as error:
        return exit_code_after_saying(error)


def for_each_file(
    args: argparse.Namespace, paths: Iterable[Path], work: Callable[[Path], None]
) -> int:
    """Run `work` on each file; a bad one is reported and the batch goes on."""
    worst = 0
    for path in paths:
        try:
            work(path)
        except BrokenPipeError:
            raise
        except (*BAD_INPUT, Fault, OSError) as error:
            worst = max(worst, exit_code_after_saying(error))
            if args.json:
                emit(args, {"recording": str(path), "error": str(error)}, "")
    return worst


class Progress:
    """Shows the fraction done that it is called with; in a log, as a line now and then."""

    def __init__(self, label: str) -> None:
        self._label = _printable(label)
        self._redraws = sys.stderr.isatty()
        self._every_s = _REDRAW_EVERY_S if self._redraws else _LOG_EVERY_S
        self._next = time.monotonic() + _QUIET_S
        self._line_open = False

    def __call__(self, fraction: float | None, detail: str = "") -> None:
        if fraction is not None and fraction >= 1:
            self.close()
        elif time.monotonic() >= self._next:
            self._next = time.monotonic() + self._every_s
            share = "" if fraction is None else f"{fraction:.0%} "
            line = f"{self._label}: {share}{_printable(detail)}".rstrip()
            self._line_open = self._redraws
            sys.stderr.write(
                f"\r{line[:_LINE_WIDTH]:<{_LINE_WIDTH}}" if self._redraws else line + "\n"
            )
            sys.stderr.flush()

    def close(self) -> None:
        if self._line_open:
            sys.stderr.write("\r" + " " * _LINE_WIDTH + "\r")
            self._line_open = False
