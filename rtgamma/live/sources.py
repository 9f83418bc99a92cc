"""Opening the source that a device spec names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from devices.source import Source
from devices.spec import DeviceSpec, Options
from rtgamma.core.montage import positions, with_labels
from rtgamma.core.rig import Rig
from rtgamma.recording.model import Recording


def open_source(device: str, rig: Rig) -> Source:
    spec = DeviceSpec.parse(device)
    source = _open(spec)
    if spec.kind != "sim":
        try:
            info = with_labels(source.info, rig.montage)
        except ValueError:
            source.close()
            raise
        source.info = replace(info, electrodes=rig.electrodes or info.electrodes)
    return source


def _open(spec: DeviceSpec) -> Source:
    if spec.kind == "sim":
        from devices.sim.source import SimSource, simulated_participant

        return SimSource(simulated_participant(spec, positions))
    if spec.kind == "brainflow":
        from devices.brainflow_source import BrainFlowSource

        return BrainFlowSource(spec)
    if spec.kind == "lsl":
        from devices.lsl_source import LslSource

        return LslSource(spec)
    return _open_replay(spec)


def read_replay(spec: DeviceSpec) -> tuple[Recording, float]:
    """The recording that a `replay:` spec names, and its speed."""
    from rtgamma.recording.read import read_recording

    options = Options(spec)
    speed = options.number("speed", 1.0, 0.1, 100)
    file_options: dict[str, Any] = {
        "unit": options.text("unit", None),
        "sfreq": options.number("sfreq", None, 1, 1e6),
        "montage": options.labels("channels"),
        **{key: options.text(key, None) for key in ("headset", "board", "stream", "markers")},
    }
    options.refuse_others()
    return read_recording(Path(spec.name), **file_options), speed


def _open_replay(spec: DeviceSpec) -> Source:
    from devices.replay import ReplaySource
    from rtgamma.recording.onsets import TRIAL_NOTES, corrected_events

    recording, speed = read_replay(spec)
    info = recording.info
    # The times are fitted already, and the counter must not make the clock fit them again.
    channels = tuple(replace(c, kind="misc") if c.kind == "counter" else c for c in info.channels)
    info = replace(info, channels=channels, warnings=(*info.warnings, *recording.warnings))
    markers = [
        (event.time, event.text)
        for event in corrected_events(recording)
        if event.note_kind in (None, "channel", *TRIAL_NOTES)
    ]
    return ReplaySource(info, recording.samples, recording.clock.times, markers, speed)
