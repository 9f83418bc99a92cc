"""Made-up trials for the evoked-response analyses, sharing nothing with the simulator."""

import numpy as np

from devices.source import Channel, SourceInfo
from rtgamma.core.result import jsonable
from rtgamma.core.timing import StimulusTiming
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2"


def device(labels, sfreq=250.0, electrodes="gel"):
    channels = [Channel(name, "eog" if "EOG" in name else "eeg") for name in labels.split()]
    return SourceInfo("made", sfreq, tuple(channels), electrodes)


def pink(rng, shape, uv=5.0):
    spectrum = np.fft.rfft(rng.standard_normal(shape))
    spectrum /= np.sqrt(np.arange(spectrum.shape[-1]) + 3)
    noise = np.fft.irfft(spectrum, shape[-1])
    return noise * uv / noise.std()


def bump(times, latency_s, half_width_s, uv):
    phase = np.clip((times - latency_s) / half_width_s, -1, 1)
    return uv * np.cos(np.pi / 2 * phase) ** 2


def burst(times, latency_s, half_width_s, uv, hz, phase=0.0):
    carrier = np.cos(2 * np.pi * hz * (times - latency_s) + phase)
    return bump(times, latency_s, half_width_s, uv) * carrier


class Run:
    """A paradigm's analysis, fed trial by trial."""

    def __init__(self, paradigm, info, *, seed=0, noise_uv=5.0, settings=None, **context):
        context.setdefault("timing", StimulusTiming(jitter_ms=0.1))
        protocol = load_protocol(paradigm, changes=settings)
        self.analysis = protocol.paradigm.analysis(protocol.settings, Context(info, **context))
        self.rng, self.noise_uv = np.random.default_rng(seed), noise_uv
        self.labels = [info.labels[row] for row in self.analysis.spec.picks]
        self.times, self.sfreq = self.analysis.spec.times(info.sfreq), info.sfreq
        self._onset = 0.0

    def phase(self):
        return self.rng.uniform(0, 2 * np.pi)

    def add(self, name, planted=None, *, after_s=3.0, bad=(), rest=None):
        """`planted` maps labels to what is added to their noise."""
        data = pink(self.rng, (len(self.labels), self.times.size), self.noise_uv)
        for label, wave in (planted or {}).items():
            data[self.labels.index(label)] += wave
        self._onset += after_s
        good = np.array([label not in bad for label in self.labels])
        return self.analysis.add(Epoch(name, self._onset, data, good, rest))

    def summary(self, final=True):
        return self.analysis.summary(final)

    def values(self):
        return jsonable(self.summary().values)
