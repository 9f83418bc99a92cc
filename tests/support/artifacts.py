"""Continuous EEG in which brain, eyes and heart are known apart."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from devices.clock import regular_sample_times
from devices.source import Channel, SourceInfo
from rtgamma.core.events import Event
from rtgamma.core.montage import positions
from rtgamma.recording.model import Recording
from scripts.simulated_head import cap, pink, scalp_maps, shaped_noise, unit, whole_head


@dataclass
class Mixture:
    recording: Recording
    brain: np.ndarray
    eyes: np.ndarray
    heart: np.ndarray


def bumps(times, centres, sigma_s):
    nearest = centres[np.abs(times[:, None] - centres).argmin(axis=1)]
    return np.exp(-0.5 * ((times - nearest) / sigma_s) ** 2)


def mixture(
    seed, n_channels=24, seconds=80, sfreq=200.0, artifacts=True, eog_and_ecg=False, vep_uv=0.0
):
    """The brain has 40 Hz bursts at FCz after each marker, and with `vep_uv` a sharp VEP."""
    rng, labels, head = np.random.default_rng(seed), cap(n_channels), whole_head()
    xyz = np.array(list(positions(labels).values()))
    times = np.arange(round(seconds * sfreq)) / sfreq
    outward = unit(rng.normal(size=(60, 3)) + np.array([0, 0, 0.8]))
    outward[:2] = unit(np.array(list(positions(["FCz", "Oz"]).values())) - head.centre)
    maps = scalp_maps(labels, head.centre + 0.65 * head.radius * outward, outward, rng)
    maps /= np.abs(maps).max(axis=0)
    markers = np.arange(1, seconds - 1, 0.5)
    sources = 4 * shaped_noise(pink(fft.rfftfreq(len(times), 1 / sfreq)), (60, len(times)), rng)
    sources[0] += 2 * bumps(times, markers + 0.2, 0.06) * np.sin(2 * np.pi * 40 * times)
    sources[1] += vep_uv * bumps(times, markers + 0.1, 0.012)
    brain = maps @ sources + 0.5 * rng.normal(size=(n_channels, len(times)))

    blinks = bumps(times, np.cumsum(rng.uniform(2, 7, seconds // 2)), 0.07)
    gaze = rng.normal(size=seconds)[np.searchsorted(np.cumsum(rng.uniform(1, 5, seconds)), times)]
    gaze = np.convolve(gaze, np.full(round(0.04 * sfreq), 25 / sfreq), "same")
    near = np.exp(-np.linalg.norm(xyz - [0, 0.09, 0], axis=1) / 0.045)
    sideways = near**0.5 * xyz[:, 0]
    eyes = np.outer(150 * near / near.max(), blinks) + np.outer(
        40 * sideways / sideways.max(), gaze
    )
    pulse = np.cumsum(rng.normal(0.85, 0.04, 2 * seconds))
    ecg = bumps(times, pulse, 0.011) + 0.2 * bumps(times, pulse + 0.25, 0.04)
    heart = np.outer(25 * (xyz - head.centre) @ [-0.8, -0.3, -0.5] / head.radius, ecg)
    eyes, heart = eyes * artifacts, heart * artifacts

    samples = brain + eyes + heart + rng.normal(0, 5000, (n_channels, 1))
    channels = [Channel(label) for label in labels]
    if eog_and_ecg:
        eog = brain[near.argmax()] + artifacts * np.array([300 * blinks, 100 * gaze])
        samples = np.vstack([samples, eog, 800 * ecg + 10 * rng.normal(size=len(times))])
        channels += [Channel("VEOG", "eog"), Channel("HEOG", "eog"), Channel("ECG", "ecg")]
    info = SourceInfo("mixture", sfreq, tuple(channels), "gel", simulated=True)
    clock = regular_sample_times(len(times), sfreq)
    events = [Event(clock.times[0] + at, "reversal") for at in markers]
    return Mixture(Recording(Path("mixture"), info, samples, clock, events), brain, eyes, heart)
