"""Time samples while they arrive. `fit_sample_times` improves on these times afterwards."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from devices.clock.counter import CounterReader
from devices.clock.lag import checked_against_lags
from devices.clock.limits import BLOCK_S, CLOSEST_SPACING_PERIODS, SURE_STEP_S
from devices.clock.model import ClockReport, judge, keep_increasing
from devices.clock.packets import PacketArrivals
from devices.clock.regular_stamps import StampGrid
from devices.clock.running_fit import RunningFit
from devices.clock.running_steps import STEP_BLOCKS, classify_step, lasting_step, sudden_steps
from devices.source import SourceInfo

# A drop this soon after a rise shows that the rise was a queue. Longer forgives longer queues, but
# lets an unrelated step back cancel a real loss.
_REVOCABLE_S = 60.0
_QUEUE_LEFT_S = 0.02  # by which the first arrivals after a queue may still be late
_LAG_BLOCKS = 900  # about a run; more hold an old fault against a sender for longer
# A lasting step is found late, and the samples until then are mistimed. Derived: this share of the
# last blocks costs as much phase locking at 40 Hz as a clock that is only just good.
_MOST_MISTIMED_SHARE, _RECENT_BLOCKS = 0.03, 240
_NO_SAMPLES = np.empty(0, int)


class _Rise(NamedTuple):
    number: float  # of the newest sample when it was found
    step_s: float
    lost: int
    is_gap: bool
    origin: float  # of the line before it


class SampleClock:
    """Times samples by a line under the earliest arrivals of the last minutes.

    Stamps that are already even pass unchanged. A rise of the delay that the counter does not
    explain is taken for a queue until it has lasted a few seconds; then there is a break.

    `CounterReader` and `StampGrid` number the samples, `RunningFit` keeps the line, and
    `running_steps` decides where it ends. This class joins them, and counts what was lost.
    """

    def __init__(self, info: SourceInfo) -> None:
        self._info = info
        self._counter = CounterReader(info)
        self._packets = PacketArrivals(info)
        self._lags: deque[float] = deque(maxlen=_LAG_BLOCKS)
        self._grid = StampGrid()
        self._fit = RunningFit(info.sfreq)
        self._newest = -1.0  # the last sample's number, counting those lost
        self._last_stamp = np.nan
        self._last_time = -np.inf
        self._shift = 0.0  # added to stamps that have stepped back
        self._last_rise: _Rise | None = None
        self._late_steps: deque[int] = deque(maxlen=_RECENT_BLOCKS)  # the block that showed each
        self._break_next = False
        self._lost = self._n_gaps = self._n_resets = 0

    @property
    def report(self) -> ClockReport:
        quality = self._fit.quality
        report = ClockReport(
            nominal_hz=self._info.sfreq,
            true_hz=1 / self._fit.period,
            uncertainty_ms=quality.uncertainty_ms if quality else None,
            verdict=judge(*quality) if quality else "unknown",
            lost_samples=self._lost,
            n_gaps=self._n_gaps,
            n_resets=self._n_resets,
            used_counter=self._counter.works,
        )
        n_blocks = self._fit.n_blocks
        n_late = sum(block > n_blocks - _RECENT_BLOCKS for block in self._late_steps)
        mistimed_blocks = n_late * (STEP_BLOCKS + 0.5)
        most = _MOST_MISTIMED_SHARE * min(n_blocks, _RECENT_BLOCKS)
        if report.verdict == "good" and mistimed_blocks > most:
            reason = "Gaps were noticed seconds late. The final result is timed anew."
            report = replace(report, verdict="marginal", reason=reason)
        return checked_against_lags(report, self._lags)

    def add_lag(self, lag_s: float) -> None:
        """Take a block's least arrival minus stamp, if the stamps are a sender's own."""
        self._lags.append(lag_s)

    def push(
        self, stamps: np.ndarray, counter: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Time the next chunk of samples.

        Parameters
        ----------
        stamps : (n,) array
            Arrival times in seconds. NaN, infinity and 0 mean that a sample has none.
        counter : (n,) array, optional
            The device's packet counter.

        Returns
        -------
        times : (n,) array
            Seconds, strictly increasing across calls.
        breaks : (n,) bool array
            True at the first sample after a gap or reset was noticed.
        """
        stamps = np.asarray(stamps, dtype=float)
        n = len(stamps)
        times, breaks = np.empty(n), np.zeros(n, bool)
        if not n:
            return times, breaks
        if not np.isfinite(stamps.sum()) or not stamps[1:].all():
            stamps = np.where(np.isfinite(stamps) & (stamps != 0), stamps, np.nan)
        stamps = self._packets.read(stamps, counter)

        jumps = lost = _NO_SAMPLES
        if counter is not None:
            jumps, lost = self._counter.read(counter, stamps)
        advance = np.ones(n)  # of each sample's number over the one before
        advance[jumps] += lost
        excess_s = self._excess_s(stamps, advance)
        steps = self._find_sudden_steps(excess_s, advance, jumps)
        if lost.any() or (self._grid.is_regular and advance.max() > 1):
            breaks |= advance > 1
            self._n_gaps += int(np.count_nonzero(breaks))
            self._lost += int(advance.sum()) - n

        block_length = max(1, round(BLOCK_S / self._fit.period))
        starts = sorted({*range(0, n, block_length), *steps})
        for start, stop in zip(starts, [*starts[1:], n], strict=True):
            if start in steps:
                if breaks[start]:
                    self._n_gaps -= 1  # it is counted again as a step
                self._take_step(excess_s[start], counter_jumped=start in jumps)
            breaks[start] |= self._break_next
            self._break_next = False
            times[start:stop] = self._time(stamps[start:stop], advance[start:stop])
            if self._fit.close_block(self._newest) and not self._follow_lasting_step():
                self._measure_rise_again()
                self._fit.refit_if_due(self._newest)
        return times, breaks

    def _excess_s(self, stamps: np.ndarray, advance: np.ndarray) -> np.ndarray:
        """How much longer each sample took to come than the counter allows for."""
        excess_s = stamps - advance * self._fit.period
        excess_s[0] -= self._last_stamp
        excess_s[1:] -= stamps[:-1]
        self._last_stamp = stamps[-1]
        return excess_s

    def _find_sudden_steps(
        self, excess_s: np.ndarray, advance: np.ndarray, jumps: np.ndarray
    ) -> list[int]:
        """Find where segments surely start, and add to `advance` what regular stamps show lost."""
        counter_works = self._counter.works
        on_grid = self._grid.read(excess_s, self._fit.period, self._fit.n_blocks, counter_works)
        if on_grid is None:
            wrap_s = self._info.samples_per_wrap * self._fit.period
            return sudden_steps(excess_s, jumps, counter_works, wrap_s)
        lost, steps = on_grid
        if lost is not None:
            advance += lost
        return steps

    def _time(self, stamps: np.ndarray, advance: np.ndarray) -> np.ndarray:
        """Time at most a block of samples, and give the fit their earliest arrival."""
        fit = self._fit
        numbers = advance.cumsum()
        numbers += self._newest
        self._newest = float(numbers[-1])
        times = numbers * fit.period
        delay = stamps - times
        earliest = int(delay.argmin())  # or the first NaN
        all_stamped = not np.isnan(delay[earliest])
        if not all_stamped and not np.isnan(delay).all():
            earliest = int(np.nanargmin(delay))
        least = float(delay[earliest]) + self._shift
        if not np.isnan(least):
            fit.add(float(numbers[earliest]), float(stamps[earliest]) + self._shift, least)

        if self._grid.is_exact and all_stamped:
            times = stamps + self._shift
        elif np.isfinite(fit.origin):
            times += fit.origin
        else:  # not one stamp yet
            times += max(0.0, self._last_time + fit.period - times[0])
        if times[0] < self._last_time + fit.period * CLOSEST_SPACING_PERIODS:
            keep_increasing(times, self._last_time, fit.period)
        self._last_time = float(times[-1])
        return times

    def _follow_lasting_step(self) -> bool:
        """Start a new segment if the last blocks have left the line for good, and say so."""
        fit = self._fit
        if fit.envelope is None:
            return False
        recent = [fit.blocks[-back] for back in range(STEP_BLOCKS, 0, -1)]
        step_s = lasting_step(
            fit.heights(recent),
            period=fit.period,
            scatter_s=fit.envelope.scatter_s,
            n_blocks=len(fit.blocks),
            counter_works=self._counter.works,
        )
        if step_s is None:
            return False
        rise = self._last_rise
        if step_s < 0 and rise and self._newest < rise.number + _REVOCABLE_S / fit.period:
            self._revoke(rise)
            self._start_segment()
        elif step_s < 0 and self.report.verdict != "good":
            self._start_segment()  # the link was congested until now
        else:
            self._take_step(step_s, counter_jumped=False)
            self._late_steps.append(fit.n_blocks)
        if step_s > -SURE_STEP_S:  # or else their stamps may lack the new shift
            fit.seed(recent)
        return True

    def _measure_rise_again(self) -> None:
        """Correct a rise by the first blocks after it, since its first sample may have queued."""
        rise, fit = self._last_rise, self._fit
        if rise is None or fit.envelope is not None or not np.isfinite(rise.origin):
            return
        missing = round((fit.origin - rise.origin) / fit.period)
        if missing * fit.period < min(_QUEUE_LEFT_S, rise.step_s / 2):
            self._revoke(rise)
        elif not self._counter.works:
            self._lost += missing - rise.lost
            self._last_rise = rise._replace(lost=missing)

    def _revoke(self, rise: _Rise) -> None:
        """Take back what looked like a loss or a restart, and was a long queue after all."""
        self._lost -= rise.lost
        self._n_gaps -= rise.is_gap
        self._n_resets -= not rise.is_gap
        self._last_rise = None

    def _take_step(self, step_s: float, counter_jumped: bool) -> None:
        """Count a step of the delay as a gap or a reset, and start a new segment."""
        is_gap, lost = classify_step(
            step_s,
            period=self._fit.period,
            wrap=self._info.samples_per_wrap,
            counter_works=self._counter.works,
            counter_jumped=counter_jumped,
        )
        self._lost += lost
        if is_gap:
            self._n_gaps += 1
        else:
            self._n_resets += 1
        if step_s < -SURE_STEP_S:
            self._shift -= step_s
            self._last_rise = None
        elif step_s > 0:
            self._last_rise = _Rise(self._newest, step_s, lost, is_gap, self._fit.origin)
        self._start_segment()

    def _start_segment(self) -> None:
        self._fit.restart(self._newest)
        self._break_next = True
