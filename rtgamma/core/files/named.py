"""Files that settings name, such as sounds and pictures."""

import glob
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

LARGEST_BYTES = 1_000_000_000  # no stimulus is larger, and its checksum would take long


class NamedFile(str):
    """The type of a setting that names a file; "" names none.

    In a loaded protocol it is an absolute path, with the checksum that the file had then.
    """

    sha256: str | None = None  # "" if the file could not be read; None until it is looked for

    def with_checksum(self, sha256: str) -> "NamedFile":
        file = NamedFile(self)
        file.sha256 = sha256
        return file


def named_files(settings: Any) -> list[NamedFile]:
    found: list[NamedFile] = []

    def note(file: NamedFile, _: bool) -> list[NamedFile]:
        found.append(file)
        return [file]

    _mapped(settings, note, None)
    return found


def located(settings: T, folder: Path, changes: Mapping[str, Any] | None = None) -> T:
    """Find the files in `folder`, but those that `changes` named in the current one.

    In a list, a name with * or ? stands for all that match, in alphabetical order.
    """

    def find(file: NamedFile, is_changed: bool) -> list[NamedFile]:
        if file.sha256 is not None:
            return [file]
        base = Path() if is_changed else folder
        paths = [path_in(base, file)]
        if {"*", "?"} & set(file):
            pattern = file.replace("\\", "/").replace("[", "[[]")
            # Unlike pathlib's, this leaves out hidden files, such as those that macOS adds.
            matches = sorted(glob.glob(pattern, root_dir=base))  # noqa: PTH207
            paths = [path_in(base, name) for name in matches] or paths
        return [NamedFile(path).with_checksum(_checksum(path)) for path in paths]

    return _mapped(settings, find, changes)


def with_checksums(settings: T, checksums: Mapping[str, Any]) -> T:
    """Stored settings with their files' stored checksums. No file is touched."""
    return _mapped(settings, lambda f, _: [f.with_checksum(str(checksums.get(f, "")))], None)


def path_in(folder: Path, name: str) -> Path:
    """The absolute path of a name, as written on any system."""
    return (folder / name.replace("\\", "/")).absolute()


def _checksum(path: Path) -> str:
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_BYTES:
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _mapped(value: Any, change: Callable[[NamedFile, bool], list[NamedFile]], changes: Any) -> Any:
    """`value` with each file in it changed. `changes` is what was laid over this part of it."""

    def inner(key: str, item: Any) -> Any:
        return _mapped(item, change, changes.get(key) if isinstance(changes, Mapping) else changes)

    def files_for(file: NamedFile) -> list[NamedFile]:
        return change(file, changes is not None) if file else [file]

    if isinstance(value, NamedFile):
        first, *others = files_for(value)
        return value.with_checksum("") if others else first
    if isinstance(value, tuple):
        lists = (
            files_for(item) if isinstance(item, NamedFile) else [_mapped(item, change, changes)]
            for item in value
        )
        return tuple(item for items in lists for item in items)
    if isinstance(value, Mapping):
        return {key: inner(key, item) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        names = [item.name for item in fields(value) if item.init]
        return replace(value, **{name: inner(name, getattr(value, name)) for name in names})
    return value
