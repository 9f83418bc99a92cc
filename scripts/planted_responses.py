"""Three invented responses to clicks with a narrow peak, for planting in real EEG.

They share no formula with the estimator, though its prior has narrow resonances too. Each planting
draws its own widths and constants, so no two simulated people share a shape.
"""

from collections.abc import Callable

import numpy as np

# Seconds from the sound's start (n,) to one trial's response (n,), of size about 1 at the IGF.
Response = Callable[[np.ndarray], np.ndarray]


def _after_each_click(
    times: np.ndarray, clicks: np.ndarray, sizes: np.ndarray, kernel: Response
) -> np.ndarray:
    lags = np.arange(0, 0.3, 0.0001)
    return sizes @ np.interp(times - clicks[:, None], lags, kernel(lags), left=0, right=0)


def _size_at_resonance(kernel: Response, igf: float) -> float:
    lags = np.arange(0, 0.3, 0.0001)
    return float(2 * igf * abs(kernel(lags) @ np.exp(-2j * np.pi * igf * lags)) * 0.0001)


def ringing(clicks: np.ndarray, igf: float, rng: np.random.Generator) -> Response:
    """Each click starts a damped sine, and these add up."""
    decay_s = rng.uniform(0.02, 0.05)

    def kernel(lags: np.ndarray) -> np.ndarray:
        return np.exp(-lags / decay_s) * np.sin(2 * np.pi * igf * lags)

    sizes = np.ones(clicks.size) / _size_at_resonance(kernel, igf)
    grid = np.arange(0, clicks[-1] + 0.3, 0.0002)
    wave = _after_each_click(grid, clicks, sizes, kernel)
    return lambda times: np.interp(times, grid, wave, left=0, right=0)


def following(clicks: np.ndarray, igf: float, rng: np.random.Generator) -> Response:
    """A sine that keeps step with the clicks, under a gain that peaks at the IGF."""
    sigma_hz, floor, shift = rng.uniform(3, 7), rng.uniform(0, 0.3), rng.uniform(0, 2 * np.pi)
    rates = 1 / np.diff(clicks)

    def response(times: np.ndarray) -> np.ndarray:
        interval = (np.searchsorted(clicks, times, "right") - 1).clip(0, rates.size - 1)
        gain = floor + (1 - floor) * np.exp(-0.5 * ((rates[interval] - igf) / sigma_hz) ** 2)
        wave = np.sin(2 * np.pi * (times - clicks[interval]) * rates[interval] + shift)
        return gain * wave * (times >= 0) * (times < clicks[-1])

    return response


def adapting(clicks: np.ndarray, igf: float, rng: np.random.Generator) -> Response:
    """A burst after each click, which tires with use. Each trial has its own delay and size."""
    length_s, cost = rng.uniform(0.07, 0.16), rng.uniform(0.01, 0.05)
    recovery_s, jitter_s = rng.uniform(0.4, 1.2), rng.uniform(0.001, 0.003)

    def kernel(lags: np.ndarray) -> np.ndarray:
        envelope = np.sin(np.pi * np.minimum(lags / length_s, 1) ** 0.7) ** 2
        return envelope * np.cos(2 * np.pi * igf * lags)

    resources = [1.0]
    for interval in np.diff(clicks):
        resources.append(1 - (1 - resources[-1] * (1 - cost)) * np.exp(-interval / recovery_s))
    sizes = np.array(resources) / np.mean(resources) / _size_at_resonance(kernel, igf)
    grid = np.arange(0, clicks[-1] + 0.3, 0.0002)
    wave = _after_each_click(grid, clicks, sizes, kernel)

    def response(times: np.ndarray) -> np.ndarray:
        late = times - rng.normal(0, jitter_s)
        return rng.gamma(9, 1 / 9) * np.interp(late, grid, wave, left=0, right=0)

    return response


def onset_wave(times: np.ndarray) -> np.ndarray:
    """The slow N1–P2 in µV that any sound's start evokes."""
    n1, p2 = (times - 0.1) / 0.02, (times - 0.18) / 0.035
    return -6 * np.exp(-(n1**2) / 2) + 5 * np.exp(-(p2**2) / 2)


MODELS = {"ringing": ringing, "following": following, "adapting": adapting}
