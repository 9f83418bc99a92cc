"""Record our own sounds through an input, to measure how well markers and sound agree."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stimuli.card_clock import CardClock, Stamp
from stimuli.errors import StimulusError
from stimuli.schedule import Trial, jittered_gaps
from stimuli.sound_devices import find_device, host_settings, native_rate, portaudio
from stimuli.sound_output import SoundCard
from stimuli.sound_stage import SoundStage
from stimuli.sounds import ClickTrain
from stimuli.stage import BadTrial, Onset

CLICK = ClickTrain((0.0,), 0.01)
GAP_RANGE_S = (0.5, 0.9)  # uneven, so that even a long latency matches clicks in one way only
LEAD_IN_S = 1.0
LONGEST_CAPTURE_S = 3600.0
# An onset must pass this share of a typical sound's peak, and the noise. The limits are in median
# absolute samples, 0.67 SD of white noise: a peak must reach 8 SDs and an onset 6, which minutes
# of noise hardly ever do. Lower limits hear quieter clicks, and more knocks.
_ONSET_SHARE, _PEAK_MEDIANS, _ONSET_MEDIANS = 0.3, 12, 9
_QUIETEST_PEAK = 1e-4  # -80 dBFS, for an input that is digitally silent


class Loopback(NamedTuple):
    """Times on the LSL clock, unmatched: a click may go unheard, and a knock may be heard."""

    markers: np.ndarray  # a click that an underrun spoiled has none
    heard: np.ndarray
    includes_input_delay: bool  # the input's driver does not tell it, so `heard` is late by it


class Capture:
    """Records an input while in a `with` block; afterwards gives samples and their LSL times."""

    def __init__(self, name: str | None = None, channels: int = 1) -> None:
        from pylsl import local_clock

        sounddevice = portaudio()
        device = find_device(name, "input")
        self._now = local_clock
        self._blocks: list[np.ndarray] = []
        self._stamps: list[Stamp] = []
        self._n_frames = 0
        try:
            self._stream = sounddevice.InputStream(
                device=device.number,
                samplerate=native_rate(device, "input"),
                channels=channels,
                dtype="float32",
                latency=0.1,  # a sound server's input times go wrong with larger buffers
                callback=self._keep,
                extra_settings=host_settings(device),
            )
        except sounddevice.PortAudioError as error:
            raise StimulusError(
                f"The sound input {device.name!r} cannot be opened with {channels} channel(s) "
                f"({error}). Close programs that use it, or choose another."
            ) from None
        self.samplerate = float(self._stream.samplerate)

    def _keep(self, block: np.ndarray, n_frames: int, times: Any, status: Any) -> None:
        called = self._now()
        delay_s = times.currentTime - times.inputBufferAdcTime
        self._stamps.append(Stamp(self._n_frames, called, delay_s, status.input_overflow))
        self._blocks.append(block.copy())
        self._n_frames += n_frames

    def __enter__(self) -> "Capture":
        self._stream.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.abort()
        self._stream.close()

    @property
    def samples(self) -> np.ndarray:
        """All that was recorded, (n_channels, n_frames)."""
        if not self._blocks:
            raise StimulusError("The sound input gave no samples. Choose another.")
        return np.concatenate(self._blocks).T

    @property
    def has_converter_times(self) -> bool:
        """Whether the driver says when frames were taken: MME gives 0, and WASAPI the future."""
        return bool(np.mean([stamp.plausible for stamp in self._stamps]) > 0.5)

    def times_of(self, frames: np.ndarray) -> np.ndarray:
        """When these frames passed the converter; NaN near an overrun.

        Without converter times, this is later by the input's own unknown delay.
        """
        usable = self.has_converter_times
        clock = CardClock(self.samplerate, memory_s=LONGEST_CAPTURE_S)
        for stamp, block in zip(self._stamps, self._blocks, strict=True):
            delay_s = stamp.delay_s if usable else len(block) / self.samplerate
            clock.add(stamp.frame, stamp.called - delay_s, stamp.interrupted)
        return np.array([np.nan if clock.disturbed(f, f + 1) else clock.time_of(f) for f in frames])


def sound_onsets(wave: np.ndarray, samplerate: float, quiet_s: float = 0.2) -> np.ndarray:
    """Frames of `wave` (n_frames,) at which a sound follows `quiet_s` of quiet; none in noise."""
    size = np.abs(wave - np.median(wave))
    window = round(quiet_s * samplerate)
    if size.size < window:
        return np.array([], int)
    peaks = size[: size.size // window * window].reshape(-1, window).max(axis=1)
    # The typical sound's peak and not the largest, so that one knock hides nothing.
    loud = peaks[peaks > max(_PEAK_MEDIANS * np.median(size), _QUIETEST_PEAK)]
    if not loud.size:
        return np.array([], int)
    threshold = max(_ONSET_SHARE * np.percentile(loud, 75), _ONSET_MEDIANS * np.median(size))
    above = np.flatnonzero(size > threshold)
    return above[np.diff(above, prepend=0) > window]


def measure_loopback(
    *,
    output: str | None = None,
    input: str | None = None,
    input_channel: int = 1,
    n_clicks: int = 40,
    level_dbfs: float = -30.0,
    samplerate: float | None = None,
    buffer_s: float = 0.3,
    progress: Callable[[float], None] | None = None,
) -> Loopback:
    """Play clicks as a run plays its trials, and listen for them."""
    capture = Capture(input, input_channel)
    markers: list[float] = []
    with capture:
        card = SoundCard(output, samplerate=samplerate, buffer_s=buffer_s, sync_channel=None)
        stage = SoundStage(card, level_dbfs)

        def tick() -> None:
            for event in stage.tick():
                if isinstance(event, Onset):
                    markers.append(event.time)
                elif isinstance(event, BadTrial):
                    markers.remove(event.onset)

        try:
            stage.rest(LEAD_IN_S)
            gaps = jittered_gaps(np.random.default_rng(0), n_clicks, GAP_RANGE_S)
            for done, gap_s in enumerate(gaps):
                while not stage.ready:
                    tick()
                stage.start(Trial("click", CLICK, gap_s))
                if progress:
                    progress(done / n_clicks)
            while stage.busy:
                tick()
        finally:
            stage.close()
    heard = capture.times_of(sound_onsets(capture.samples[-1], capture.samplerate))
    return Loopback(np.array(markers), heard[np.isfinite(heard)], not capture.has_converter_times)
