"""The closing of the terminal's window, and processes that it must not end.

Other systems send a signal and wait. Windows calls a handler on a new thread, in every process of
that window, and ends the process when the handler returns, or after 5 s.
"""

import contextlib
import ctypes
import functools
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

CLOSING_S = 4.0  # of Windows' 5 s; the rest is for handing work over to another process
_CTRL_CLOSE_EVENT = 2
_actions: list[Callable[[], None]] = []


def apart_from_terminal() -> dict[str, Any]:
    """Options for `Popen`, so that neither Ctrl-C, Ctrl-Break nor the closing reach the child."""
    if sys.platform == "win32":
        # A console of its own, unseen. A new process group would still get the last two.
        return {"creationflags": subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


@contextlib.contextmanager
def on_window_close(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` if Windows closes the terminal. The process lives only while it runs."""
    _register_handler()
    _actions.append(action)
    try:
        yield
    finally:
        _actions.remove(action)


def handle_console_event(event: int) -> bool:
    if event == _CTRL_CLOSE_EVENT:
        for action in _actions[::-1]:
            action()
    return False  # on to the next handler, which makes signals of Ctrl-C and Ctrl-Break


@functools.cache  # which also keeps the callback alive
def _register_handler() -> object:
    handler = None
    if sys.platform == "win32":
        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler
