"""Real people's responses to one click, from two public studies.

fast_clicks.csv: de la Torre, Valderrama et al. (2022), JASA 151:3745. slow_clicks.csv: the UHEAL
study. Neither states a licence, so the waveforms are not part of the project.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from scripts.planted_responses import Response

STUDIES = ("fast", "slow")
_PASSED, _ANTI_ALIAS_TAPS = 0.42, 201  # as a share of the sampling rate


@dataclass(frozen=True, eq=False)
class ClickResponse:
    study: str
    person: str
    lags_s: np.ndarray
    uv: np.ndarray

    def amplitude_uv(self, rates_hz: np.ndarray) -> np.ndarray:
        """Of the steady wave that clicks at each rate would sustain."""
        waves = np.exp(-2j * np.pi * np.outer(rates_hz, self.lags_s))
        return 2 * rates_hz * np.abs(waves @ self.uv) * self.lags_s[1]

    def to_clicks(self, sfreq: float) -> Callable[[np.ndarray], Response]:
        """The response to any clicks, less what an amplifier that samples at `sfreq` removes."""
        step_s = self.lags_s[1]
        taps = signal.firwin(_ANTI_ALIAS_TAPS, _PASSED * sfreq, fs=1 / step_s)
        uv = np.convolve(self.uv, taps)
        lags_s = (np.arange(uv.size) - taps.size // 2) * step_s

        def summed(clicks_s: np.ndarray, times: np.ndarray) -> np.ndarray:
            return np.interp(times - clicks_s[:, None], lags_s, uv, left=0, right=0).sum(axis=0)

        return lambda clicks_s: partial(summed, clicks_s)


def load_click_responses(folder: Path) -> list[ClickResponse]:
    found = []
    for study in STUDIES:
        table = np.genfromtxt(folder / f"{study}_clicks.csv", delimiter=",", names=True)
        time, *columns = table.dtype.names or ()
        found += [
            ClickResponse(study, column.partition("_")[0], table[time] / 1000, table[column])
            for column in columns
        ]
    return found
