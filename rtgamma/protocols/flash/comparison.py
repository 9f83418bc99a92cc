"""`--with comparison`: the flash paper's sweep through MBFA and three other methods."""

from typing import Any

import numpy as np

from rtgamma.analysis.spectral import sweep
from rtgamma.core.panels import Line, LinePanel, MapPanel, Panel, TablePanel
from rtgamma.protocols.base import KeptTrials, Summary
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL

FREQS = np.arange(5.0, 106.0)
SMEAR_AT_HZ = (20, 40, 80)
TITLES = {
    "mbfa": "MBFA",
    "wavelet": f"Morlet wavelet, {sweep.WAVELET_CYCLES:g} cycles",
    "maximum_entropy": f"Maximum entropy, {1000 * sweep.WINDOW_S:g} ms, order {sweep.BURG_ORDER}",
    "zero_padded_fft": f"Zero-padded FFT, {1000 * sweep.WINDOW_S:g} ms",
}
_FLOOR_DB = -30.0


def comparison_summary(trials: KeptTrials[Any]) -> Summary:
    """The control is a made signal, so it is the same for every recording."""
    times_ms, signal = 1000 * sweep.BIN_TIMES, sweep.sweep()
    truth = Line("the sweep", np.array([0.0, 1000.0]), np.array(sweep.SWEEP_HZ), style="dashed")
    values, evenness = {}, []
    panels: list[Panel] = []
    for name, method in sweep.METHODS.items():
        power = method(signal, FREQS)
        ridge = sweep.ridge(power, FREQS)
        smears = np.array([sweep.smear(method, hz) for hz in SMEAR_AT_HZ])
        values[name] = {
            "slope_hz_per_s": round(ridge.slope_hz_per_s, 1),
            "delay_ms": round(1000 * ridge.delay_s),
            "bend_hz": round(ridge.bend_hz, 1),
            "power_spread_db": round(ridge.power_spread_db, 1),
            "smear_at_hz": list(SMEAR_AT_HZ),
            "time_smear_ms": np.round(1000 * smears[:, 0]).tolist(),
            "frequency_smear_hz": np.round(smears[:, 1], 2).tolist(),
        }
        evenness.append(Line(TITLES[name], sweep.sweep_hz(sweep.BIN_TIMES), ridge.power_db))
        db = np.maximum(10 * np.log10(power / power.max()), _FLOOR_DB)
        title, label = f"Control sweep: {TITLES[name]}", "Power (dB re the largest)"
        panels.append(
            MapPanel(title, TIME_LABEL, FREQUENCY_LABEL, label, times_ms, FREQS, db, lines=[truth])
        )
    panels.append(
        LinePanel("Control sweep: power along the ridge", FREQUENCY_LABEL, "Power (dB)", evenness)
    )
    return Summary(
        "", [_sentence(values["mbfa"])], {"comparison": values}, [*panels, _table(values)]
    )


def _sentence(mbfa: dict[str, Any]) -> str:
    return (
        f"On the control sweep (a made signal), MBFA's ridge is straight to {mbfa['bend_hz']:g} Hz "
        f"and even to {mbfa['power_spread_db']:g} dB, but {mbfa['delay_ms']} ms late. Its 10 ms "
        f"are a grid, not a resolution: at {SMEAR_AT_HZ[1]} Hz a spike keeps half its power for "
        f"{mbfa['time_smear_ms'][1]:g} ms."
    )


def _table(values: dict[str, dict[str, Any]]) -> TablePanel:
    def joined(numbers: Any) -> str:
        return " / ".join(f"{number:g}" for number in numbers)

    at = f"at {joined(SMEAR_AT_HZ)} Hz"
    columns = ["Method", "Delay (ms)", "Bend (Hz)", "Power spread (dB)"]
    columns += [f"Time smear {at} (ms)", f"Frequency smear {at} (Hz)"]
    rows = [
        [
            TITLES[name],
            *(each[key] for key in ("delay_ms", "bend_hz", "power_spread_db")),
            joined(each["time_smear_ms"]),
            joined(each["frequency_smear_hz"]),
        ]
        for name, each in values.items()
    ]
    return TablePanel("Control sweep: ridge, and smear at half power", columns, rows)
