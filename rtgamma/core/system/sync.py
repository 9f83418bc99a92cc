"""Getting written data onto the disk itself."""

import contextlib
import os
import sys


def sync_to_disk(descriptor: int) -> None:
    """As `os.fsync`, which on macOS leaves the data in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):  # network drives refuse it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
