"""Room on the disk for a recording."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

from devices.source import SourceInfo
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.files.create import check_writable, free_stem
from rtgamma.recording.xdf.writer import XdfWriter, sample_dtype

SPARE_BYTES = 20_000_000  # for breaks, the result and the report
MARGIN = 1.5  # pauses and practice make a run longer than its plan


def check_room(folder: Path, info: SourceInfo, duration_s: float) -> None:
    """Make `folder`, and refuse it unless a recording of this length fits with room to spare."""
    try:
        check_writable(folder)
    except OSError as error:
        raise InputError(
            f"Nothing can be written in {folder}: {error.strerror}. Choose another --out."
        ) from None
    per_second = sample_dtype(len(info.channels)).itemsize * info.sfreq
    needed, free = MARGIN * per_second * duration_s + SPARE_BYTES, shutil.disk_usage(folder).free
    if free < needed:
        raise InputError(
            f"The disk of {folder} is too full: the recording needs {needed / 1e6:.0f} MB and "
            f"{free / 1e6:.0f} MB are free. Free some space, or choose another --out."
        )


def close_or_rescue(writer: XdfWriter) -> None:
    """Finish the file; if its disk refuses, finish a copy elsewhere. `writer.path` says where."""
    first_path = writer.path
    for folder in (None, Path.home(), Path(tempfile.gettempdir())):
        with contextlib.suppress(OSError):
            if folder is not None:
                if os.path.samestat(folder.stat(), first_path.parent.stat()):
                    continue
                stem = free_stem(folder, f"{first_path.stem}_rescued", [".xdf"])
                writer.move_to(folder / f"{stem}.xdf")
            writer.close()
            return
    raise Fault(
        f"No disk took the end of the recording. What was written before is in {first_path}."
    )
