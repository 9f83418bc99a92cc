"""The command, with faults that a test cannot cause from outside on every system.

    python -m tests.support.staged_faults FOLDER ARGUMENTS

A file `filler` in FOLDER makes its disk full. A file `close` there closes the terminal's window,
and on Windows one named `break` presses Ctrl-Break, which Wine cannot send from outside.
"""

import ctypes
import errno
import os
import shutil
import sys
import threading
import time
from pathlib import Path

from rtgamma.cli.main import main
from rtgamma.core.system.terminal_window import handle_console_event
from rtgamma.recording.xdf.writer import XdfWriter

CTRL_BREAK_EVENT, CTRL_CLOSE_EVENT = 1, 2
WINDOWS_WAITS_S = 5


def stage_full_disk(folder):
    flush, disk_usage = XdfWriter.flush, shutil.disk_usage

    def is_full(place):
        return Path(place) == folder and (folder / "filler").exists()

    def flush_if_room(writer):
        if is_full(writer.path.parent):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(writer)

    def usage(place):
        return disk_usage(place)._replace(free=0) if is_full(place) else disk_usage(place)

    XdfWriter.flush, shutil.disk_usage = flush_if_room, usage


def await_file(path):
    while not path.exists():
        time.sleep(0.1)


def break_when_told(folder):
    """Run this process's handlers, and list all the processes that the key would have reached."""
    await_file(folder / "break")
    ids = (ctypes.c_uint * 64)()
    n_processes = ctypes.windll.kernel32.GetConsoleProcessList(ids, len(ids))
    (folder / "reached").write_text(" ".join(map(str, ids[:n_processes])))
    ctypes.windll.kernelbase.CtrlRoutine(CTRL_BREAK_EVENT)


def close_window_when_told(folder):
    """Do as Windows does: run the handlers on a thread, and end the process after them, or 5 s."""
    await_file(folder / "close")
    on_windows = sys.platform == "win32"
    handlers = ctypes.windll.kernelbase.CtrlRoutine if on_windows else handle_console_event
    thread = threading.Thread(target=handlers, args=(CTRL_CLOSE_EVENT,), daemon=True)
    thread.start()
    thread.join(WINDOWS_WAITS_S)
    os._exit(1)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    stage_full_disk(folder)
    for watch in (break_when_told, close_window_when_told):
        threading.Thread(target=watch, args=(folder,), daemon=True).start()
    sys.exit(main(sys.argv[2:]))
