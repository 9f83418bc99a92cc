"""pylsl, loaded when first needed, with a plain message where its library is missing."""

import functools
import sys
from typing import Any

from devices.errors import DeviceError

INSTALL_LINE = (
    "Install it with `conda install -c conda-forge liblsl` (on macOS also "
    "`brew install labstreaminglayer/tap/lsl`), and set PYLSL_LIB to the library's path."
)
# On Windows pylsl brings lsl.dll along, but not the runtime that it is linked against.
WINDOWS_INSTALL_LINE = (
    "Install Microsoft's Visual C++ Redistributable (x64), from "
    "https://aka.ms/vs/17/release/vc_redist.x64.exe."
)


@functools.cache
def load_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        line = WINDOWS_INSTALL_LINE if sys.platform == "win32" else INSTALL_LINE
        raise DeviceError(f"The LSL library, liblsl, cannot be loaded. {line}") from error
    return pylsl


def local_clock() -> float:
    return float(load_pylsl().local_clock())
