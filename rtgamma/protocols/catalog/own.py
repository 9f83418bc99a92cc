"""A lab's own paradigm, in a Python file anywhere. Only a file that the user names is run."""

import contextlib
import hashlib
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from types import ModuleType
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.files.text import read_text
from rtgamma.core.settings import shown
from rtgamma.protocols.base import Paradigm, Settings
from rtgamma.protocols.catalog.finding import paradigm_in
from rtgamma.protocols.catalog.mistakes import blaming, guarded_parts

_NAME = re.compile(r"[\w-]{1,40}")  # it becomes part of file names


class ParadigmFile(dict[str, str]):
    """A paradigm's `path` and `sha256`, and beside them its code.

    Pickled for another process of ours, it takes the code along, so that a file edited during a
    run changes nothing. As JSON, in a recording or a stream's header, it is the two keys alone.
    """

    def __init__(self, path: Path, sha256: str, code: str) -> None:
        super().__init__(path=str(path), sha256=sha256)
        self.code = code


@dataclass(frozen=True)
class OwnParadigm(Paradigm):
    file: ParadigmFile = field(kw_only=True)


_loaded: dict[tuple[str, str], OwnParadigm] = {}  # by path and checksum, the latest last


def load_paradigm_file(path: Path) -> OwnParadigm:
    code = read_text(path)
    return _run(ParadigmFile(path, hashlib.sha256(path.read_bytes()).hexdigest(), code))


def loaded_paradigm(name: Any, file: Any) -> OwnParadigm | None:
    """The paradigm of a stored protocol, if the user has named its file to this program."""
    if isinstance(file, ParadigmFile):
        return _run(file)
    named = [paradigm for paradigm in reversed(_loaded.values()) if paradigm.name == name]
    same = [paradigm for paradigm in named if not has_changed(paradigm, file)]
    return next(iter(same + named), None)


def has_changed(paradigm: Paradigm, file: Any) -> bool:
    """Whether the paradigm's code differs from that of the stored `file`."""
    if not isinstance(paradigm, OwnParadigm) or not isinstance(file, Mapping):
        return False
    return paradigm.file["sha256"] != file.get("sha256")


def _run(file: ParadigmFile) -> OwnParadigm:
    path = file["path"]
    if (paradigm := _loaded.pop((path, file["sha256"]), None)) is None:
        module = ModuleType(f"rtgamma_paradigm_{file['sha256'][:16]}")
        module.__file__ = path
        sys.modules[module.__name__] = module  # dataclasses look up their types there
        with blaming(path), contextlib.redirect_stdout(sys.stderr):  # stdout may carry JSON
            exec(compile(file.code, path, "exec"), vars(module))
            found = _checked(getattr(module, "PARADIGM", None), path)
            parts = {part.name: getattr(found, part.name) for part in fields(Paradigm)}
            paradigm = OwnParadigm(**parts | guarded_parts(found, module), file=file)
    _loaded[path, file["sha256"]] = paradigm
    return paradigm


def _checked(found: Any, path: str) -> Paradigm:
    if not isinstance(found, Paradigm):
        problem = "it defines no PARADIGM = Paradigm(…). docs/paradigms.md has an example"
    elif not isinstance(found.name, str) or not _NAME.fullmatch(found.name):
        problem = f"the name {shown(found.name)} must be 1 to 40 letters, digits, _ or -"
    elif paradigm_in(found.name.lower()):
        problem = f"rtgamma has a paradigm named {found.name}. Give yours another name"
    elif found.modality not in ("sound", "screen"):
        problem = f'modality = {shown(found.modality)} must be "sound" or "screen"'
    elif not (isinstance(found.settings, type) and issubclass(found.settings, Settings)):
        problem = "settings must be a subclass of Settings"
    elif "__dataclass_fields__" not in vars(found.settings):
        problem = f"put @dataclass(frozen=True) above the class {found.settings.__name__}"
    elif found.modality == "sound" and not hasattr(found.settings(), "level_db_spl"):
        problem = "a sound paradigm needs a setting level_db_spl"
    else:
        return found
    raise InputError(f"{path}: {problem}.")
