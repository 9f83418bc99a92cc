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
# Stamps are regular if nine steps in ten lie this near the median step, which keeps a step of
# one sample apart from one of two.
_REGULAR_WITHIN, _REGULAR_SHARE = 0.4, 0.9
_UNIX_TIME_S = (1e9, 5e9)  # the years 2001 to 2128
_LONGEST_PERIOD_S = 0.04  # EEG is sampled at 25 Hz to 25 kHz, which leaves one unit for each step


def sample_period(stamps: np.ndarray, sample_numbers: np.ndarray | None = None) -> float:
    """The usual step of `stamps` (n,), in their own unit, whatever bursts, gaps and resets.

    `sample_numbers` (n,) numbers the samples, lost ones included. 0 if the stamps do not advance.
    """
    if stamps.size < 2:
        return 0.0
    counts = np.arange(stamps.size) if sample_numbers is None else sample_numbers
    steps = np.diff(stamps)
    lag = max(1, min(_LAG, stamps.size // 3))
    step = float(np.median((stamps[lag:] - stamps[:-lag]) / (counts[lag:] - counts[:-lag])))
    # Stamps that are regular but for their holes: lost samples must not lower the rate.
    typical = np.median(steps)
    regular = np.abs(steps - typical) < _REGULAR_WITHIN * typical
    if (
        sample_numbers is None
        and regular.mean() > _REGULAR_SHARE
        and (steps[~regular] > typical).all()
    ):
        step = float(steps[regular].mean())
    return max(step, 0.0)


def seconds_per_unit(stamps: np.ndarray) -> float:
    """The unit of `stamps` in seconds: by their date if they are Unix times, else by their step."""
    middle, step = abs(float(np.median(stamps))), sample_period(stamps)
    for unit in (1e-3, 1e-6, 1e-9):
        if _UNIX_TIME_S[0] < middle * unit < _UNIX_TIME_S[1]:
            return unit
    return next((unit for unit in (1.0, 1e-3, 1e-6) if step * unit < _LONGEST_PERIOD_S), 1e-9)


def nominal_rate(measured_hz: float) -> float:
    """The usual rate that `measured_hz` is near, or itself."""
    nearest = float(USUAL_RATES[np.argmin(np.abs(np.log(USUAL_RATES / measured_hz)))])
    return nearest if abs(measured_hz / nearest - 1) < _SNAP_WITHIN else round(measured_hz, 2)
