"""The experimenter's keyboard: typed lines and Ctrl-C, without blocking a run."""

import contextlib
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

from rtgamma.cli.output import has_terminal, say
from rtgamma.core.system.terminal_window import CLOSING_S, on_window_close

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_INTERRUPTS_TO_ABORT = 3  # a double press must not cost the result
_MAX_COUNT_DIGITS = 6  # far more targets than any run has


class Terminal:
    """Reads typed lines. With no terminal, none ever comes and `ask` answers at once."""

    def __init__(self) -> None:
        self.present = has_terminal()
        self.interrupted = threading.Event()
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._wants_number = False
        if self.present:
            threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        # Unbuffered, since a daemon thread that holds sys.stdin's lock aborts Python at its exit.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
            while line := keys.readline():
                self._lines.put(line.decode(errors="replace").strip())
        self.present = False

    def line(self, timeout_s: float = 0.0) -> str | None:
        try:
            return self._lines.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def forget_typed(self) -> None:
        while self.line() is not None:
            pass

    def prompt(self, text: str, wants_number: bool) -> None:
        """Show a run's instructions or question; `reply` then polls for the answer."""
        self.forget_typed()
        self._wants_number = wants_number
        say(f"\n{text}\n[{'Type the number, then Enter.' if wants_number else 'Enter goes on.'}]")

    def reply(self) -> tuple[bool, int | None]:
        typed = self.line()
        if not typed or not self._wants_number:
            return typed is not None, None
        if typed.isdecimal() and len(typed) <= _MAX_COUNT_DIGITS:
            return True, int(typed)
        say("Type a whole number, or only Enter if none was given.")
        return False, None

    def ask(self, question: str, elsewhere: Callable[[], str | None] = lambda: None) -> str | None:
        """Ask, and return the answer in lower case; None with no terminal or after Ctrl-C.

        An answer that comes from `elsewhere` first counts as well.
        """
        self.forget_typed()
        if self.present and not self.interrupted.is_set():
            say(question)
        while self.present and not self.interrupted.is_set():
            if (answer := self.line(0.1)) is not None or (answer := elsewhere()) is not None:
                return answer.lower()
        return None

    @contextlib.contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C and a closed window into `interrupted`. A third one ends the program."""
        caught: list[int] = []

        def catch(number: int, _frame: FrameType | None) -> None:
            caught.append(number)
            self.interrupted.set()
            if len(caught) >= _INTERRUPTS_TO_ABORT:
                raise KeyboardInterrupt

        def wind_down() -> None:
            self.interrupted.set()
            time.sleep(CLOSING_S)

        numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
        before = {number: signal.signal(number, catch) for number in numbers}
        try:
            with on_window_close(wind_down):
                yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
