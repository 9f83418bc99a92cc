"""Keeping the computer and its screen awake: a participant who sits still touches no key."""

import contextlib
import ctypes
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_ES_SYSTEM_REQUIRED, _ES_DISPLAY_REQUIRED, _ES_CONTINUOUS = 0x1, 0x2, 0x80000000
_RELEASE_S = 1.0


def _inhibitor() -> list[str] | None:
    """The program that holds off sleep for as long as the command after it runs."""
    if sys.platform == "darwin":
        return ["caffeinate", "-di"]
    if Path("/run/systemd/system").is_dir():
        return ["systemd-inhibit", "--what=idle:sleep", "--who=rtgamma", "--why=Recording EEG"]
    return None


@contextlib.contextmanager
def kept_awake() -> Iterator[None]:
    """Hold off idle sleep, where the system allows it. Leave on the thread that entered."""
    with contextlib.ExitStack() as undo:
        if sys.platform == "win32":
            set_state = ctypes.windll.kernel32.SetThreadExecutionState
            set_state(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED | _ES_DISPLAY_REQUIRED))
            undo.callback(set_state, ctypes.c_uint(_ES_CONTINUOUS))
        elif inhibitor := _inhibitor():
            with contextlib.suppress(OSError):
                # `cat` ends with its input, so the hold cannot outlive us, however we end.
                holder = subprocess.Popen(
                    [*inhibitor, "cat"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                undo.callback(_release, holder)
        yield


def _release(holder: subprocess.Popen[bytes]) -> None:
    try:
        holder.communicate(timeout=_RELEASE_S)
    except subprocess.TimeoutExpired:
        holder.kill()
        holder.wait()
