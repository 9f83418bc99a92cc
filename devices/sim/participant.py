"""The simulated participant: background EEG plus a response to each marker heard."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devices.sim.background import Background
from devices.sim.clicks import ClickResponse, tuned_response
from devices.sim.head import Head, Locate
from devices.sim.presets import Headset
from devices.sim.recorded import RecordedBackground, RecordedEeg
from devices.sim.responses import Burst, Clicks, Response, Wave
from devices.source import Channel, SourceInfo


@dataclass(frozen=True)
class Traits:
    headset: Headset
    seed: int
    responds: bool  # to any stimulus
    hearing: float | ClickResponse  # the IGF of an invented response, or a measured response
    strength: float
    mains_hz: float | None
    latency_s: float  # of the rig, from marker to stimulus
    jitter_s: float


class Participant:
    """Times are seconds since the first sample."""

    def __init__(
        self, name: str, traits: Traits, locate: Locate, recorded: RecordedEeg | None = None
    ) -> None:
        """`recorded` takes the place of the headset's channels, rate and noise."""
        headset = traits.headset
        self.traits = traits
        self.n_made = 0
        noise_rng, self._rng, tuning_rng = np.random.default_rng(traits.seed).spawn(3)
        self._background: Background | RecordedBackground
        if recorded:
            info = recorded.info
            self._head = Head(info.labels, locate, recorded.montage)
            self._background = RecordedBackground(recorded, noise_rng)
        else:
            info = SourceInfo(name, headset.sfreq, tuple(map(Channel, headset.labels)))
            self._head = Head(headset.labels, locate)
            self._background = Background(headset, self._head, traits.mains_hz, noise_rng)
        electrodes = headset.electrodes if info.electrodes == "unknown" else info.electrodes
        self.info = replace(info, name=name, electrodes=electrodes, simulated=True, replayed=False)
        click = traits.hearing
        if not isinstance(click, ClickResponse):
            click = tuned_response(click, headset.peak_uv, tuning_rng)
        self._click, self._click_gains = click.band_limited(info.sfreq), self._head.auditory()
        self._unread = np.empty((len(info.channels), 0))
        self._pending: list[tuple[int, np.ndarray, np.ndarray]] = []  # start, gains, waveform

    def hear(self, marker_s: float, responses: Sequence[Response]) -> None:
        traits, click = self.traits, self._click
        if not traits.responds:
            return
        onset_s = marker_s + traits.latency_s + self._rng.normal(0, traits.jitter_s)
        alertness = self._rng.lognormal(-0.02, 0.2)
        for response in responses:
            if not isinstance(response, Clicks):
                start, times = self._span(onset_s, 0, response.latency_s + 5 * response.sigma_s)
                gains = alertness * self._head.spread(response.site)
                waveform = self._deflection(times, response)
            elif len(clicks_s := response.times_s):
                first_s, last_s = min(clicks_s) + click.start_s, max(clicks_s) + click.end_s
                start, times = self._span(onset_s, first_s, last_s)
                is_measured = isinstance(traits.hearing, ClickResponse)  # so it keeps its size
                gains = self._click_gains * (1 if is_measured else alertness)
                waveform = click.sum(clicks_s, times)
            else:
                continue
            self._pending.append((start, gains, traits.strength * waveform))

    def _span(self, onset_s: float, first_s: float, last_s: float) -> tuple[int, np.ndarray]:
        """The first of the samples that cover these times from the onset, and each one's time."""
        sfreq = self.info.sfreq
        start = int(np.floor((onset_s + first_s) * sfreq))
        return start, np.arange(start, start + (last_s - first_s) * sfreq + 2) / sfreq - onset_s

    def _deflection(self, times: np.ndarray, response: Wave | Burst) -> np.ndarray:
        from_peak = times - response.latency_s
        envelope = response.amplitude_uv * np.exp(-0.5 * (from_peak / response.sigma_s) ** 2)
        if isinstance(response, Wave):
            return envelope
        phase = 0.0 if response.phase_locked else self._rng.uniform(0, 2 * np.pi)
        return envelope * np.cos(2 * np.pi * response.hz * from_peak + phase)

    def next_samples(self, n: int) -> np.ndarray:
        """The next (n_channels, n) µV."""
        while self._unread.shape[1] < n:
            self._unread = np.hstack([self._unread, self._background.next_second()])
        eeg, self._unread = self._unread[:, :n].copy(), self._unread[:, n:]
        first, self.n_made = self.n_made, self.n_made + n
        for start, gains, waveform in self._pending:
            low, high = max(start, first), min(start + waveform.size, self.n_made)
            if low < high:
                part = waveform[low - start : high - start]
                eeg[:, low - first : high - first] += np.outer(gains, part)
        self._pending = [p for p in self._pending if p[0] + p[2].size > self.n_made]
        return eeg.astype(np.float32)
