"""How often the mains tracker names the right frequency in real EEG, and one in plain noise.

python -m scripts.validate_mains
"""

import argparse
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rtgamma.analysis.mains import MainsTracker
from scripts.background_eeg import DATA, backgrounds

EPOCH_S = (0.8, 2.3, 4.0)
N_EPOCHS = 60
N_NOISE_RUNS = 50
NOISE_SFREQ = 250.0


def decision(epochs: Iterable[np.ndarray], sfreq: float) -> float | None:
    tracker = MainsTracker(sfreq)
    for epoch in epochs:
        tracker.observe(epoch)
    return tracker.hz


def cut(data: np.ndarray, n_times: int) -> list[np.ndarray]:
    starts = range(0, data.shape[1] - n_times + 1, n_times)
    return [data[:, start : start + n_times] for start in starts[:N_EPOCHS]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    recordings = list(backgrounds(parser.parse_args().data))
    rng = np.random.default_rng(0)
    for seconds in EPOCH_S:
        found: dict[str, Counter[float | None]] = {}
        for each in recordings:
            epochs = cut(each.data, round(seconds * each.sfreq))
            found.setdefault(each.device, Counter())[decision(epochs, each.sfreq)] += 1
        for n_channels in (4, 64):
            shape = (n_channels, round(seconds * NOISE_SFREQ))
            found[f"noise, {n_channels} channels"] = Counter(
                decision((rng.normal(size=shape) for _ in range(N_EPOCHS)), NOISE_SFREQ)
                for _ in range(N_NOISE_RUNS)
            )
        for name, counts in found.items():
            listed = ", ".join(f"{hz or 'none'}: {n}" for hz, n in counts.most_common())
            print(f"{seconds} s epochs, {name}: {listed}")


if __name__ == "__main__":
    main()
