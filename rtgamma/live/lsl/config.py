"""Keep LSL on this computer unless the user asks for more. Call before the first LSL call."""

import os
from pathlib import Path

THIS_COMPUTER = Path(__file__).with_name("this_computer.cfg")


def _user_has_config() -> bool:
    # The places in which liblsl looks.
    folders = [Path.cwd(), Path.home() / "lsl_api", Path("/etc/lsl_api")]
    return "LSLAPICFG" in os.environ or any((f / "lsl_api.cfg").is_file() for f in folders)


def configure_lsl(lab_network: bool = False) -> None:
    """Choose liblsl's configuration through LSLAPICFG, which child processes inherit.

    liblsl reads it once, so only the first call in a process counts.
    """
    if _user_has_config():
        return
    chosen = THIS_COMPUTER.with_name("lab_network.cfg") if lab_network else THIS_COMPUTER
    os.environ["LSLAPICFG"] = str(chosen)
