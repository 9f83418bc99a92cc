"""The console's menus of devices, hardware and protocols."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from devices.brainflow_boards import board_ids
from devices.errors import DeviceError
from devices.lsl_find import carries_markers, stream_summary, visible_streams
from devices.presets import PRESETS
from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig
from rtgamma.protocols.catalog import Protocol, load_battery, paradigms
from stimuli.errors import StimulusError
from stimuli.sound_devices import WASAPI, list_devices

Entry = dict[str, Any]

SIMULATED = {"sim:gel64": "64 gel electrodes", "sim:dry3": "3 dry electrodes"}
BOARD_HINT = "Choose its serial port, or add another connection, such as ,mac_address=…"
_HEAD_BYTES = 262_144  # more than a protocol's or a paradigm's file holds
_SIGNS = {
    ".toml": rb"(?m)^\W*(paradigm\W*=|battery\W*[=\]])",
    ".py": rb"(?m)^PARADIGM\s*[=:]",
}


@dataclass(frozen=True)
class Choice:
    """A protocol, or one step of a battery, with the steps around it."""

    values: Sequence[str]  # each step's, in the menu
    protocols: Sequence[Protocol]
    file: str = ""  # its name
    number: int = 1

    @property
    def is_battery(self) -> bool:
        return len(self.protocols) > 1


def _entry(group: str, value: str, label: str, hint: str = "", **more: Any) -> Entry:
    return {"group": group, "value": value, "label": label, "hint": hint, **more}


def device_menu(rig: Rig) -> list[Entry]:
    entries = [_entry("This rig", rig.device, rig.device, usual=True)] if rig.device else []
    # Without one of the two libraries the other's devices still work.
    with contextlib.suppress(DeviceError):
        entries += [
            _entry("LSL streams", f"lsl:{stream.name()}", stream.name(), stream_summary(stream))
            for stream in visible_streams()
            if not carries_markers(stream)
        ]
    entries += [
        _entry("Without a participant", spec, f"Simulated, {cap}", "For practice; no person.")
        for spec, cap in SIMULATED.items()
    ]
    replay_hint = "Add the recording's path after the colon."
    entries.append(_entry("Without a participant", "replay:", "Replay a recording", replay_hint))
    with contextlib.suppress(DeviceError):
        entries += [
            _entry("BrainFlow boards", f"brainflow:{name}", name, BOARD_HINT)
            for name in sorted(board_ids())
        ]
    return entries


def hardware_menus() -> dict[str, list[Entry]]:
    """The sound outputs and serial ports that are plugged in, and the montages that are known."""
    from serial.tools.list_ports import comports

    outputs = []
    with contextlib.suppress(StimulusError):
        outputs = list_devices("output")
    # Windows lists each card once for each host API. A name outlasts a change of the numbers.
    by_name = {d.name: d for d in [d for d in outputs if d.host_api == WASAPI] or outputs}
    return {
        "outputs": [
            _entry("", name, name + " (wireless: it lags)" * output.looks_wireless)
            for name, output in by_name.items()
        ],
        "ports": [_entry("", port.device, port.description) for port in sorted(comports())],
        "montages": [
            _entry("", ", ".join(c.label for c in preset.channels if c.kind == "eeg"), name)
            for name, preset in PRESETS.items()
        ],
    }


def protocol_menu(places: Sequence[Path]) -> list[Entry]:
    """The protocols in these files and folders, then the built-in ones and their presets."""
    return [entry for entry, _ in _offered(places)]


def choice_of(value: str, places: Sequence[Path]) -> Choice:
    """What a menu entry stands for. The page can name nothing that is not in the menu."""
    for entry, choose in _offered(places):
        if entry["value"] == value:
            return choose()
    raise InputError(f"The protocol {value} is no longer in the menu. Reload the page.")


def value_of_file(name: str, places: Sequence[Path]) -> str | None:
    """The menu's entry for the file of this name, if it is offered."""
    return next((f"{path}#1" for path in _files(places) if path.name == name), None)


def _files(places: Sequence[Path]) -> Iterator[Path]:
    for place in places:
        if place.is_dir():
            yield from sorted(filter(_is_meant_as_protocol, place.iterdir()))
        else:
            yield place


def _offered(places: Sequence[Path]) -> Iterator[tuple[Entry, Callable[[], Choice]]]:
    for path in _files(places):
        yield from _file_entries(path)
    # The individual gamma frequency is what most come for.
    for name, paradigm in sorted(paradigms().items(), key=lambda p: (p[0] != "chirp", p[0])):
        for preset in (None, *paradigm.presets):
            try:
                protocols = load_battery(name, preset=preset)
            except InputError:  # it needs a protocol file, which names its stimuli
                continue
            value, label = (f"{name}/{preset}", f"{name}: {preset}") if preset else (name, name)
            choose = partial(Choice, [value], protocols)
            yield _protocol_entry("Built in", value, label, protocols[0]), choose


def _is_meant_as_protocol(path: Path) -> bool:
    """Tell a protocol, even a damaged one, from a folder's other files, such as the rig."""
    if (sign := _SIGNS.get(path.suffix.lower())) is None or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            text = file.read(_HEAD_BYTES).replace(b"\0", b"")  # UTF-16 too
    except OSError:
        return False
    return re.search(sign, text) is not None


def _file_choice(path: Path, number: int) -> Choice:
    protocols = load_battery(path)
    values = [f"{path}#{n}" for n in range(1, len(protocols) + 1)]
    return Choice(values, protocols, path.name, number)


def _file_entries(path: Path) -> Iterator[tuple[Entry, Callable[[], Choice]]]:
    group, first = "Protocol files", partial(_file_choice, path, 1)
    if path.suffix.lower() == ".py":  # its code runs only once it is chosen
        yield _entry(group, f"{path}#1", path.name), first
        return
    try:
        choice = first()
    except (InputError, OSError) as error:
        yield _entry(group, f"{path}#1", f"{path.name} (has an error)", str(error)), first
        return
    values = choice.values
    for number, (value, protocol) in enumerate(zip(values, choice.protocols, strict=True), 1):
        label, order = path.name, {}
        if choice.is_battery:
            label += f", {number} of {len(values)}: {protocol.name}"
            order = {"first": values[0], "then": values[number % len(values)], "file": path.name}
        entry = _protocol_entry(group, value, label, protocol) | order
        yield entry, partial(replace, choice, number=number)


def _protocol_entry(group: str, value: str, label: str, protocol: Protocol) -> Entry:
    hint = f"{protocol.paradigm.title.rstrip('.')}."
    return _entry(group, value, label, hint, modality=protocol.paradigm.modality)
