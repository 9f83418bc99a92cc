"""The console's menus of devices and protocols."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from devices.brainflow_boards import board_ids
from devices.errors import DeviceError
from devices.lsl_find import carries_markers, stream_summary, visible_streams
from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig
from rtgamma.protocols.catalog import Protocol, load_battery, load_protocol, paradigms

Entry = dict[str, Any]

SIMULATED = {"sim:gel64": "64 gel electrodes", "sim:dry3": "3 dry electrodes"}
BOARD_HINT = "Add its connection after a comma, such as serial_port=COM3 or mac_address=…"
_HEAD_BYTES = 65_536  # more than a protocol file holds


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


def protocol_menu(places: Sequence[Path]) -> list[Entry]:
    """The protocols in these TOML files and folders, then the built-in ones and their presets."""
    return [entry for entry, _ in _protocols(places)]


def chosen_protocol(value: str, places: Sequence[Path]) -> Protocol:
    """A menu entry's protocol. The page can name nothing that is not in the menu."""
    for entry, protocol in _protocols(places):
        if entry["value"] == value:
            if protocol is None:
                raise InputError(entry["hint"])
            return protocol
    raise InputError(f"The protocol {value} is no longer in the menu. Reload the page.")


def _protocols(places: Sequence[Path]) -> Iterator[tuple[Entry, Protocol | None]]:
    for place in places:
        in_folder = sorted(filter(_is_meant_as_protocol, place.glob("*.toml")))
        for path in in_folder if place.is_dir() else [place]:
            yield from _file_entries(path)
    # The individual gamma frequency is what most come for.
    for name in sorted(paradigms(), key=lambda name: (name != "chirp", name)):
        protocol = load_protocol(name)
        yield _protocol_entry("Built in", name, name, protocol), protocol
        for preset in protocol.paradigm.presets:
            variant = load_protocol(name, preset=preset)
            label = f"{name}: {preset}"
            yield _protocol_entry("Built in", f"{name}/{preset}", label, variant), variant


def _is_meant_as_protocol(path: Path) -> bool:
    """Tell a protocol, even a damaged one, from a folder's other TOML, such as the rig."""
    try:
        with path.open("rb") as file:
            text = file.read(_HEAD_BYTES).replace(b"\0", b"")  # UTF-16 too
    except OSError:
        return False
    return re.search(rb"(?m)^\W*(paradigm|battery)\W*=", text) is not None


def _file_entries(path: Path) -> Iterator[tuple[Entry, Protocol | None]]:
    group = "Protocol files"
    try:
        battery = load_battery(path)
    except (InputError, OSError) as error:
        yield _entry(group, f"{path}#1", f"{path.name} (has an error)", str(error)), None
        return
    for number, protocol in enumerate(battery, 1):
        label, order = path.name, {}
        if len(battery) > 1:
            label += f", {number} of {len(battery)}: {protocol.name}"
            order = {"first": f"{path}#1", "then": f"{path}#{number % len(battery) + 1}"}
        yield _protocol_entry(group, f"{path}#{number}", label, protocol) | order, protocol


def _protocol_entry(group: str, value: str, label: str, protocol: Protocol) -> Entry:
    hint = f"{protocol.paradigm.title.rstrip('.')}. {protocol.settings.trials} trials."
    return _entry(group, value, label, hint, modality=protocol.paradigm.modality)
