"""Gamma status on responses planted in real EEG, none of which the network was trained on.

python -m scripts.validate_gamma_status
"""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.gamma_status.decision import ABSENT, PRESENT, UNCLASSIFIABLE, decide
from rtgamma.analysis.gamma_status.features import BAND_HZ, EARLY_S, gamma_band
from rtgamma.analysis.mains import remove_mains, without_trend
from rtgamma.analysis.spectral.sharp_waves import SharpWaveFinder
from scripts.background_eeg import DATA, Background, backgrounds

N_TRIALS = 150
SITES = {"muse": ("TP9", "TP10"), "unicorn": ("Fz", "Cz"), "gel": ("Cz",)}
# "1–2 µV" is peak to peak in the paper; it is planted as an amplitude too.
SIZES = {"none": (0, 0), "1–2 µV p-p": (1, 2), "2–4 µV p-p": (2, 4)}


def quiet_trials(background: Background, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Epochs at random times that pass the artifact screen.

    They may overlap, since the recordings are short, but their early windows never do.
    """
    data = background.data[[background.labels.index(site) for site in SITES[background.device]]]
    gaps = rng.uniform(0.6, 1.2, data.shape[1]) * background.sfreq
    starts = np.cumsum(gaps).astype(int)
    starts = starts[starts < data.shape[1] - len(times)]
    screen, kept = ArtifactScreen(background.sfreq, background.electrodes), []
    for start in starts:
        raw = without_trend(data[:, start : start + len(times)])
        epoch = remove_mains(raw, background.sfreq, 60 if background.device == "muse" else 50)
        reason, usable = screen.check(epoch, np.ones(len(epoch), dtype=bool))
        if reason is None:
            kept.append(epoch[usable].mean(axis=0))
    return np.array(kept)


def response(times: np.ndarray, size_uv: float, rng: np.random.Generator) -> np.ndarray:
    """An N100 and a burst of `size_uv` peak to peak, in one of three shapes."""
    since = (times - rng.uniform(0, 0.03)).clip(0)
    envelope = [
        np.sin(np.pi * (since / rng.uniform(0.09, 0.15)).clip(max=1)) ** 2,
        since**2 * np.exp(-since / rng.uniform(0.015, 0.025)),
        np.exp(-((times - rng.uniform(0.05, 0.1)) ** 2) / (2 * rng.uniform(0.02, 0.03) ** 2)),
    ][rng.integers(3)]
    burst = envelope * np.sin(2 * np.pi * (rng.uniform(30, 45) * times + rng.random()))
    n100 = -rng.uniform(3, 12) * np.exp(-((times - 0.1) ** 2) / (2 * 0.022**2))
    return n100 + size_uv * burst / np.ptp(burst)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for background in backgrounds(args.data):
        times = np.arange(-1.2, 1.2, 1 / background.sfreq)
        finder = SharpWaveFinder(background.sfreq, times, EARLY_S, BAND_HZ)
        for _ in range(20 if background.device == "gel" else 3):
            trials = quiet_trials(background, times, rng)
            trials = rng.permutation(trials)[:N_TRIALS]
            for name, (low, high) in SIZES.items():
                planted = trials + response(times, rng.uniform(low, high), rng)
                waves = finder.of_trials(finder.spectrum(planted)).waveform(times)
                decision = decide(gamma_band(planted, times), gamma_band(waves, times))
                outcome = [decision.status, *["p ≤ 0.05"] * ((decision.p_value or 1) <= 0.05)]
                counts[name, background.device].update(outcome)
                counts[name, "all"].update(outcome)

    print("planted     background    G+    G−  unclassifiable  permutation p ≤ 0.05")
    for name in SIZES:
        for device in (*SITES, "all"):
            found = counts[name, device]
            print(
                f"{name:11} {device:10} {found[PRESENT]:5} {found[ABSENT]:5} "
                f"{found[UNCLASSIFIABLE]:15} {found['p ≤ 0.05']:21}"
            )
    none, *sizes = (counts[name, "all"] for name in SIZES)
    for name, found in zip(list(SIZES)[1:], sizes, strict=True):
        right, wrong = none[ABSENT] + found[PRESENT], none[PRESENT] + found[ABSENT]
        abstained = none[UNCLASSIFIABLE] + found[UNCLASSIFIABLE]
        print(
            f"{name} against none: {right / (right + wrong):.1%} right among the classified, "
            f"{abstained / (right + wrong + abstained):.0%} unclassifiable"
        )


if __name__ == "__main__":
    main()
