"""Train the gamma-status network on planted responses, and write its weights.

The paper's expert-rated training set is not public. Every background here is synthetic, so
every real recording is one that the network has not seen.

    python -m scripts.train_gamma_status rtgamma/analysis/gamma_status/network.json
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.neural_network import MLPClassifier

from rtgamma.analysis.gamma_status.decision import network_inputs
from rtgamma.analysis.gamma_status.features import (
    BAND_HZ,
    EARLY_S,
    early_gamma_features,
    gamma_band,
)
from rtgamma.analysis.spectral.sharp_waves import SharpWaveFinder

SFREQ = 250.0
TIMES = np.arange(-300, 301) / SFREQ
FINDER = SharpWaveFinder(SFREQ, TIMES, EARLY_S, BAND_HZ)
N_TRIALS = 20  # enough to show the finder the noise


def background(rng: np.random.Generator) -> np.ndarray:
    """Trials of noise, from steep to rising spectra, whose average has 1 µV RMS in the band."""
    hz = np.fft.rfftfreq(len(TIMES), 1 / SFREQ).clip(1)
    beta = rng.uniform(0, 2) * np.exp(-(((hz - rng.uniform(18, 28)) / 4) ** 2))
    shape = (hz / 37) ** rng.uniform(-1.25, 0.5) + beta
    white = rng.standard_normal((N_TRIALS, len(TIMES)))
    noise = np.fft.irfft(shape * np.fft.rfft(white), len(TIMES))
    return noise / gamma_band(noise.mean(axis=0), TIMES).std()


def bump(latency_s: float, sigma_s: float) -> np.ndarray:
    return np.exp(-((TIMES - latency_s) ** 2) / (2 * sigma_s**2))


def example(rng: np.random.Generator, present: bool) -> np.ndarray:
    """The network's inputs for one average. Both classes have an N100, and half a sharp wave."""
    trials = background(rng)
    trials -= rng.uniform(0, 60) * bump(rng.uniform(0.08, 0.13), rng.uniform(0.018, 0.03))
    if rng.random() < 0.5:
        trials += rng.uniform(-60, 60) * bump(rng.uniform(0.03, 0.18), rng.uniform(0.005, 0.016))
    if present:
        carrier = np.cos(2 * np.pi * (rng.uniform(28, 46) * TIMES + rng.random()))
        envelope = bump(rng.uniform(0.03, 0.12), rng.uniform(0.015, 0.04))
        trials += np.exp(rng.uniform(np.log(1.5), np.log(8))) * envelope * carrier
    average = trials.mean(axis=0) - FINDER.of_trials(FINDER.spectrum(trials)).waveform(TIMES)
    features = early_gamma_features(gamma_band(average, TIMES))
    assert features is not None
    return network_inputs(features)


def train(n_examples: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    present = np.arange(n_examples) % 2 == 0
    inputs = np.array([example(rng, label) for label in present])
    network = MLPClassifier((30, 15), activation="tanh", alpha=0.1, max_iter=500, random_state=seed)
    network.fit(inputs, present)
    # A logistic output of z is a tanh output of z / 2, on a scale from −1 to +1.
    layers = zip(network.coefs_, network.intercepts_, (1, 1, 0.5), strict=True)
    return {
        "trained_on": "synthetic bursts, sharp waves and noise, by scripts/train_gamma_status.py",
        "seed": seed,
        "n_examples": n_examples,
        "training_accuracy": round(network.score(inputs, present), 3),
        "layers": [
            {"weights": (weights * k).round(5).tolist(), "biases": (biases * k).round(5).tolist()}
            for weights, biases, k in layers
        ],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path)
    parser.add_argument("--examples", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=2006)
    args = parser.parse_args()
    trained = train(args.examples, args.seed)
    args.out.write_text(json.dumps(trained) + "\n", encoding="utf-8")
    print(f"{trained['training_accuracy']:.1%} right on {args.examples} training examples")


if __name__ == "__main__":
    main()
