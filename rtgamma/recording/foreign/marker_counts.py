"""How many markers a file holds, told without parsing them, which takes MNE a minute a million."""

import struct
from contextlib import suppress
from pathlib import Path

_BLOCK_BYTES = 1 << 22
_FIF_TAG = struct.Struct(">iiii")  # kind, type, bytes of data, place of the next tag
_FIF_ONSETS = 3568  # the kind of tag that holds the annotations' onsets, as float32
_FIF_DATA = 300  # the kind of a buffer of samples; the annotations come before the first


def in_brainvision(marker_file: Path) -> int:
    with marker_file.open("rb") as file:
        blocks = iter(lambda: file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES), b"")
        return sum(block.count(b"\nMk") + block.startswith(b"Mk") for block in blocks)


def in_fif(path: Path) -> int:
    """0 if it has none, or is no plain FIF file."""
    with path.open("rb") as file, suppress(struct.error):
        while True:
            kind, _, size, following = _FIF_TAG.unpack(file.read(_FIF_TAG.size))
            if kind == _FIF_DATA or size < 0 or following:
                break
            if kind == _FIF_ONSETS:
                return int(size) // 4
            file.seek(size, 1)
    return 0


def in_eeglab(path: Path) -> int:
    """0 if it cannot be told: older versions nest the events, and HDF5 hides them."""
    import scipy.io

    with suppress(Exception):  # MNE will say what is wrong with the file
        return int(max(max(size) for name, size, _ in scipy.io.whosmat(path) if name == "event"))
    return 0
