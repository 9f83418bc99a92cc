"""The clinical preset's test beside Hotelling's T² and Rayleigh's, at equal false alarms.

Real people's click responses, at their real size, are planted in one channel of real EEG. Every
run has a response to the sound's onset; the runs that count false alarms have nothing else.

python -m scripts.benchmark_assr
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import signal, special

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import find_mains, remove_mains
from rtgamma.analysis.spectral.following import RunningFollowing
from rtgamma.analysis.stats.rayleigh import rayleigh_p
from rtgamma.protocols.catalog import load_protocol
from scripts.background_eeg import DATA
from scripts.click_responses import ClickResponse, load_click_responses
from scripts.planted_responses import onset_wave
from scripts.planted_runs import Background, load_backgrounds

SETTINGS = load_protocol("assr", preset="three-rates").settings
LOOKS = (20, 50, 150)  # trials
FALSE_ALARMS = 0.01
# The rivals' windows and tapers: the whole train, its steady part, and the same as rtgamma's.
RIVALS = {"0–500": (0.0, 0.5, 0.0), "200–500": (0.2, 0.5, 0.0), "150–550": (0.15, 0.55, 0.5)}
Key = tuple[float, int, str]  # rate, trials and test


def hotelling_p(amplitudes: np.ndarray) -> float:
    """The textbook's one-sample test of (n,) complex amplitudes."""
    points, n = np.array([amplitudes.real, amplitudes.imag]), amplitudes.size
    mean = points.mean(axis=1)
    t2 = n * mean @ np.linalg.solve(np.cov(points), mean)
    return float(special.fdtrc(2, n - 2, t2 * (n - 2) / (2 * (n - 1))))


def onset_response(times: np.ndarray) -> np.ndarray:
    gamma = np.exp(-(((times - 0.055) / 0.02) ** 2) / 2) * np.cos(2 * np.pi * 38 * times)
    return onset_wave(times) + gamma


def real_trials(
    person: Background, times: np.ndarray, n_runs: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(n_trials, n_runs, n_times) µV, and which are usable. Each run has its own onsets."""
    sfreq, eeg = person.info.sfreq, person.eeg
    if mains_hz := find_mains(eeg, sfreq):
        eeg = remove_mains(eeg, sfreq, mains_hz)
    shortest_s, longest_s = SETTINGS.gap_s
    periods = SETTINGS.duration_s + rng.uniform(shortest_s, longest_s, (max(LOOKS), n_runs))
    onsets = rng.integers(eeg.shape[1], size=n_runs) + (sfreq * periods.cumsum(axis=0)).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(eeg, times.size, axis=1)
    trials = windows[rng.integers(len(eeg), size=n_runs), onsets % windows.shape[1]]
    screen, good = ArtifactScreen(sfreq, person.info.electrodes), np.ones(n_runs, bool)
    return trials, np.array([screen.check(trial, good)[1] for trial in trials])


def p_values(
    trials: np.ndarray, usable: np.ndarray, times: np.ndarray, hz: float
) -> Iterator[tuple[Key, np.ndarray]]:
    running = RunningFollowing(times, SETTINGS.tested_s, lambda t: hz * t, trials.shape[1])
    for n, (trial, is_usable) in enumerate(zip(trials, usable, strict=True), 1):
        running.add(trial, is_usable)
        if n in LOOKS:
            state = running.state()
            counts = state.is_sustained & ~state.is_locked_before & np.isfinite(state.p)
            yield (hz, n, "rtgamma"), np.where(counts, state.p, 1)
    for window, (start_s, stop_s, tapered) in RIVALS.items():
        inside = (times >= start_s) & (times < stop_s)
        wave = signal.windows.tukey(inside.sum(), tapered) * np.exp(2j * np.pi * hz * times[inside])
        amplitudes = trials[..., inside] @ (wave - wave.mean())
        for n in LOOKS:
            runs = [z[kept] for z, kept in zip(amplitudes[:n].T, usable[:n].T, strict=True)]
            t2 = [hotelling_p(z) if z.size > 4 else 1 for z in runs]
            yield (hz, n, f"T² {window}"), np.array(t2)
            if tapered:
                locking = np.array([abs((z / abs(z)).sum()) / max(z.size, 1) for z in runs])
                yield (hz, n, f"Rayleigh {window}"), rayleigh_p(locking, usable[:n].sum(axis=0))


def person_p_values(
    person: Background, responses: Sequence[ClickResponse], rng: np.random.Generator
) -> Iterator[tuple[bool, Key, np.ndarray]]:
    """One run with each response, and one without, at each rate."""
    sfreq = person.info.sfreq
    times = np.arange(round(-0.4 * sfreq), round(0.6 * sfreq)) / sfreq
    trials, usable = real_trials(person, times, len(responses), rng)
    trials += onset_response(times)
    to_clicks = [response.to_clicks(sfreq) for response in responses]
    for hz in SETTINGS.rates_hz:
        clicks = np.arange(round(hz * SETTINGS.duration_s)) / hz
        steady = np.array([respond(clicks)(times) for respond in to_clicks])
        for is_planted in (False, True):
            for key, p in p_values(trials + is_planted * steady, usable, times, hz):
                yield is_planted, key, p


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=DATA.parent)
    shared, rng = parser.parse_args().shared, np.random.default_rng(0)
    responses = load_click_responses(shared / "click_responses")
    found: dict[Key, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for person in load_backgrounds(shared):
        for is_planted, key, p in person_p_values(person, responses, rng):
            found[key][is_planted].extend(p)
    print(f"Rate  Trials  Test               Runs  False at p < {FALSE_ALARMS}  Found at 1% false")
    for (hz, n, test), (null, planted) in sorted(found.items()):
        false = np.mean(np.array(null) < FALSE_ALARMS)
        detected = np.mean(np.array(planted) < np.quantile(null, FALSE_ALARMS))
        print(f"{hz:4g}  {n:6}  {test:17}  {len(null):4}  {false:17.1%}  {detected:17.0%}")


if __name__ == "__main__":
    main()
