"""Checkerboard epochs from a simulated head with a known visual source.

The head differs from the one that dipoles are fitted in: its skull conducts half as well again,
and its electrodes are about 2 mm off their standard places.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import mne
import numpy as np
from scipy import fft

from devices.source import Channel, SourceInfo
from rtgamma.analysis.spatial.dipole import Sphere
from rtgamma.core.montage import positions
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.base import Context, KeptTrials

REVERSAL_S, REST_S, TRAIN = 0.5, 5.0, 10
BACKGROUND_UV, SENSOR_UV = 10.0, 0.5


def cap(n_channels: int) -> list[str]:
    """Evenly spread 10-05 sites, Oz first."""
    known = positions(mne.channels.make_standard_montage("biosemi64").ch_names)
    rows = ["AFp", "AFF", "FFC", "FCC", "CCP", "CPP", "PPO", "POO", "FFT", "FTT", "TTP", "TPP"]
    known |= positions(f"{row}{n}h" for row in rows for n in range(1, 9))
    known |= positions(["OI1h", "OI2h", "PO9", "PO10", "TP9", "TP10", "FT9", "FT10"])
    labels, xyz = list(known), np.array(list(known.values()))
    chosen = [labels.index("Oz")]
    while len(chosen) < n_channels:
        chosen.append(int(np.linalg.norm(xyz[:, None] - xyz[chosen], axis=2).min(axis=1).argmax()))
    return [labels[row] for row in chosen]


def scalp_maps(
    labels: list[str], places: np.ndarray, directions: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(n_channels, n_dipoles) by MNE's forward model, average-referenced."""
    head = whole_head()
    xyz = np.array(list(positions(labels).values())) + rng.normal(0, 0.0015, (len(labels), 3))
    with mne.use_log_level("error"):
        info = mne.create_info(labels, 1.0, "eeg")
        electrodes = dict(zip(labels, head.onto(xyz), strict=True))
        info.set_montage(mne.channels.make_dig_montage(electrodes, coord_frame="head"))
        model = mne.make_sphere_model(
            tuple(head.centre), head.radius, sigmas=(0.33, 1, 0.006, 0.33)
        )
        space = mne.setup_volume_source_space(pos={"rr": places, "nn": directions})
        gain = mne.make_forward_solution(info, None, space, model)["sol"]["data"]
    maps = np.einsum("cdk,dk->cd", gain.reshape(len(labels), -1, 3), directions)
    return maps - maps.mean(axis=0)


def whole_head() -> Sphere:
    return Sphere.through(np.array(list(positions(cap(64)).values())))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def shaped_noise(gain: np.ndarray, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    noise = fft.irfft(fft.rfft(rng.standard_normal(shape, np.float32)) * gain.astype("f"), shape[1])
    return noise / noise.std()


def pink(freqs: np.ndarray) -> np.ndarray:
    """Power falls as f^-1.5 above 2 Hz, with an alpha peak."""
    return (freqs > 0.3) * (2 + freqs) ** -0.75 * (1 + 2 * np.exp(-0.5 * (freqs - 10) ** 2))


@dataclass(frozen=True)
class SimulatedRun:
    kept: KeptTrials[Any]
    position: np.ndarray  # of the planted dipole, metres
    pattern: np.ndarray  # (n_channels,), 1 at its strongest electrode
    source: np.ndarray  # (n_reversals, n_times) µV there, on the epochs' times


def simulate_run(
    seed: int,
    n_channels: int = 128,
    n_blocks: int = 45,
    sfreq: float = 512.0,
    p100_uv: float = 10.0,
    gamma_uv: float = 1.0,
    n_others: int = 20,
) -> SimulatedRun:
    """A source with a VEP of varying size, and induced gamma of `gamma_uv` RMS, among others."""
    rng, labels, head = np.random.default_rng(seed), cap(n_channels), whole_head()
    outward = unit(rng.normal(size=(n_others + 1, 3)))
    outward[:, 2] = np.abs(outward[:, 2] + 0.3) - 0.3
    outward[0] = [rng.uniform(-0.3, 0.3), -1, rng.uniform(0, 0.4)]
    places = head.centre + unit(outward) * head.radius * rng.uniform(0.55, 0.75, (len(outward), 1))
    directions = unit(unit(outward) + 0.5 * rng.normal(size=outward.shape))
    maps = scalp_maps(labels, places, directions, rng)
    pattern = maps[:, 0] / maps[np.abs(maps[:, 0]).argmax(), 0]
    background = maps[:, 1:] * BACKGROUND_UV / np.linalg.norm(maps[:, 1:], axis=1).mean()
    # Gaussian sources with one spectrum can be mixed from as few as there are channels.
    background = np.linalg.qr(background.T).R.T.astype(np.float32)

    spec = EpochSpec(-0.5, 0.75, tuple(range(n_channels)), rest_s=REST_S)
    window = np.round(spec.times(sfreq) * sfreq).astype(int)
    times = np.arange(round((REST_S + TRAIN * REVERSAL_S + 1) * sfreq)) / sfreq - REST_S
    freqs, n = fft.rfftfreq(len(times), 1 / sfreq), len(times)
    gamma_band = np.exp(-0.5 * ((freqs - rng.uniform(40, 70)) / 5) ** 2)
    waves = ((0.072, 0.010, -0.3), (rng.uniform(0.09, 0.11), 0.013, 1.0), (0.145, 0.018, -0.6))
    epochs, truth = [], []
    for block in range(n_blocks):
        source = 0.2 * p100_uv * shaped_noise(pink(freqs), (1, n), rng)[0]
        stimulated = (times >= 0) & (times < TRAIN * REVERSAL_S)
        source += gamma_uv * stimulated * shaped_noise(gamma_band, (1, n), rng)[0]
        for onset in REVERSAL_S * np.arange(TRAIN):
            size = p100_uv * rng.lognormal(0, 0.25)
            for latency, sigma, share in waves:
                source += size * share * np.exp(-0.5 * ((times - onset - latency) / sigma) ** 2)
        eeg = background @ shaped_noise(pink(freqs), (background.shape[1], n), rng)
        eeg += np.outer(pattern, source)
        eeg += SENSOR_UV * rng.standard_normal(eeg.shape, np.float32)
        for place in range(TRAIN):
            marker = round((REST_S + place * REVERSAL_S) * sfreq)
            name, rest = ("reversal", None) if place else ("onset", eeg[:, :marker])
            data = eeg[:, marker + window[0] : marker + window[-1] + 1]
            onset = 15.0 * block + place * REVERSAL_S
            epochs.append(Epoch(name, onset, data, np.ones(n_channels, bool), rest))
            truth += [source[marker + window]] if place else []

    info = SourceInfo("simulated head", sfreq, tuple(map(Channel, labels)), "gel", simulated=True)
    settings: Any = SimpleNamespace(reversal_s=REVERSAL_S)
    kept = KeptTrials(settings, Context(info), spec, epochs)
    return SimulatedRun(kept, places[0], pattern, np.array(truth))
