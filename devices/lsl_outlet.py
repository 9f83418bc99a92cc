"""Putting a source on LSL, described so that any LSL program can read it."""

import json
from typing import Any

from devices.liblsl import load_pylsl
from devices.source import ChannelKind, SourceInfo

# The types are those that XDF's conventions and MNE both know.
_TYPE_AND_UNIT: dict[ChannelKind, tuple[str, str]] = {
    "eeg": ("EEG", "microvolts"),
    "eog": ("EOG", "microvolts"),
    "ecg": ("ECG", "microvolts"),
    "emg": ("EMG", "microvolts"),
    "trigger": ("Stim", "none"),
    "counter": ("Misc", "none"),
    "battery": ("Misc", "percent"),
    "impedance": ("Misc", "kohms"),
    "misc": ("Misc", "none"),
}


def _xml_safe(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)


def stream_description(info: SourceInfo, name: str, source_id: str) -> Any:
    """Build a `pylsl.StreamInfo` with the usual channel list, and `info` in desc/rtgamma."""
    stream = load_pylsl().StreamInfo(
        name, "EEG", len(info.channels), info.sfreq, "float32", source_id
    )
    channels = stream.desc().append_child("channels")
    for channel in info.channels:
        kind, unit = _TYPE_AND_UNIT[channel.kind]
        entry = channels.append_child("channel")
        entry.append_child_value("label", _xml_safe(channel.label))
        entry.append_child_value("type", kind)
        entry.append_child_value("unit", unit)
    stream.desc().append_child("acquisition").append_child_value("model", _xml_safe(info.name))
    # Without this, pyxdf smooths over the gaps in another recorder's copy of the stream.
    stream.desc().append_child("synchronization").append_child_value("can_drop_samples", "true")
    stream.desc().append_child_value("rtgamma", json.dumps(info.to_dict()))
    return stream


def open_outlet(info: SourceInfo, name: str, source_id: str) -> Any:
    """Open a `pylsl.StreamOutlet`, for `push_chunk(block.samples.T, block.stamps.tolist())`."""
    return load_pylsl().StreamOutlet(stream_description(info, name, source_id))
