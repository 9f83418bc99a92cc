"""Calibrating with stimuli presented now, through the code that presents a run."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from devices.clock import fit_sample_times
from devices.clock.lag import lags_in
from devices.source import Block, Source, SourceInfo
from rtgamma.analysis.onsets import match_onsets
from rtgamma.checks.calibration import Calibration, calibrate_recording, checked_lags
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.events import Event
from rtgamma.core.montage import find_channels
from rtgamma.core.rig import Rig
from rtgamma.live.presentation import open_presenter
from rtgamma.live.sources import is_real_device, open_source
from rtgamma.protocols.catalog import Protocol, load_protocol
from rtgamma.recording.model import Recording
from stimuli.loopback import measure_loopback
from stimuli.schedule import Trial, jittered_gaps

_GAP_RANGE_S = (0.6, 1.0)  # uneven, so that onsets match their markers in one way only
_POLL_S = 0.02
_FEWEST_SAMPLES = 3  # to fit the sample clock's line, and have a residual


@dataclass(frozen=True)
class Pulse:
    """A flat pulse: a click is too brief for an EEG amplifier's filters."""

    duration_s: float = 0.015

    def render(self, samplerate: float) -> np.ndarray:
        return np.ones(round(self.duration_s * samplerate), np.float32)


class _MarkerLog:
    """Keeps a presenter's markers and notes in memory: a `RunLink` without a run."""

    def __init__(self, progress: Callable[[int], None], stopped: Callable[[], bool]) -> None:
        self.events: list[Event] = []
        self.progress, self.stopped = progress, stopped

    def mark(self, time: float, name: str) -> None:
        self.events.append(Event(time, name))

    def note(self, time: float, kind: str, **details: Any) -> None:
        self.events.append(Event.note(time, kind, **details))

    def paused(self) -> bool:
        return False

    def prompt(self, text: str, wants_number: bool) -> None:
        """Do nothing, since a calibration asks nothing."""

    def reply(self) -> tuple[bool, int | None]:
        return False, None


def calibrate_loopback(
    rig: Rig, sound_input: str | None, n_trials: int, progress: Callable[[float], None]
) -> Calibration:
    """Time the sound output by a cable or microphone on a sound input."""
    markers, heard, includes_input_delay = measure_loopback(
        output=rig.sound.output,
        input=sound_input,
        n_clicks=n_trials,
        level_dbfs=rig.sound.level_dbfs,
        samplerate=rig.sound.samplerate,
        buffer_s=rig.sound.buffer_ms / 1000,
        progress=progress,
    )
    advice = "Connect the output to the input, or hold an earphone to the microphone."
    lags = checked_lags(markers, match_onsets(markers, heard), "the sound input", advice)
    return Calibration(lags, "sound", latency_is_upper_bound=includes_input_delay)


def _trials(stimulus: str, n_trials: int) -> tuple[Protocol, list[Trial]]:
    """A protocol that opens the right output, and the trials to present on it."""
    if stimulus == "sound":
        gaps = jittered_gaps(np.random.default_rng(0), n_trials, _GAP_RANGE_S)
        return load_protocol("chirp"), [Trial("pulse", Pulse(), gap_s) for gap_s in gaps]
    protocol = load_protocol("flash", changes={"trials": n_trials, "gap_s": list(_GAP_RANGE_S)})
    return protocol, [step for step in protocol.steps(0) if isinstance(step, Trial)]


def collect(source: Source, rows: list[int], stop: threading.Event) -> Block:
    """Gather these rows of all that `source` delivers, until `stop` is set or the source ends."""
    samples, stamps = [np.empty((len(rows), 0), np.float32)], [np.empty(0)]
    markers = []
    while not stop.wait(_POLL_S):
        try:
            block = source.read()
        except EOFError:
            break
        samples.append(block.samples[rows])
        stamps.append(block.stamps)
        markers += block.markers
    return Block(np.concatenate(samples, axis=1), np.concatenate(stamps), markers)


def as_recording(info: SourceInfo, block: Block, events: list[Event]) -> Recording:
    if len(block.stamps) < _FEWEST_SAMPLES:
        raise Fault(f"{info.name} sent {len(block.stamps)} sample(s). Check its power and link.")
    counter = next((block.samples[row] for row in info.indices("counter")), None)
    clock = fit_sample_times(block.stamps, info, counter, lags_in(block.markers))
    return Recording(Path(info.name), info, block.samples, clock, events)


def calibrate_sensor(
    rig: Rig,
    device: str,
    sensor: str,
    stimulus: str,
    n_trials: int,
    progress: Callable[[float], None],
) -> Calibration:
    """Time the whole path, from marker to EEG sample, by a sensor on the amplifier."""
    if not is_real_device(device):
        raise InputError(f"{device} has no sensor that could see a stimulus. Give a real device.")
    protocol, trials = _trials(stimulus, n_trials)
    rig = replace(rig, screen=replace(rig.screen, sensor_patch=True))
    with closing(open_source(device, rig)) as source, ThreadPoolExecutor(1) as reader:
        rows = list(find_channels(source.info, [sensor]))
        rows += [row for row in source.info.indices("counter") if row not in rows]
        info = replace(source.info, channels=tuple(source.info.channels[row] for row in rows))
        stop = threading.Event()
        collecting = reader.submit(collect, source, rows, stop)
        log = _MarkerLog(lambda done: progress(done / n_trials), collecting.done)
        try:
            presenter = open_presenter(
                protocol,
                rig,
                real_participant=True,
                attended=False,
                flicker_acknowledged=False,
                eeg_sfreq=info.sfreq,
            )
            with closing(presenter):
                presenter.run(trials, log)
        finally:
            stop.set()
        recording = as_recording(info, collecting.result(), log.events)
    return calibrate_recording(recording, info.labels[0], [], stimulus)
