"""Epochs and files for the paradigms in which the EEG follows a sound's rhythm."""

import mne
import numpy as np
from scipy import signal

from devices.source import Channel, SourceInfo
from rtgamma.core.timing import StimulusTiming
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context
from scripts.click_responses import load_click_responses
from scripts.planted_responses import onset_wave


def analysis_of(protocol, labels=("FCz", "Pz"), sfreq=250.0, **context):
    info = SourceInfo("test", sfreq, tuple(map(Channel, labels)), "gel")
    context = Context(info, **{"timing": StimulusTiming(0.1), **context})
    return protocol.paradigm.analysis(protocol.settings, context)


def fed(analysis, name, n_trials, response=np.zeros_like, sfreq=250.0, noise_uv=2.0):
    """Add red noise of changing level, with `response(times)` on the first channel; return it."""
    rng, times = np.random.default_rng(n_trials), analysis.spec.times(sfreq)
    white = rng.normal(0, noise_uv, (n_trials, len(analysis.spec.picks), times.size))
    trials = signal.lfilter([1], [1, -0.9], white) * rng.uniform(0.7, 1.4, (n_trials, 1, 1))
    trials[:, 0] += response(times)
    for number, data in enumerate(trials):
        assert analysis.add(Epoch(name, 4.0 * number, data, np.ones(len(data), bool))) is None
    return trials


def mne_morlet(trials, freqs, n_cycles, output, sfreq=250.0):
    """At every second sample, as the maps are."""
    options = {"zero_mean": True, "output": output, "decim": 2}
    return mne.time_frequency.tfr_array_morlet(trials, sfreq, freqs, n_cycles, **options)


def real_response(shared_data, sfreq):
    """A function of the clicks and the times: one real person's response, with an N1 and a P2."""
    person = load_click_responses(shared_data.parent / "click_responses")[0]
    return lambda clicks, times: person.to_clicks(sfreq)(clicks)(times) + onset_wave(times)


def exported(path, background, interval_s, marker, response=np.zeros_like):
    """Real EEG as MNE writes it, with markers at a fixed interval, and `response` at Fz and Cz."""
    sfreq, data = background.sfreq, background.data.copy()
    times = np.arange(round(2.5 * sfreq)) / sfreq
    starts = np.arange(2 * sfreq, data.shape[1] - 3 * sfreq, round(interval_s * sfreq)).astype(int)
    rows, wave = np.isin(background.labels, ["Fz", "Cz"]), response(times)
    for start in starts:
        data[rows, start : start + times.size] += wave
    info = mne.create_info(list(background.labels), sfreq, "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations(starts / sfreq, 0, marker))
    mne.export.export_raw(path, raw, verbose="error")
    return path
