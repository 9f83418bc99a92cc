"""Making protocols from names, presets, TOML files, paradigm files and --set."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.files.named import located, path_in
from rtgamma.core.files.toml import read_toml
from rtgamma.core.settings import from_mapping, merged, shown, suggestion
from rtgamma.protocols.catalog.finding import paradigm_named, paradigms, required_paradigm
from rtgamma.protocols.catalog.own import load_paradigm_file
from rtgamma.protocols.catalog.protocol import PROTOCOL_FORMAT_VERSION, Protocol

MAX_BATTERY_LENGTH = 100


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


def is_paradigm_file(name: Any) -> bool:
    return isinstance(name, str) and name.lower().endswith(".py")


def _table_of(name_or_path: str | Path, folder: Path) -> tuple[dict[str, Any], Path]:
    """What a name or file says, and the folder of the files that it names."""
    text, path = str(name_or_path), folder / name_or_path
    if is_paradigm_file(text):
        return {"paradigm": path.name}, path.parent
    if path.suffix.lower() != ".toml":
        if text.replace("-", "_").isidentifier() and paradigm_named(text):
            return {"paradigm": text}, folder
        if not path.is_file():
            raise InputError(
                f"{text} is neither a protocol nor a TOML or Python file. "
                + suggestion(text, paradigms())
            )
    return read_toml(path, PROTOCOL_FORMAT_VERSION), path.parent


def _protocol_from(
    table: Mapping[str, Any],
    folder: Path,
    where: str,
    preset: str | None,
    changes: Mapping[str, Any] | None,
) -> Protocol:
    values = dict(table)
    named = values.pop("paradigm", None)
    paradigm = (
        load_paradigm_file(path_in(folder, named))
        if is_paradigm_file(named)
        else required_paradigm(named, where)
    )

    def preset_values(name: Any) -> Mapping[str, Any]:
        if name is not None and str(name) not in paradigm.presets:
            lead = "" if where.strip().lower() == paradigm.name else f"{where}: "
            raise InputError(
                f"{lead}{paradigm.name} has no preset {shown(name)}. "
                + suggestion(str(name), paradigm.presets)
            )
        return {} if name is None else paradigm.presets[str(name)]

    values = merged(preset_values(values.pop("preset", None)), values)
    values = merged(merged(values, preset_values(preset)), changes or {})
    settings = from_mapping(paradigm.settings, values, where)
    return Protocol(paradigm, located(settings, folder, changes))


def load_protocol(
    name_or_path: str | Path, *, preset: str | None = None, changes: Mapping[str, Any] | None = None
) -> Protocol:
    """A paradigm by name or file, or a protocol file; then `preset` over it, then `changes`.

    The files that its settings name may be missing, since an analysis needs none.
    """
    table, folder = _table_of(name_or_path, Path())
    if "battery" in table:
        raise InputError(f"{name_or_path} is a battery. Give one of its protocols here.")
    return _protocol_from(table, folder, str(name_or_path), preset, changes)


def load_battery(
    name_or_path: str | Path, *, preset: str | None = None, changes: Mapping[str, Any] | None = None
) -> list[Protocol]:
    """The protocols of a battery file, or the one that `load_protocol` gives, all checked.

    `preset` and `changes` apply to each.
    """

    def checked(table: Mapping[str, Any], folder: Path, where: str) -> Protocol:
        if "battery" in table:
            raise InputError(f"{where} is a battery itself. List its protocols instead.")
        protocol = _protocol_from(table, folder, where, preset, changes)
        protocol.check()
        return protocol

    table, folder = _table_of(name_or_path, Path())
    if "battery" not in table:
        return [checked(table, folder, str(name_or_path))]
    try:
        return [
            checked(*_table_of(step.replace("\\", "/"), folder), step)
            if isinstance(step, str)
            else checked(step, folder, f"step {number}")
            for number, step in enumerate(_battery_steps(table), 1)
        ]
    except InputError as error:
        raise InputError(f"{name_or_path}: {error}") from None


def _battery_steps(table: Mapping[str, Any]) -> list[str | dict[str, Any]]:
    if other := next((key for key in table if key != "battery"), None):
        raise InputError(f"a battery has no {other}. Put settings in its steps.")
    steps = table["battery"]
    is_list = isinstance(steps, list) and all(isinstance(step, str | dict) for step in steps)
    if not is_list or not 1 <= len(steps) <= MAX_BATTERY_LENGTH:
        raise InputError(
            f"battery = {shown(steps)} must list 1 to {MAX_BATTERY_LENGTH} protocols, such as "
            '["my-oddball.toml", { paradigm = "chirp", preset = "screen" }].'
        )
    return steps
