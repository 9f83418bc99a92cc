"""Check a sender's stamps against their arrival.

Stamps can lie on a perfect line and still be wrong: a sender may count samples at the nominal rate,
or fit them badly. The lag, arrival minus stamp, then has no steady floor. Each second's least lag
is kept in the recording as a note, so that the live and the final verdict rest on the same numbers.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devices.clock.envelope import robust_sd
from devices.clock.limits import BLOCK_S
from devices.clock.model import ClockReport, judge

LAG_NOTE = "lag"

_FLOOR_BLOCKS = 5  # the least of so many is prompt on a busy computer too; more see a step later
_FEWEST_BLOCKS = 4  # two floors of two blocks each
# A sender may stamp a chunk a little ahead, or late by its buffer, and calibration removes that.
_MOST_AHEAD_S, _MOST_BEHIND_S = 0.25, 2.0
_REMEDY = "Update the sending program, or add ,stamps=arrival to the device."


class LagMeter:
    """Turns arrivals into one note a block."""

    def __init__(self) -> None:
        self._least = np.inf
        self._due: float | None = None

    def add(self, stamp: float, arrival: float) -> list[tuple[float, str]]:
        """Take a chunk's last stamp; return the note that is due, if any."""
        if np.isfinite(stamp):
            self._least = min(self._least, arrival - stamp)
        if self._due is None:
            self._due = arrival + BLOCK_S
        if arrival < self._due or not np.isfinite(self._least):
            return []
        details = json.dumps({"lag_s": round(self._least, 6)})
        self._least, self._due = np.inf, arrival + BLOCK_S
        return [(arrival, f"rtgamma/{LAG_NOTE} {details}")]


def lags_in(markers: Iterable[tuple[float, str]]) -> list[float]:
    """The lags that a `LagMeter` noted among these markers."""
    start = f"rtgamma/{LAG_NOTE} "
    notes = (json.loads(text[len(start) :]) for _, text in markers if text.startswith(start))
    return [float(note["lag_s"]) for note in notes]


def impossible_lag(lags: Sequence[float]) -> str | None:
    """A sentence if the stamps mostly lie in the future, or far in the past."""
    usual = float(np.median(lags))
    if -_MOST_AHEAD_S < usual < _MOST_BEHIND_S:
        return None
    return f"The stamps lie {abs(usual):.3g} s {'after' if usual < 0 else 'before'} their arrival."


def _wander_s(lags: np.ndarray) -> float:
    """The SD of the lag's floor, queues aside."""
    floor = sliding_window_view(lags, min(_FLOOR_BLOCKS, len(lags) // 2)).min(axis=1)
    # A queue lifts the floor and lets it down again. It neither lasts, nor fills most of the time.
    lasting = np.maximum(np.minimum.accumulate(floor), np.minimum.accumulate(floor[::-1])[::-1])
    return max(float(lasting.std()), robust_sd(floor))


def checked_against_lags(report: ClockReport, lags: Sequence[float]) -> ClockReport:
    """`report`, made no better than each block's least lag, in seconds and in order, allows."""
    if len(lags) < _FEWEST_BLOCKS:
        return report
    if reason := impossible_lag(lags):
        return replace(report, verdict="poor", reason=f"{reason} {_REMEDY}")
    if report.uncertainty_ms is None:
        return report
    wander_ms = 1e3 * _wander_s(np.array(lags))
    if wander_ms <= report.uncertainty_ms:
        return report
    if judge(wander_ms) == "good":
        return replace(report, uncertainty_ms=wander_ms)
    return replace(
        report,
        uncertainty_ms=wander_ms,
        verdict="poor" if report.verdict == "poor" else judge(wander_ms),
        reason=f"The sender's stamps wander by {wander_ms:.1f} ms against their arrival. {_REMEDY}",
    )
