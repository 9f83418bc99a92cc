"""`rtgamma devices`: what can be named in --device and in a rig file."""

import argparse
import contextlib
import textwrap
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from devices.brainflow_boards import board_ids, board_layout
from devices.errors import DeviceError
from devices.lsl_find import carries_markers, visible_streams
from devices.sim.presets import HEADSETS
from rtgamma.cli.options import add_network_option
from rtgamma.cli.output import emit, say
from stimuli.errors import StimulusError
from stimuli.sound_devices import Direction, list_devices

Entries = list[dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_option(parser)


def _simulated() -> Entries:
    return [
        {"device": f"sim:{name}", "sfreq": headset.sfreq, "n_eeg": len(headset.labels)}
        for name, headset in HEADSETS.items()
    ]


def _boards() -> Entries:
    boards = []
    for name in sorted(board_ids()):
        with contextlib.suppress(DeviceError):  # it has no EEG
            info = board_layout(name).info
            n_eeg = len(info.indices("eeg"))
            boards.append({"device": info.name, "sfreq": info.sfreq, "n_eeg": n_eeg})
    return boards


def _streams() -> Entries:
    return [
        {
            "name": stream.name(),
            "type": stream.type(),
            "markers": carries_markers(stream),
            "sfreq": stream.nominal_srate(),
            "n_channels": stream.channel_count(),
            "host": stream.hostname(),
            "source_id": stream.source_id(),
        }
        for stream in visible_streams()
    ]


def _sound(direction: Direction) -> Entries:
    return [{**asdict(d), "wireless": d.looks_wireless} for d in list_devices(direction)]


def _serial_ports() -> Entries:
    from serial.tools.list_ports import comports

    return [{"port": port.device, "description": port.description} for port in sorted(comports())]


def _device_line(entry: dict[str, Any]) -> str:
    return f"{entry['device']:<36}{entry['n_eeg']:>4} EEG {entry['sfreq']:>7g} Hz"


def _stream_line(entry: dict[str, Any]) -> str:
    where = f"host={entry['host']}, source_id={entry['source_id']}"
    if entry["markers"]:
        return f"{entry['name']}  (markers, {where})"
    return f"lsl:{entry['name']}  ({entry['n_channels']} channels, {entry['sfreq']:g} Hz, {where})"


def _sound_line(entry: dict[str, Any]) -> str:
    remarks = ", default" if entry["is_default"] else ""
    if entry["wireless"]:
        remarks += ", wireless: it lags"
    return (
        f"{entry['number']}: {entry['name']}  "
        f"({entry['host_api']}, {entry['channels']} channels{remarks})"
    )


def _port_line(entry: dict[str, Any]) -> str:
    return f"{entry['port']}  ({entry['description']})"


# The long list first, so that what is plugged in stays on the screen.
_SECTIONS: dict[str, tuple[str, Callable[[], Entries], Callable[[dict[str, Any]], str]]] = {
    "boards": ("BrainFlow boards", _boards, _device_line),
    "simulated": ("Simulated participants", _simulated, _device_line),
    "streams": ("LSL streams", _streams, _stream_line),
    "sound_outputs": ("Sound outputs", lambda: _sound("output"), _sound_line),
    "sound_inputs": ("Sound inputs", lambda: _sound("input"), _sound_line),
    "serial_ports": ("Serial ports", _serial_ports, _port_line),
}


def run(args: argparse.Namespace) -> int:
    found: dict[str, Entries] = {}
    paragraphs, warnings = [], []
    for key, (title, look, line) in _SECTIONS.items():
        try:
            found[key] = look()
        except (DeviceError, StimulusError) as error:  # one missing library hides no other list
            found[key] = []
            warnings.append(str(error))
        lines = "\n".join(map(line, found[key])) or "none"
        paragraphs.append(f"{title}\n{textwrap.indent(lines, '  ')}")
    warnings = list(dict.fromkeys(warnings))
    emit(args, {**found, "warnings": warnings}, "\n\n".join(paragraphs))
    for warning in warnings:
        say(f"Warning: {warning}")
    return 0
