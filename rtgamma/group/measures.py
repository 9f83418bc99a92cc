"""The measures that a group compares, and those that a result's JSON gives free of trial count."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from rtgamma.analysis.peaks import PeakWindow
from rtgamma.analysis.stats.phase_locking import ppc
from rtgamma.protocols.evoked.differences import mean_amplitude

GAMMA_SIZE, GAMMA_RATIO = "Gamma peak to peak (µV)", "Gamma ratio to prestimulus"
EARLY_BURST, LATE_BURST = "Early burst energy (µV²·ms)", "Late burst energy (µV²·ms)"
POWER, PHASE_LOCKING = "Power over neighbours (dB)", "Phase locking"
PHASE_CONSISTENCY = "Pairwise phase consistency"
IGF, REACTION_TIME, ACCURACY = "IGF (Hz)", "Reaction time (ms)", "Accuracy (%)"
TESTED_AS = {PHASE_LOCKING: PHASE_CONSISTENCY}  # the first grows as trials get fewer
_SUREST_P = 1e-9  # so that no one participant's normal score carries a test


def parts_of(values: Mapping[str, Any], key: str) -> dict[str, Mapping[str, Any]]:
    """A result's "conditions" or a condition's "channels", whatever a lab's paradigm put there."""
    parts = values.get(key)
    found = parts.items() if isinstance(parts, Mapping) else ()
    return {name: part for name, part in found if isinstance(part, Mapping)}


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
    conditions = parts_of(values, "conditions").values()
    names = (name for each in conditions for name in each.get("peaks", ()))
    return [
        PeakWindow(name, -1 if name.startswith("N") else 1, tuple(span_s))
        for name in dict.fromkeys(names)
        if (span_s := values["settings"].get(f"{name.lower()}_s"))
    ]


def without_single_trials(of_average: np.ndarray, of_trials: np.ndarray, n: int) -> np.ndarray:
    """An average's energy, less the 1/n of its `n` trials' own energy that is left in it."""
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
        # A mean of phase locking over a window cannot be corrected afterwards.
        found[PHASE_CONSISTENCY] = channel.get("ppc", ppc(locking, n))
    return {name: float(x) for name, x in found.items() if x is not None and np.isfinite(x)}


def key_presses(values: Mapping[str, Any]) -> Iterator[tuple[str, str, float, int]]:
    """Each measure, condition, value and its number of trials.

    The mean time is taken, since the median of a skewed sample rises as trials get fewer.
    """
    for name, own in parts_of(values.get("responses") or {}, "conditions").items():
        if own["rt_mean_ms"] is not None:
            yield REACTION_TIME, name, own["rt_mean_ms"], own["n_correct"]
        if own["n_trials"]:
            yield ACCURACY, name, 100 * own["n_correct"] / own["n_trials"], own["n_trials"]


def channel_controls(channel: Mapping[str, Any]) -> dict[str, float]:
    """By measure, a value that a resting rhythm leaves at 0: the rise over time without sound."""
    if (p_value := channel.get("rise_p")) is None:
        return {}
    return {POWER: -float(special.ndtri(np.clip(p_value, _SUREST_P, 1 - _SUREST_P)))}
