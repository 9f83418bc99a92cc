"""Ctrl-C and Ctrl-Break for a command, as its terminal would send them."""

import signal
import subprocess
import sys

ON_WINDOWS = sys.platform == "win32"
# Options for Popen. Windows sends the keys to every process of a console, which must not be ours.
OWN_CONSOLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if ON_WINDOWS else {}
_PRESS = """\
import ctypes, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGBREAK, signal.SIG_IGN)
kernel32 = ctypes.windll.kernel32
kernel32.FreeConsole()
assert kernel32.AttachConsole(int(sys.argv[1]))
assert kernel32.GenerateConsoleCtrlEvent(int(sys.argv[2]), 0)
"""


def _press(process, event):
    subprocess.run([sys.executable, "-c", _PRESS, str(process.pid), str(int(event))], check=True)


def press_ctrl_c(process):
    if ON_WINDOWS:
        _press(process, signal.CTRL_C_EVENT)
    else:
        process.send_signal(signal.SIGINT)


def ask_to_end(process):
    """Ctrl-Break on Windows, which has no SIGTERM."""
    if ON_WINDOWS:
        _press(process, signal.CTRL_BREAK_EVENT)
    else:
        process.terminate()
