"""Present trials on a sound card: queue each shortly before its frame, and check how it played."""

import functools
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from stimuli.errors import StimulusError
from stimuli.pictures import Picture
from stimuli.playback import Output, QueuedSound
from stimuli.schedule import Trial
from stimuli.sounds import Ear, Sound
from stimuli.stage import CUT_SHORT, BadTrial, Onset, StageEvent

TICK_S = 0.005  # between polls; well under the time by which onsets are announced
QUEUE_AHEAD_S = 0.2  # longer bears a slower poll, but a pause takes hold later
ANNOUNCE_AHEAD_S = 0.05  # time enough to schedule a trigger
UNDERRUN = "sound underrun"
_OUTPUTS_OF = {"both": slice(0, 2), "left": slice(0, 1), "right": slice(1, 2)}


@dataclass(frozen=True)
class SyncPulse:
    """A square pulse that starts on each sound's first frame."""

    channel: int  # 1-based
    level_dbfs: float
    duration_s: float


def peak_level_dbfs(
    db_spl: float | None, full_scale_db_spl: float | None, default_dbfs: float
) -> tuple[float, float | None]:
    """The level to play at, and the dB SPL that may be claimed for it."""
    if db_spl is None or full_scale_db_spl is None:
        return default_dbfs, None if full_scale_db_spl is None else full_scale_db_spl + default_dbfs
    if db_spl > full_scale_db_spl:
        raise StimulusError(
            f"level_db_spl is {db_spl:g}, but this rig reaches only {full_scale_db_spl:g} dB SPL "
            "before it clips. Lower the level, or turn the amplifier up and measure again."
        )
    return db_spl - full_scale_db_spl, db_spl


def render_channels(
    sound: Sound, samplerate: float, level_dbfs: float, channels: int, sync: SyncPulse | None = None
) -> np.ndarray:
    """Render a sound for its ears, (n_frames, channels) float32, never above its level."""
    wave = sound.render(samplerate)
    if not wave.size or not np.isfinite(wave).all():
        raise StimulusError(f"{type(sound).__name__} gives no playable sound. Check its settings.")
    wave = wave.reshape(len(wave), -1)
    ear: Ear = getattr(sound, "ear", "both")
    if ear != "both":
        wave = wave.mean(axis=1, keepdims=True)
    if channels < 2 and (ear != "both" or wave.shape[1] > 1):
        what = "in stereo" if ear == "both" else f"for the {ear} ear"
        raise StimulusError(
            f"A sound is {what}, but the sound output is mono. Choose a stereo one as the rig's "
            "sound.output."
        )
    gain = 10 ** (min(level_dbfs, 0) / 20) / max(1.0, float(np.abs(wave).max()))
    n_pulse = round(sync.duration_s * samplerate) if sync else 0
    samples = np.zeros((max(len(wave), n_pulse), channels), np.float32)
    samples[: len(wave), _OUTPUTS_OF[ear]] = gain * wave
    if sync:
        samples[:n_pulse, sync.channel - 1] = 10 ** (min(sync.level_dbfs, 0) / 20)
    return samples


@dataclass(eq=False)
class _Playing:
    trial: Trial
    sound: QueuedSound
    onset: float | None = None  # once announced


class SoundStage:
    """Presents sounds, as a `Stage`. Other stimuli are only timed, which is all a strobe needs."""

    def __init__(self, output: Output, level_dbfs: float, sync: SyncPulse | None = None) -> None:
        from pylsl import local_clock

        self._now = local_clock
        self._output = output
        self._level_dbfs = level_dbfs
        self._sync = sync
        self._playing: list[_Playing] = []
        self._queued: _Playing | None = None
        self._next_frame = 0
        self.render = functools.lru_cache(maxsize=16)(self._render)

    def _render(self, stimulus: Sound | Picture) -> np.ndarray:
        output = self._output
        if not isinstance(stimulus, Sound):
            return np.zeros((self._frames(stimulus.duration_s), output.channels), np.float32)
        return render_channels(
            stimulus, output.samplerate, self._level_dbfs, output.channels, self._sync
        )

    def _frames(self, duration_s: float) -> int:
        return round(duration_s * self._output.samplerate)

    @property
    def ready(self) -> bool:
        return (
            self._queued is None
            and self._output.settled
            and self._output.written >= self._next_frame - self._frames(QUEUE_AHEAD_S)
        )

    @property
    def busy(self) -> bool:
        in_gap = self._now() < self._output.time_of(self._next_frame)
        return bool(self._queued or self._playing) or in_gap

    def start(self, trial: Trial) -> None:
        samples = self.render(trial.stimulus)
        if trial.example and self._sync:  # a recorder would count its pulse as a trial
            samples = samples.copy()
            samples[:, self._sync.channel - 1] = 0
        sound = QueuedSound(samples, self._next_frame)
        self._queued = _Playing(trial, sound)
        self._output.queue(sound)

    def rest(self, duration_s: float) -> None:
        self._next_frame = max(self._next_frame, self._output.written + self._frames(duration_s))

    def show(self, text: str, picture: Picture | None = None) -> None:
        """Do nothing, as a run of sounds has no screen."""

    def tick(self) -> list[StageEvent]:
        time.sleep(TICK_S)
        self._output.poll()
        return self._check_playing(self._now() + ANNOUNCE_AHEAD_S)

    def _check_playing(self, announce_until: float) -> list[StageEvent]:
        if (queued := self._queued) and queued.sound.start is not None:
            period_s = queued.trial.stimulus.duration_s + queued.trial.gap_s
            self._next_frame = queued.sound.start + self._frames(period_s)
            self._playing.append(queued)
            self._queued = None
        happened: list[StageEvent] = []
        for playing in list(self._playing):
            start = playing.sound.start
            assert start is not None
            if playing.onset is None:
                if (onset := self._output.time_of(start)) > announce_until:
                    break
                playing.onset = onset
                happened.append(Onset(playing.trial, onset))
            stop = start + len(playing.sound.samples)
            if self._output.disturbed(start, stop):
                happened.append(BadTrial(playing.onset, UNDERRUN))
                self._playing.remove(playing)
            elif self._output.checked >= stop:
                self._playing.remove(playing)
        return happened

    def halt(self) -> list[StageEvent]:
        silent_from = self._now()
        self._output.close()
        # A sound that was still in the buffer was never heard, and gets no marker.
        happened = self._check_playing(silent_from)
        for playing in self._playing:
            onset = playing.onset
            if onset is not None and onset + playing.trial.stimulus.duration_s > silent_from:
                happened.append(BadTrial(onset, CUT_SHORT))
        self._queued, self._playing = None, []
        return happened

    def describe(self) -> dict[str, Any]:
        return self._output.describe()

    def close(self) -> None:
        self._output.close()
