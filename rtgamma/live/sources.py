"""Opening the source that a device spec names."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from devices.replay import ReplaySource
from devices.source import Source, SourceInfo
from devices.spec import DeviceSpec, Options
from rtgamma.core.events import BAD_SPAN, KEY_NOTE, KEYBOARD_NOTE, Event
from rtgamma.core.montage import with_rig
from rtgamma.core.rig import Rig
from rtgamma.pipeline.participant import file_options, open_participant
from rtgamma.recording.model import Recording
from rtgamma.recording.relabel import under_rig


@dataclass(frozen=True)
class ReplayContents:
    """What a run needs to know of a replayed file, so that only one process reads it."""

    path: Path
    run: dict[str, Any]
    events: list[Event]
    duration_s: float


class FileReplay(ReplaySource):
    """Plays the recording that a `replay:` spec names, as often as it is rewound."""

    def __init__(self, spec: DeviceSpec, rig: Rig) -> None:
        from rtgamma.recording.onsets import TRIAL_NOTES, corrected_events

        recording, speed = _read_replay(spec)
        recording = under_rig(recording, rig, has_montage="channels" in spec.options)
        info, samples = recording.info, recording.samples
        duration_s = samples.shape[1] / info.sfreq
        self.contents = ReplayContents(recording.path, recording.run, recording.events, duration_s)
        # The times are fitted already, and the counter must not make the clock fit them again.
        channels = [replace(c, kind="misc") if c.kind == "counter" else c for c in info.channels]
        warnings = (*info.warnings, *recording.warnings)
        markers = [
            (event.time, event.text)
            for event in corrected_events(recording)
            if event.note_kind in (None, "channel", BAD_SPAN, KEY_NOTE, KEYBOARD_NOTE, *TRIAL_NOTES)
        ]
        self._playback = samples, recording.clock.times, markers, speed
        super().__init__(
            replace(info, channels=tuple(channels), warnings=warnings), *self._playback
        )

    def rewind(self) -> None:
        super().__init__(self.info, *self._playback)


def is_real_device(device: str) -> bool:
    """Whether the spec names an amplifier or a stream, and not the simulator or a file."""
    return DeviceSpec.parse(device).kind not in ("sim", "replay")


def has_real_participant(info: SourceInfo) -> bool:
    """False for simulated or replayed data, even when they come over LSL."""
    return not (info.simulated or info.replayed)


def open_source(device: str, rig: Rig) -> Source:
    spec = DeviceSpec.parse(device)
    if spec.kind == "replay":
        return FileReplay(spec, rig)
    source = _open(spec)
    if spec.kind != "sim":
        try:
            source.info = with_rig(source.info, rig)
        except ValueError:
            source.close()
            raise
    return source


def _open(spec: DeviceSpec) -> Source:
    if spec.kind == "sim":
        from devices.sim.source import SimSource

        return SimSource(open_participant(spec))
    if spec.kind == "brainflow":
        from devices.brainflow_source import BrainFlowSource

        return BrainFlowSource(spec)
    from devices.lsl_source import LslSource

    return LslSource(spec)


def _read_replay(spec: DeviceSpec) -> tuple[Recording, float]:
    """The recording that a `replay:` spec names, and its speed."""
    from rtgamma.recording.read import read_recording

    options = Options(spec)
    speed = options.number("speed", 1.0, 0.1, 100)
    montage, markers = options.labels("channels"), options.text("markers", None)
    of_file = file_options(options)
    of_file["trigger_mask"] = options.text("trigger_mask", None)
    options.refuse_others()
    return read_recording(Path(spec.name), montage=montage, markers=markers, **of_file), speed
