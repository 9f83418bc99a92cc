"""The unit of a column of stamps, and the nominal rate behind stamps that jitter."""

import numpy as np

USUAL_RATES = np.array(
    [
        *(100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 800, 1000, 1024),
        *(1200, 1600, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000),
        16384,
    ],
    float,
)
_SNAP_WITHIN = 0.012  # half the way from 250 to 256 Hz
_LAG = 1024  # samples: long against a burst, short against the time between gaps


def seconds_a_sample(stamps: np.ndarray, slots: np.ndarray | None = None) -> float:
    """The usual step of `stamps` (n,), in their own unit, whatever bursts, gaps and resets.

    `slots` (n,) numbers the samples, lost ones included. 0 if the stamps do not advance.
    """
    if stamps.size < 2:
        return 0.0
    counts = np.arange(stamps.size) if slots is None else slots
    steps = np.diff(stamps)
    lag = max(1, min(_LAG, stamps.size // 3))
    step = float(np.median((stamps[lag:] - stamps[:-lag]) / (counts[lag:] - counts[:-lag])))
    # Stamps that are regular but for their holes: lost samples must not lower the rate.
    typical = np.median(steps)
    regular = np.abs(steps - typical) < 0.4 * typical
    if slots is None and regular.mean() > 0.9 and (steps[~regular] > typical).all():
        step = float(steps[regular].mean())
    return max(step, 0.0)


def seconds_per_unit(stamps: np.ndarray) -> float:
    """1, 1e-3, 1e-6 or 1e-9: from the date if they are Unix times, else from their step."""
    middle, step = abs(float(np.median(stamps))), seconds_a_sample(stamps)
    for unit in (1e-3, 1e-6, 1e-9):
        if 1e9 < middle * unit < 5e9:
            return unit
    # EEG is sampled at 25 Hz to 25 kHz, which leaves one unit for each step.
    return 1.0 if step < 0.04 else 1e-3 if step < 40 else 1e-6 if step < 40e3 else 1e-9


def nominal_rate(measured_hz: float) -> float:
    """The usual rate that `measured_hz` is near, or itself."""
    nearest = float(USUAL_RATES[np.argmin(np.abs(np.log(USUAL_RATES / measured_hz)))])
    return nearest if abs(measured_hz / nearest - 1) < _SNAP_WITHIN else round(measured_hz, 2)
