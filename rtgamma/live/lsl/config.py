"""Keep LSL on this computer unless the user asks for more. Call before the first LSL call."""

import os
import sys
from pathlib import Path

from devices.liblsl import load_pylsl
from rtgamma.core.errors import InputError

THIS_COMPUTER = Path(__file__).with_name("this_computer.cfg")
# On Windows liblsl opens only paths in the code page. Without its file it would talk to the LAN.
_PATH_ENCODING = "mbcs" if sys.platform == "win32" else None


def _users_config() -> Path | None:
    if "LSLAPICFG" in os.environ:
        return Path(os.environ["LSLAPICFG"])
    # The places in which liblsl looks.
    folders = [Path(), Path.home() / "lsl_api", Path("/etc/lsl_api")]
    return next(filter(Path.is_file, (folder / "lsl_api.cfg" for folder in folders)), None)


def _liblsl_can_open(path: Path) -> bool:
    try:
        return not _PATH_ENCODING or bool(str(path).encode(_PATH_ENCODING))
    except UnicodeEncodeError:
        return False


def _hand_over_content(path: Path) -> None:
    try:
        load_pylsl().set_config_content(path.read_text(encoding="utf-8-sig", errors="replace"))
    except NotImplementedError:
        raise InputError(
            f"This old liblsl cannot open {path}, because of the letters in that path. Copy the "
            "file to a folder with a plain name, and set LSLAPICFG to the copy."
        ) from None


def configure_lsl(lab_network: bool = False) -> None:
    """Choose liblsl's configuration through LSLAPICFG, which child processes inherit.

    liblsl reads it once, so only the first call in a process counts.
    """
    if (chosen := _users_config()) is None:
        chosen = THIS_COMPUTER.with_name("lab_network.cfg") if lab_network else THIS_COMPUTER
        os.environ["LSLAPICFG"] = str(chosen)
    if not _liblsl_can_open(chosen) and chosen.is_file():
        _hand_over_content(chosen)
