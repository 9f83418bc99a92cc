"""Sounds as descriptions, rendered at whatever rate the sound card really opened."""

from dataclasses import dataclass, field
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from stimuli.errors import StimulusError

Ear = Literal["both", "left", "right"]


@runtime_checkable
class Sound(Protocol):
    """Anything with a duration that can render itself. With an `ear`, it plays there."""

    @property
    def duration_s(self) -> float: ...

    def render(self, samplerate: float) -> np.ndarray:
        """Render the sound as float32, (n_frames,) or (n_frames, 2), with a peak of at most 1."""

    def __hash__(self) -> int:
        """Hash by value, as a frozen dataclass does, so that equal sounds are rendered once."""


@dataclass(frozen=True)
class InEar:
    """The base of sounds that can go to one ear."""

    ear: Ear = field(default="both", kw_only=True)


def ear_clause(ear: Ear) -> str:
    """To end a methods sentence on the stimulus."""
    return "" if ear == "both" else f", in the {ear} ear only"


def _n_frames(duration_s: float, samplerate: float) -> int:
    return round(duration_s * samplerate)


def _require_playable(hz: float, modulation_hz: float, samplerate: float) -> None:
    if hz + modulation_hz >= samplerate / 2:
        raise StimulusError(
            f"A {hz:g} Hz tone cannot be played at {samplerate:g} samples a second. "
            "Lower the tone or raise the sample rate."
        )


def _ramped(wave: np.ndarray, ramp_s: float, samplerate: float) -> np.ndarray:
    n_ramp = min(_n_frames(ramp_s, samplerate), wave.size // 2)
    if n_ramp:
        ramp = np.sin(np.linspace(0, np.pi / 2, n_ramp)) ** 2
        wave[:n_ramp] *= ramp
        wave[-n_ramp:] *= ramp[::-1]
    return wave.astype(np.float32)


@dataclass(frozen=True)
class ClickTrain(InEar):
    """One white-noise burst, repeated with alternating polarity."""

    times_s: tuple[float, ...]
    duration_s: float
    click_s: float = 0.0015

    def render(self, samplerate: float) -> np.ndarray:
        # A fixed seed: at a given sample rate, every participant hears the same burst.
        n_burst = max(1, _n_frames(self.click_s, samplerate))
        burst = np.random.default_rng(0).uniform(-1, 1, n_burst)
        burst /= np.abs(burst).max()
        wave = np.zeros(_n_frames(self.duration_s, samplerate), np.float32)
        for index, time_s in enumerate(self.times_s):
            slot = wave[_n_frames(time_s, samplerate) :][: burst.size]
            slot[:] = burst[: slot.size] * (-1) ** index
        return wave


@dataclass(frozen=True)
class Tone(InEar):
    """A pure tone, fully amplitude-modulated if `modulation_hz` is given."""

    hz: float
    duration_s: float
    ramp_s: float = 0.01
    modulation_hz: float | None = None

    def render(self, samplerate: float) -> np.ndarray:
        _require_playable(self.hz, self.modulation_hz or 0, samplerate)
        times = np.arange(_n_frames(self.duration_s, samplerate)) / samplerate
        wave = np.sin(2 * np.pi * self.hz * times)
        if self.modulation_hz is not None:
            wave *= np.sin(np.pi * self.modulation_hz * times) ** 2
        return _ramped(wave, self.ramp_s, samplerate)


@dataclass(frozen=True)
class SweptTone(InEar):
    """A tone, fully amplitude-modulated at a rate that rises evenly from 0 to `top_hz`."""

    hz: float
    duration_s: float
    top_hz: float

    @property
    def hz_per_s(self) -> float:
        return self.top_hz / self.duration_s

    def cycles(self, times: np.ndarray) -> np.ndarray:
        """The modulation's cycles up to each time. Each begins and ends in silence."""
        return self.hz_per_s * times**2 / 2

    @property
    def peak_times_s(self) -> tuple[float, ...]:
        halves = np.arange(0.5, self.top_hz * self.duration_s / 2)
        return tuple(np.sqrt(2 * halves / self.hz_per_s).tolist())

    def render(self, samplerate: float) -> np.ndarray:
        _require_playable(self.hz, self.top_hz, samplerate)
        times = np.arange(_n_frames(self.duration_s, samplerate)) / samplerate
        wave = np.sin(2 * np.pi * self.hz * times) * np.sin(np.pi * self.cycles(times)) ** 2
        return wave.astype(np.float32)


def chirp_click_times(low_hz: int, high_hz: int) -> tuple[float, ...]:
    """Time a chirp's clicks, 1/f apart for each f = high, high - 1 … low … high - 1, high."""
    rates = np.r_[np.arange(high_hz, low_hz, -1), np.arange(low_hz, high_hz + 1)]
    return tuple(np.r_[0, np.cumsum(1 / rates)].tolist())


def steady_click_times(hz: float, duration_s: float) -> tuple[float, ...]:
    return tuple((np.arange(int(np.ceil(duration_s * hz - 1e-9))) / hz).tolist())
