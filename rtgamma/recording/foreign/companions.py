"""The other files of a recording, which may have been renamed, or copied from Windows."""

import re
import shutil
from pathlib import Path, PureWindowsPath

from rtgamma.core.errors import InputError
from rtgamma.recording import limits
from rtgamma.recording.foreign import marker_counts


def in_any_case(path: Path) -> Path | None:
    """The file of this name, in whatever letter case."""
    if path.is_file():
        return path
    wanted = path.name.casefold()
    found = (file for file in sorted(path.parent.iterdir()) if file.name.casefold() == wanted)
    return next(filter(Path.is_file, found), None)


def linked(source: Path, link: Path) -> Path:
    """`source` under another name, for a reader that goes by the name."""
    try:
        link.symlink_to(source.resolve())
    except OSError:  # Windows lets few users make links
        shutil.copyfile(source, link)
    return link


def _named_file(header: Path, stated: str, suffix: str, warnings: list[str]) -> Path | None:
    beside = in_any_case(header.with_suffix(suffix))
    if not stated:
        return None
    name = PureWindowsPath(stated).name.replace("$b", header.stem)  # $b is the header's own name
    if (header.parent / stated).is_file():
        found: Path | None = header.parent / stated
    else:
        found = in_any_case(header.parent / name)
    if found is None and beside is not None:
        warnings.append(f"{header.name} names {name}, which is missing; {beside.name} was read.")
    elif found is not None and beside is not None and not found.samefile(beside):
        warnings.append(
            f"{header.name} names {name}, which was read, and not {beside.name}. If the files "
            "were renamed, correct the header."
        )
    return found or beside


def brainvision_header(path: Path, source: Path, folder: Path, warnings: list[str]) -> Path:
    """Write into `folder` a copy of the header `source` that names its files as they now are."""
    header = source.read_bytes()
    header = header.removeprefix(b"\xef\xbb\xbf")
    try:
        text = header.decode()
    except UnicodeDecodeError:
        text = header.decode("cp1252", "replace")
    text = re.sub(r"(?im)^Codepage *=[^\r\n]*", "Codepage=UTF-8", text)
    letter = "a" if path.suffix.lower() == ".ahdr" else "v"
    for key, suffix in (("DataFile", ".eeg"), ("MarkerFile", f".{letter}mrk")):
        if not (line := re.search(rf"(?im)^{key} *=([^\r\n]*)", text)):
            continue
        stated = line[1].strip()
        found = _named_file(path, stated, suffix, warnings)
        if found is None and key == "DataFile":
            raise InputError(f"{path} cannot be read without {stated}. Put the two in one folder.")
        if found is None:
            warnings += [f"The markers' file, {stated}, is missing."] if stated else []
            new = ""
        elif key == "DataFile":
            new = f"{key}={found.absolute()}"
        else:
            limits.check_markers(found, marker_counts.in_brainvision(found))
            new = f"{key}={linked(found, folder / f'markers{suffix}').name}"
        text = text[: line.start()] + new + text[line.end() :]
    copy = folder / f"header.{letter}hdr"
    copy.write_bytes(text.encode(errors="replace"))
    return copy
