"""TFCA on random mixtures of three known components, and on averages of noise.

python -m scripts.validate_tfca [--mixtures N] [--figure FILE.png]
"""

import argparse
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from rtgamma.analysis.tfca.decompose import Decomposition, tfca

SFREQ = 256.0
TIMES = np.arange(512) / SFREQ
FREQS = np.arange(256) * SFREQ / 512


@dataclass(frozen=True)
class Known:
    analytic: np.ndarray
    hz: np.ndarray  # the instantaneous frequency


def known(rng: np.random.Generator, centre_s: float, sigma_s: float, hz: np.ndarray) -> Known:
    envelope = rng.uniform(0.5, 1.5) * np.exp(-0.5 * ((TIMES - centre_s) / sigma_s) ** 2)
    phase = 2 * np.pi * (np.cumsum(hz) / SFREQ + rng.random())
    return Known(envelope * np.exp(1j * phase), hz)


def curved_ridge(rng: np.random.Generator) -> Known:
    centre, sigma = rng.uniform(0.8, 1.2), rng.uniform(0.15, 0.25)
    x = np.clip((TIMES - centre) / (2 * sigma), -1.5, 1.5)
    shapes = [2 * x**2 - 1, np.sin(np.pi * x), 2 * np.cos(np.pi * x / 1.5), np.exp(x) - 1.5]
    swing = rng.choice([-1, 1]) * rng.uniform(6, 12)
    return known(rng, centre, sigma, rng.uniform(45, 75) + swing * shapes[rng.integers(4)])


def straight_ridge(rng: np.random.Generator, hz_per_s: float, sigma_s: float) -> Known:
    centre = rng.uniform(3 * sigma_s + 0.1, 1.9 - 3 * sigma_s)
    return known(rng, centre, sigma_s, rng.uniform(10, 105) + hz_per_s * (TIMES - centre))


def footprint(part: Known) -> np.ndarray:
    """Where a component's spectrogram (σ = 40 ms) is within 20 dB of its peak, (freqs, times)."""
    window = signal.windows.gaussian(91, 0.04 * SFREQ)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(part.analytic, 45), 91)
    power = np.abs(np.fft.fft(frames * window, 512)[:, :256].T) ** 2
    return power > 0.01 * power.max()


def mixture(seed: int) -> list[Known]:
    """A curved ridge, a chirp and a burst that keep apart, as the method assumes."""
    rng = np.random.default_rng(seed)
    parts = [curved_ridge(rng)]
    taken = footprint(parts[0])
    taken[[0, -1]] = True  # 0 Hz and the Nyquist frequency
    while len(parts) < 3:
        if len(parts) == 1:
            slope, sigma = rng.choice([-1, 1]) * rng.uniform(15, 80), rng.uniform(0.08, 0.2)
        else:
            slope, sigma = 0.0, rng.uniform(0.025, 0.1)
        part = straight_ridge(rng, slope, sigma)
        cells = footprint(part)
        if not (cells & taken).any():
            parts.append(part)
            taken |= cells
    return parts


def wigner(analytic: np.ndarray) -> np.ndarray:
    """The Wigner distribution from its definition, on (FREQS, TIMES)."""
    padded, lags = np.pad(analytic, 128), np.fft.fftfreq(256, 1 / 256).astype(int)
    centres = np.arange(len(analytic))[:, None] + 128
    products = padded[centres + lags] * padded[centres - lags].conj()
    return 2 / SFREQ * np.fft.fft(products).real.T


def score(parts: list[Known], found: Decomposition) -> tuple[list[float], float]:
    """Each part's best correlation, and the cross-terms' energy under the Wigner's in dB.

    Cross-terms are all that lies outside the parts' footprints. Both maps have the same scale.
    """
    correlations = [
        max(np.corrcoef(part.analytic.real, each.analytic.real)[0, 1] for each in found.components)
        for part in parts
    ]
    outside = ~ndimage.binary_fill_holes(np.any([footprint(part) for part in parts], axis=0))
    reference = wigner(np.sum([part.analytic for part in parts], axis=0))
    ratio = np.sum(reference[outside] ** 2) / np.sum(found.distribution[outside] ** 2)
    return correlations, float(10 * np.log10(ratio))


def noise_trials(rng: np.random.Generator, n_trials: int) -> np.ndarray:
    """Red noise of about 10 µV, tapered like an ERP's epochs."""
    noise = signal.lfilter([3.0], [1, -0.95], rng.normal(size=(n_trials, len(TIMES))))
    return noise * signal.windows.tukey(len(TIMES), 0.2)


def draw(path: Path, n_mixtures: int) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.2 * n_mixtures, 6), layout="constrained")
    for seed, column in enumerate(figure.subplots(2, n_mixtures, sharex=True, sharey=True).T):
        total = np.sum([part.analytic for part in mixture(seed)], axis=0)
        maps = {"Wigner": wigner(total), "TFCA": tfca(total.real, SFREQ, FREQS).distribution}
        limit = maps["TFCA"].max() / 2
        for axes, (name, values) in zip(column, maps.items(), strict=True):
            axes.pcolormesh(TIMES, FREQS, values, cmap="RdBu_r", vmin=-limit, vmax=limit)
            axes.set(title=f"{name}, simulated mixture {seed}", xlabel="Time (s)", ylabel="Hz")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mixtures", type=int, default=40)
    parser.add_argument("--figure", type=Path, help="draw the first five mixtures")
    args = parser.parse_args()
    print("All signals are simulated.")
    for name, noise_share in (("no noise", 0.0), ("white noise at 10 dB SNR", 10**-0.5)):
        started, rows = time.process_time(), []
        for seed in range(args.mixtures):
            parts = mixture(seed)
            total = np.sum([part.analytic.real for part in parts], axis=0)
            noise = noise_share * total.std() * np.random.default_rng(seed).normal(size=len(total))
            found = tfca(total + noise, SFREQ, FREQS)
            correlations, under_db = score(parts, found)
            rows.append((min(correlations), under_db, len(found.components)))
        r, db, counts = np.array(rows).T
        print(
            f"{name}: {np.sum((r >= 0.95) & (db >= 20))} of {len(r)} meet both; lowest r "
            f"{r.min():.3f} (median {np.median(r):.3f}); cross-terms {db.min():.0f} dB under at "
            f"worst (median {np.median(db):.0f}); exactly three components in "
            f"{np.sum(counts == 3)}; {(time.process_time() - started) / len(r):.2f} CPU s each"
        )
    rng, n_null = np.random.default_rng(0), 5 * args.mixtures
    false = sum(bool(tfca(noise_trials(rng, 30), SFREQ, FREQS).components) for _ in range(n_null))
    print(f"averages of 30 noise trials with any component: {false} of {n_null} (nominal 1%)")
    if args.figure:
        draw(args.figure, 5)


if __name__ == "__main__":
    main()
