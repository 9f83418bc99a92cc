"""Fits the IGF estimator's prior to real people's click responses.

    python -m scripts.fit_click_prior FOLDER rtgamma/analysis/igf/click_prior.json

The file holds the leading eigenvectors of their pooled second moments, and no one's waveform.
"""

import argparse
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from rtgamma.analysis.igf.prior import RealShapes
from scripts.click_responses import ClickResponse, load_click_responses

SEED = 0
STEP_S, LENGTH_S, OVERSAMPLING = 0.002, 0.24, 4
RANK = 20
# The 50 slow responses have their authors' mains filter in them, a hole over 44–56 Hz. Copies
# that are up to a fifth faster or slower spread it over 36–68 Hz, and stand for other latencies.
N_COPIES, MOST_STRETCH = 24, 0.2
STUDY_SHARES = {"fast": 0.3, "slow": 0.7}  # four people, but with no hole and at the chirp's rates
LEVELLED_HZ = np.arange(30, 60.5)  # each response counts alike here
FITTED_HZ = np.arange(20, 80, 0.5)


def fit_prior(responses: Sequence[ClickResponse]) -> RealShapes:
    rng, n_in_study = np.random.default_rng(SEED), Counter(each.study for each in responses)
    lags = np.arange(0, LENGTH_S, STEP_S)
    fine = np.arange(lags.size * OVERSAMPLING) * STEP_S / OVERSAMPLING
    copies = []
    for response in responses:
        strata = (np.arange(N_COPIES) + rng.random(N_COPIES)) / N_COPIES
        for stretch in np.exp(MOST_STRETCH * (2 * strata - 1)):
            stretched = np.interp(fine * stretch, response.lags_s, response.uv, right=0)
            copy = signal.resample_poly(stretched, 1, OVERSAMPLING)
            size = np.linalg.norm(_tuning(LEVELLED_HZ, lags) @ copy)
            weight = STUDY_SHARES[response.study] / n_in_study[response.study]
            copies.append(copy * np.sqrt(weight) / size)
    curves = _tuning(FITTED_HZ, lags) @ np.transpose(copies)
    mixes = np.linalg.svd(np.vstack([curves.real, curves.imag]), full_matrices=False)[2][:RANK]
    shapes = mixes @ np.array(copies)
    # LAPACK's signs differ between builds.
    shapes *= np.sign(shapes[np.arange(RANK), np.abs(shapes).argmax(axis=1)])[:, None]
    return RealShapes(STEP_S, (shapes / np.abs(shapes).max()).round(4))


def _tuning(rates_hz: np.ndarray, lags_s: np.ndarray) -> np.ndarray:
    return rates_hz[:, None] * np.exp(-2j * np.pi * np.outer(rates_hz, lags_s))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="that holds fast_clicks.csv and slow_clicks.csv")
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    prior = fit_prior(load_click_responses(args.folder))
    stored = {
        "fitted_to": "de la Torre, Valderrama et al. (2022), JASA 151:3745; the UHEAL study",
        "step_s": prior.step_s,
        "shapes": prior.shapes.tolist(),
    }
    args.out.write_text(json.dumps(stored, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
