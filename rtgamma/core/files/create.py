"""Creating files without ever replacing one."""

import contextlib
import itertools
import shutil
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtgamma.core.errors import InputError


def write_new(path: Path, content: bytes | str) -> Path:
    """Write `path`, and its folder if needed. Refuse if it exists."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
    except FileExistsError:
        raise InputError(
            f"{path} exists, and rtgamma overwrites nothing. Choose another name or move it."
        ) from None
    return path


def _scratch_path(folder: Path) -> Path:
    # Not tempfile's: on Windows it retries a denied folder for hours, and from Python 3.12.4 what
    # is made in its folders stays the owner's alone, wherever it is moved.
    return folder / f".rtgamma-{uuid.uuid4().hex[:8]}"


def check_writable(folder: Path) -> None:
    """Make `folder` if needed, and raise OSError unless a file can be created in it."""
    write_new(_scratch_path(folder), b"").unlink()


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A temporary folder in `parent`, with the permissions of any other folder there."""
    folder = _scratch_path(parent)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def free_stem(folder: Path, stem: str, suffixes: Sequence[str]) -> str:
    """Find the first of `stem`, `stem-2`, `stem-3` … that is free with every suffix."""
    stems = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
    return next(s for s in stems if not any((folder / (s + end)).exists() for end in suffixes))


def safe_name(text: str) -> str:
    """`text` as part of a file name on any system; the original is stored inside the file."""
    kept = "".join(c if c.isalnum() or c in "-_" else "_" for c in text)
    return kept.encode()[:80].decode(errors="ignore").strip("_") or "unnamed"
