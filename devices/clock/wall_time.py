"""Unix time, read as finely as BrainFlow reads it."""

import ctypes
import sys
import time

_TICKS_A_SECOND = 10_000_000
_UNIX_EPOCH_TICKS = 116_444_736_000_000_000  # Windows counts from 1601


def precise_wall_time() -> float:
    """As `time.time()`, which on Windows moves in steps of 15.6 ms before Python 3.13."""
    if sys.platform == "win32":
        ticks = ctypes.c_uint64()
        ctypes.windll.kernel32.GetSystemTimePreciseAsFileTime(ctypes.byref(ticks))
        return (ticks.value - _UNIX_EPOCH_TICKS) / _TICKS_A_SECOND
    return time.time()
