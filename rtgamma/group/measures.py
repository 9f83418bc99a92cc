"""The measures that a group compares, and those that a result's JSON gives free of trial count."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from rtgamma.analysis.peaks import PeakWindow
from rtgamma.protocols.evoked.differences import mean_amplitude

GAMMA_SIZE, GAMMA_RATIO = "Gamma peak to peak (µV)", "Gamma ratio to prestimulus"
EARLY_BURST, LATE_BURST = "Early burst energy (µV²·ms)", "Late burst energy (µV²·ms)"
POWER, PHASE_LOCKING = "Power over neighbours (dB)", "Phase locking"
PHASE_CONSISTENCY = "Pairwise phase consistency"
TESTED_AS = {PHASE_LOCKING: PHASE_CONSISTENCY}  # the first grows as trials get fewer
_SUREST_P = 1e-9  # so that no one participant's normal score carries a test


def peak_amplitude(peak: str) -> str:
    return f"{peak} amplitude (µV)"


def peak_latency(peak: str) -> str:
    return f"{peak} latency (ms)"


def window_mean(peak: str) -> str:
    return f"{peak} mean amplitude (µV)"


def peak_windows(values: Mapping[str, Any]) -> list[PeakWindow]:
    if "peak_windows" in values:
        windows = values["peak_windows"].items()
        return [PeakWindow(name, each["sign"], tuple(each["span_s"])) for name, each in windows]
    # A result of 0.1.0 has them among its settings.
    names = (
        name for each in values.get("conditions", {}).values() for name in each.get("peaks", ())
    )
    return [
        PeakWindow(name, -1 if name.startswith("N") else 1, tuple(span_s))
        for name in dict.fromkeys(names)
        if (span_s := values["settings"].get(f"{name.lower()}_s"))
    ]


def without_single_trials(of_average: np.ndarray, of_trials: np.ndarray, n: int) -> np.ndarray:
    """The energy of an average of `n`, less the 1/n of its trials' own energy that is left in it.

    Of phases, whose own energy is 1, this is the pairwise phase consistency (Vinck et al. 2010).
    """
    return (n * of_average - of_trials) / (n - 1)


def channel_measures(
    channel: Mapping[str, Any], times: np.ndarray, windows: Sequence[PeakWindow]
) -> dict[str, float]:
    erp, n = np.array(channel.get("erp_uv") or [], float), channel.get("n_trials", 0)
    found: dict[str, Any] = {LATE_BURST: (channel.get("late_burst") or {}).get("energy")}
    if erp.size:
        found |= {window_mean(w.name): mean_amplitude(erp, times, w.span_s) for w in windows}
    if n > 1 and (db := channel.get("snr_db")) is not None:
        # The logarithm of a mean falls short by half that mean's relative variance.
        ratio = max(10 ** (db / 10), 1)
        found[POWER] = db + 10 / np.log(10) * (2 * ratio - 1) / (2 * n * ratio**2)
    if n > 1 and (locking := channel.get("itc")) is not None:
        found[PHASE_LOCKING] = locking
        found[PHASE_CONSISTENCY] = without_single_trials(locking**2, np.ones(()), n)
    return {name: float(x) for name, x in found.items() if x is not None and np.isfinite(x)}


def channel_controls(channel: Mapping[str, Any]) -> dict[str, float]:
    """By measure, a value that a resting rhythm leaves at 0: the rise over time without sound."""
    if (p_value := channel.get("rise_p")) is None:
        return {}
    return {POWER: -float(special.ndtri(np.clip(p_value, _SUREST_P, 1 - _SUREST_P)))}
