"""Finding paradigms, and making protocols from names, presets, TOML files and --set."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import rtgamma.protocols
from rtgamma.core.errors import InputError
from rtgamma.core.files.toml import read_toml, settings_as_toml, without_version
from rtgamma.core.settings import from_mapping, merged, shown, suggestion, to_mapping
from rtgamma.protocols.base import Paradigm
from stimuli import schedule

PROTOCOL_FORMAT_VERSION = 1
MAX_BATTERY_LENGTH = 100
_WORDING = ("instructions", "break_text")  # translating these departs from no paper


def _module_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(rtgamma.protocols.__path__))


def _paradigm_in(module_name: str) -> Paradigm | None:
    return getattr(importlib.import_module(f"rtgamma.protocols.{module_name}"), "PARADIGM", None)


def paradigms() -> dict[str, Paradigm]:
    """Every module of this package that defines `PARADIGM`, by the paradigm's name."""
    return {found.name: found for name in _module_names() if (found := _paradigm_in(name))}


def _paradigm_named(name: str) -> Paradigm | None:
    name = name.strip().lower()
    if name in _module_names() and (found := _paradigm_in(name)) and found.name == name:
        return found
    return paradigms().get(name)


def _required_paradigm(name: Any, where: str) -> Paradigm:
    if isinstance(name, str) and (found := _paradigm_named(name)):
        return found
    problem = 'paradigm = "…" is missing' if name is None else f"no paradigm is {shown(name)}"
    raise InputError(f"{where}: {problem}. {suggestion(str(name or ''), paradigms())}")


@dataclass(frozen=True)
class Protocol:
    """A paradigm with all its settings decided."""

    paradigm: Paradigm
    settings: Any  # an instance of `paradigm.settings`

    @property
    def name(self) -> str:
        return self.paradigm.name

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": PROTOCOL_FORMAT_VERSION,
            "paradigm": self.name,
            "settings": to_mapping(self.settings),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Protocol":
        """The inverse of `to_dict`. A setting added since it was stored takes its default."""
        where = "The stored protocol"
        if not isinstance(stored, Mapping) or not isinstance(stored.get("settings", {}), Mapping):
            raise InputError(f"{where} is damaged. Give one with --protocol.")
        stored = without_version(stored, PROTOCOL_FORMAT_VERSION, where)
        paradigm = _required_paradigm(stored.get("paradigm"), where)
        return cls(paradigm, from_mapping(paradigm.settings, stored.get("settings", {}), where))

    def to_toml(self) -> str:
        return (
            f"# {self.name}: {self.paradigm.title}\n"
            "# A setting that is left out takes its default. To check: rtgamma protocol FILE\n\n"
            f'format_version = {PROTOCOL_FORMAT_VERSION}\nparadigm = "{self.name}"\n\n'
        ) + settings_as_toml(self.settings)

    def changed(self, /, **settings: Any) -> "Protocol":
        values = merged(to_mapping(self.settings), settings)
        return Protocol(self.paradigm, from_mapping(self.paradigm.settings, values, self.name))

    def steps(self, seed: int) -> list[schedule.Step]:
        """The whole run; the same seed gives the same steps."""
        settings = self.settings
        return schedule.arrange(
            self.paradigm.schedule(settings, np.random.default_rng(seed)),
            instructions=settings.instructions,
            practice_trials=settings.practice_trials,
            block_trials=settings.block_trials,
            break_text=settings.break_text,
        )

    def departures(self) -> list[str]:
        """A sentence for each setting that differs from the paradigm's default."""
        defaults = to_mapping(self.paradigm.settings())
        return [
            f"{key} is {shown(value)} instead of {shown(defaults[key])}."
            for key, value in to_mapping(self.settings).items()
            if value != defaults[key] and key not in _WORDING
        ]


def parse_changes(assignments: Sequence[str]) -> dict[str, Any]:
    """Read --set KEY=VALUE. Values stay text until a setting's type says what they are."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as trials=50.")
        change: Any = text
        for part in reversed(key.strip().split(".")):
            change = {part: change}
        changes = merged(changes, change)
    return changes


def _table_of(name_or_path: str | Path, folder: Path) -> tuple[dict[str, Any], Path | None]:
    """What a name or file says, and the file if it is one."""
    text, path = str(name_or_path), folder / name_or_path
    if path.suffix.lower() != ".toml":
        if text.replace("-", "_").isidentifier() and _paradigm_named(text):
            return {"paradigm": text}, None
        if not path.is_file():
            raise InputError(
                f"{text} is neither a protocol nor a TOML file. {suggestion(text, paradigms())}"
            )
    return read_toml(path, PROTOCOL_FORMAT_VERSION), path


def _protocol_from(
    table: Mapping[str, Any], where: str, preset: str | None, changes: Mapping[str, Any] | None
) -> Protocol:
    values = dict(table)
    paradigm = _required_paradigm(values.pop("paradigm", None), where)

    def preset_values(name: Any) -> Mapping[str, Any]:
        if name is not None and str(name) not in paradigm.presets:
            raise InputError(
                f"{where}: {paradigm.name} has no preset {shown(name)}. "
                + suggestion(str(name), paradigm.presets)
            )
        return {} if name is None else paradigm.presets[str(name)]

    values = merged(preset_values(values.pop("preset", None)), values)
    values = merged(merged(values, preset_values(preset)), changes or {})
    return Protocol(paradigm, from_mapping(paradigm.settings, values, where))


def load_protocol(
    name_or_path: str | Path, *, preset: str | None = None, changes: Mapping[str, Any] | None = None
) -> Protocol:
    """A paradigm by name, or a protocol file; then `preset` over it, then `changes`."""
    table, _ = _table_of(name_or_path, Path())
    if "battery" in table:
        raise InputError(f"{name_or_path} is a battery. Give one of its protocols here.")
    return _protocol_from(table, str(name_or_path), preset, changes)


def load_battery(
    name_or_path: str | Path, *, preset: str | None = None, changes: Mapping[str, Any] | None = None
) -> list[Protocol]:
    """The protocols of a battery file, all checked, or the one that `load_protocol` gives.

    `preset` and `changes` apply to each.
    """
    table, path = _table_of(name_or_path, Path())
    if path is None or "battery" not in table:
        return [_protocol_from(table, str(name_or_path), preset, changes)]
    entries = table.pop("battery")
    if table:
        raise InputError(
            f"{path}: a battery has no {next(iter(table))}. Put settings in its protocols' files."
        )
    is_list = isinstance(entries, list) and all(isinstance(entry, str) for entry in entries)
    if not is_list or not 1 <= len(entries) <= MAX_BATTERY_LENGTH:
        raise InputError(
            f"{path}: battery = {shown(entries)} must list 1 to {MAX_BATTERY_LENGTH} protocols, "
            'such as ["chirp", "my-oddball.toml"].'
        )
    protocols = []
    for entry in entries:
        try:
            inner, _ = _table_of(entry.replace("\\", "/"), path.parent)
            if "battery" in inner:
                raise InputError(f"{entry} is a battery itself. List its protocols instead.")
            protocols.append(_protocol_from(inner, entry, preset, changes))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return protocols
