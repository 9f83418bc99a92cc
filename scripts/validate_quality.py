"""Plant each electrode fault in real EEG, and count what the quality monitor finds.

python -m scripts.validate_quality [--people development]
"""

import argparse
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgamma.online.quality import QualityMonitor
from scripts.background_eeg import DATA, Background, backgrounds
from scripts.planted_faults import FAULTS

DEVELOPMENT = {"subject101", "subject106", "subject1102", "subject1108", "subject1202", "p01"}
PIECE_S = 30
ONSETS_S = (5, 15)


@dataclass(frozen=True)
class Outcome:
    found: bool  # the overall verdict names the fault
    bad: bool
    delay_s: float  # until the live verdict names it
    flickers: bool  # the live verdict dropped it again while it lasted


def watch(
    background: Background, data: np.ndarray, electrodes: str
) -> tuple[QualityMonitor, list[tuple[float, list[tuple[str, ...]]]]]:
    """The monitor after `data`, and every channel's reasons at each tenth of a second."""
    monitor = QualityMonitor(background.labels, background.sfreq, electrodes)
    times, step = np.arange(data.shape[1]) / background.sfreq, round(background.sfreq / 10)
    shown = []
    for start in range(0, len(times), step):
        part = slice(start, start + step)
        monitor.push(data[:, part], times[part], np.zeros(len(times[part]), dtype=bool))
        shown.append((times[part][-1], monitor.reasons))
    return monitor, shown


def plant_each(
    background: Background, electrodes: str, rng: np.random.Generator
) -> dict[str, Outcome]:
    """One piece of the recording with each fault in turn, in a channel that lacks it."""
    n = round(PIECE_S * background.sfreq)
    start = rng.integers(background.data.shape[1] - n)
    clean = background.data[:, start : start + n]
    _, before = watch(background, clean, electrodes)
    outcomes = {}
    for name, fault in FAULTS.items():
        rows = rng.permutation(len(clean))
        free = [row for row in rows if not any(name in reasons[row] for _, reasons in before)]
        if not free:
            continue
        row, other = free[0], next(other for other in rows if other != free[0])
        onset = round(rng.uniform(*ONSETS_S) * background.sfreq)
        data = clean.copy()
        data[row, onset:] = fault(clean[row, onset:], clean[other, onset:], background.sfreq, rng)
        monitor, shown = watch(background, data, electrodes)
        verdict = monitor.overall()[background.labels[row]]
        named = np.array([name in reasons[row] for _, reasons in shown])
        first = int(named.argmax())
        outcomes[name] = Outcome(
            found=name in verdict["reasons"],
            bad=verdict["status"] == "bad",
            delay_s=shown[first][0] - onset / background.sfreq if named.any() else np.inf,
            flickers=bool(named.any() and not named[first:].all()),
        )
    return outcomes


def as_recorded(background: Background, electrodes: str) -> list[dict]:
    monitor = QualityMonitor(background.labels, background.sfreq, electrodes)
    times = np.arange(background.data.shape[1]) / background.sfreq
    monitor.push(background.data, times, np.zeros(len(times), dtype=bool))
    return list(monitor.overall().values())


def share_of_a_core(n_channels: int, sfreq: int, seconds: int = 20) -> float:
    data = np.random.default_rng(0).normal(0, 10, (n_channels, sfreq * seconds)).astype(np.float32)
    monitor = QualityMonitor([str(row) for row in range(n_channels)], sfreq, "gel")
    times, step = np.arange(data.shape[1]) / sfreq, sfreq // 50
    breaks, began = np.zeros(len(times), dtype=bool), time.process_time()
    for start in range(0, len(times), step):
        part = slice(start, start + step)
        monitor.push(data[:, part], times[part], breaks[part])
    return (time.process_time() - began) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--people", choices=("held-out", "development"), default="held-out")
    parser.add_argument("--pieces", type=int, default=4, help="of 30 s from each recording")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    outcomes, clean = defaultdict(list), []
    for background in backgrounds(args.data):
        if (background.person in DEVELOPMENT) != (args.people == "development"):
            continue
        clean += as_recorded(background, background.electrodes)
        for piece in range(args.pieces):
            electrodes = "unknown" if piece % 2 else background.electrodes
            for name, outcome in plant_each(background, electrodes, rng).items():
                outcomes[name].append(outcome)

    print("fault      planted  found  called bad  median delay  within 2 s  flickers")
    everything = [outcome for group in outcomes.values() for outcome in group]
    for name, group in [*((name, outcomes[name]) for name in FAULTS), ("all", everything)]:
        found, bad, delay, flickers = np.array([list(vars(one).values()) for one in group]).T
        print(
            f"{name:10} {len(group):7} {found.mean():6.1%} {bad.mean():11.0%} "
            f"{np.median(delay):11.1f} s {np.mean(delay <= 2.1):11.0%} {flickers.mean():9.0%}"
        )
    n_bad = sum(verdict["status"] == "bad" for verdict in clean)
    print(
        f"As recorded: {n_bad} of {len(clean)} channels bad ({n_bad / len(clean):.1%}), "
        f"{np.mean([verdict['bad_share'] for verdict in clean]):.1%} of their time."
    )
    for n_channels, sfreq in ((64, 1024), (128, 2048)):
        print(f"{n_channels} × {sfreq} Hz: {share_of_a_core(n_channels, sfreq):.1%} of a core")


if __name__ == "__main__":
    main()
