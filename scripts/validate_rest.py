"""The alpha peak: how often noise gives one, and how near it is to a planted one and to MNE's.

python -m scripts.validate_rest
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import rtgamma
from rtgamma.analysis.alpha_peak import fit_alpha, periodogram
from rtgamma.protocols.claims import RESULT_ALPHA
from scripts.background_eeg import DATA, Background, backgrounds, cap_backgrounds
from tests.support.resting import (
    PEAKLESS,
    SFREQ,
    coloured,
    multitaper_peak_hz,
    recording_of,
    rhythm,
)

N_NOISE_RUNS = 500
N_SEGMENTS = (10, 30, 150)
PLANTED_UV = (4.0, 8.0)
PLANTED_S = 62
POSTERIOR = ("P3", "Pz", "P4", "PO7", "PO8", "O1", "Oz", "O2")


def false_peaks(rng: np.random.Generator) -> None:
    for name, density in PEAKLESS.items():
        counts = []
        for n in N_SEGMENTS:
            found = 0
            for _ in range(N_NOISE_RUNS):
                noise = coloured(rng, density, 1, round(2 * SFREQ) * n).reshape(n, -1)
                loudness = rng.lognormal(0, 0.4, (n, 1))  # real EEG is not stationary
                fit = fit_alpha(*periodogram(noise * loudness, SFREQ), (7, 13))
                found += bool(fit and fit.rises and fit.p_value * fit.n_tests < RESULT_ALPHA)
            counts.append(f"{found} in {2 * n} s")
        print(f"Noise, {name}: peaks in {N_NOISE_RUNS} runs: {', '.join(counts)}")


def peak_hz(each: Background, data: np.ndarray) -> float | None:
    recording = recording_of(data, each.labels, each.sfreq)
    return rtgamma.analyze(recording, "rest")["alpha_peak_hz"]


def planted_peaks(rng: np.random.Generator, muse: list[Background]) -> None:
    for rms_uv in (0.0, *PLANTED_UV):
        errors = []
        for each in muse:
            data, hz = each.data[:, : round(PLANTED_S * each.sfreq)], rng.uniform(8, 12)
            found = peak_hz(each, data + rhythm(rng, hz, rms_uv, data.shape[1], each.sfreq))
            errors += [abs(found - hz)] if found else []
        line = f"{rms_uv:g} µV planted in 60 s of Muse EEG: a peak in {len(errors)} of {len(muse)}"
        if errors and rms_uv:
            line += f", off by {np.median(errors):.2f} Hz (median), {max(errors):.2f} Hz at most"
        print(line)


def real_peaks(resting: list[Background]) -> None:
    for each in resting:
        rows = [row for row, label in enumerate(each.labels) if label in POSTERIOR]
        theirs = multitaper_peak_hz(each.data[rows], each.sfreq)
        print(f"{each.device} {each.person}: {peak_hz(each, each.data)} Hz; MNE {theirs:.2f} Hz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    folder, rng = parser.parse_args().data, np.random.default_rng(0)
    real = list(backgrounds(folder))
    false_peaks(rng)
    planted_peaks(rng, [each for each in real if each.device == "muse"])
    files = sorted((folder / "background_unicorn").iterdir())  # named for the eyes' state
    dry = zip((each for each in real if each.device == "unicorn"), files, strict=True)
    real_peaks([replace(each, person=file.stem) for each, file in dry])
    real_peaks(list(cap_backgrounds(folder)))


if __name__ == "__main__":
    main()
