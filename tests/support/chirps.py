"""Chirp runs in white noise, fed straight to the paradigm's analysis."""

from dataclasses import replace

import numpy as np

from devices.source import Channel, SourceInfo
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context
from rtgamma.protocols.chirp import PARADIGM
from rtgamma.protocols.chirp.settings import ChirpSettings

CLICKS = ChirpSettings().clicks_s


def bell(hz, sigma=4.0):
    return lambda rate: np.exp(-(((rate - hz) / sigma) ** 2) / 2)


def follower(gain, size=0.5, delay=0.05, clicks=CLICKS):
    """A wave in step with the clicks, as large as `gain` at their rate."""

    def response(times):
        times = times - delay
        rate = np.interp(times, (clicks[1:] + clicks[:-1]) / 2, 1 / np.diff(clicks))
        return size * gain(rate) * np.sin(2 * np.pi * np.interp(times, clicks, range(len(clicks))))

    return response


def click_response(hz, sigma=4.0, size=0.5, delay=0.05):
    """To any clicks, a sum of one wave packet a click. Steady ones give `size` µV at `hz`."""
    sigma_s = 1 / (2 * np.pi * sigma)
    carrier = hz - sigma**2 / hz  # more clicks a second add up, which moves the peak upwards
    gain = hz * sigma_s * np.sqrt(2 * np.pi) * np.exp(-((sigma / hz) ** 2) / 2)

    def response(times, clicks=CLICKS):
        lags = times - delay - np.reshape(clicks, (-1, 1))
        packets = np.exp(-((lags / sigma_s) ** 2) / 2) * np.cos(2 * np.pi * carrier * lags)
        return size / gain * packets.sum(axis=0)

    return response


def closed_loop(analysis, n, response, *, seed=0):
    """Feeds a screening the clicks that it asks for until it ends; gives them, and its summary."""
    played, times = [tuple(CLICKS)], analysis.spec.times(250)
    for epoch in noisy_epochs(analysis, n, seed=seed):
        evoked = response(times, played[-1]) if response else 0
        analysis.add(replace(epoch, data=epoch.data + evoked, clicks_s=played[-1]))
        if (summary := analysis.summary(final=False)).finished:
            break
        played.append(summary.next_clicks_s or played[-1])
    return played, analysis.summary(final=True)


def chirp_analysis(labels=("FC3", "FC4"), sfreq=250, **settings):
    info = SourceInfo("test", sfreq, tuple(map(Channel, labels)))
    return PARADIGM.analysis(ChirpSettings(**settings), Context(info, tuple(range(len(labels)))))


def noisy_epochs(analysis, n, response=None, *, sfreq=250, gains=1.0, extra=None, seed=0):
    """Noise of 1 µV a sample; `extra(times, rng)` adds what differs from trial to trial."""
    rng, times = np.random.default_rng(seed), analysis.spec.times(sfreq)
    locked = np.reshape(gains, (-1, 1)) * response(times) if response else 0
    for number in range(n):
        data = rng.normal(size=(len(analysis.spec.picks), times.size)) + locked
        data += extra(times, rng) if extra else 0
        yield Epoch("chirp", 2.4 * number, data, np.ones(len(data), bool))


def summary_of(n, response=None, *, analysis=None, **options):
    analysis = analysis or chirp_analysis()
    for epoch in noisy_epochs(analysis, n, response, **options):
        analysis.add(epoch)
    return analysis.summary(final=True)


def igf_of(*args, **options):
    return summary_of(*args, **options).values["igf"]
