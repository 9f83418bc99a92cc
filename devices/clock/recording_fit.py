"""Fit the sample times of a finished recording, with all of its arrivals known."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devices.clock.congestion import LARGEST_SLIP_S
from devices.clock.counter import CounterReader
from devices.clock.envelope import RANGE_PER_SD, Envelope, fit_envelope, robust_sd
from devices.clock.lag import checked_against_lags
from devices.clock.limits import (
    BLOCK_S,
    FEWEST_BLOCKS_FOR_SLOPE,
    FITTED_RATE_ERROR,
    FITTED_RATE_SD,
    NOMINAL_RATE_ERROR,
    WRAP_TOLERANCE,
)
from devices.clock.model import (
    ClockReport,
    SampleTimes,
    judge,
    keep_increasing,
    regular_sample_times,
)
from devices.clock.packets import PacketArrivals
from devices.clock.regular_stamps import gaps_in_regular_stamps
from devices.clock.steps import Arrivals, earliest_of_blocks, find_steps
from devices.habits import habits_of
from devices.source import SourceInfo

# For each pass: the most by which the envelope may slope, and the SD of its slope. The first must
# allow more than the nominal rate's error; the second knows the rate, and so finds smaller steps.
_PASSES = ((3e-3, 1e-3), (FITTED_RATE_ERROR, FITTED_RATE_SD))
_SHORTEST_JUDGED_S = FEWEST_BLOCKS_FOR_SLOPE * BLOCK_S
_FEWEST_STAMPS = 3  # two always lie on a line
# A measured rate replaces the nominal one only this many standard errors away from it. Fewer let
# congestion set the rate.
_WRONG_RATE_ERRORS = 5

# Without a counter, small gaps are found by the arrivals alone. Where they come more often than
# this, some are merged or misplaced. Derived by simulation: scripts/simulated_drivers.py.
_SMALL_GAP_S, _SMALL_GAP_EVERY_S, _FEW_SMALL_GAPS = 0.15, 20.0, 2
_SMOOTH_MS = 2.0  # measured: a Muse's arrivals scatter by 4.3 to 4.9 ms

_LARGEST_STAMP_S = 1e11  # derived: Unix time in the year 5138
_LATEST_START_S = 10  # a first stamp of 0 is real only if the second follows within this
_STRAY_S = 1  # from both neighbours. Measured: real stamps stepped back by 0.03 s at most

# Stamps are fitted through their middle only if this share step back. Measured: 0.1% of a Muse's
# do, and those are arrival times still.
_TWO_SIDED_BACKWARD_SHARE = 0.002
# Nor may they reach further above their median than this times as far as below it. Delay is
# skewed upwards; even scatter gives 1.
_TWO_SIDED_SKEW = 1.3
_FEWEST_SAMPLES_FOR_SKEW = 32  # a block, for its extremes to mean something
_MOST_BLOCKS_FOR_SKEW = 300  # more only cost time
_SAMPLES_FOR_RAW_JITTER = 200_000  # likewise

# A gap's length is known to this many samples, plus this many SDs of the envelope's scatter, plus
# the rate's error over it. Wider takes more restarts for whole wraps of the counter.
_GAP_ERROR_SAMPLES, _GAP_ERROR_SDS = 1.5, 5


@dataclass(frozen=True)
class _Numbering:
    numbers: np.ndarray  # (n,) each sample's number on the device, as far as losses are known
    jumps: np.ndarray | None  # where the counter jumps; None without one
    steps: list[int]  # samples known to start a new segment


def fit_sample_times(
    stamps: np.ndarray,
    info: SourceInfo,
    counter: np.ndarray | None = None,
    lags: Sequence[float] = (),
) -> SampleTimes:
    """Rebuild the sample times of a whole recording.

    Parameters
    ----------
    stamps : (n,) array
        Seconds. They may be late, bunched, rounded, out of order or NaN.
    info : SourceInfo
        Gives the nominal rate, and how the counter counts.
    counter : (n,) array, optional
        The device's packet counter.
    lags : sequence of float, optional
        Each block's least arrival minus stamp, in seconds, if the stamps are a sender's own.

    Returns
    -------
    SampleTimes
        Times keep the stamps' origin and the transport's least delay, which only a sensor can
        measure.
    """
    stamps = _without_invalid(stamps)
    if len(stamps):
        stamps = PacketArrivals(info).read(stamps, counter)
    clock = _fit(stamps, info, counter)
    if len(lags):
        return replace(clock, report=checked_against_lags(clock.report, lags))
    if habits_of(info.name).stamps == "fitted":
        return replace(clock, report=_doubting_smooth_stamps(clock.report))
    return clock


def _doubting_smooth_stamps(report: ClockReport) -> ClockReport:
    """Judge a sender whose stamps may come from its own fit, with no arrivals to check them by."""
    if report.raw_jitter_ms is None or report.raw_jitter_ms > _SMOOTH_MS:
        return report  # a version that stamps on arrival
    if report.n_gaps or report.n_resets:
        reason = "muse-lsl bends its stamps after a lost packet. Record through BrainFlow instead."
        return replace(report, verdict="poor", reason=reason)
    if report.verdict == "good":
        reason = "The sender smoothed its stamps, and the file has no arrivals to check them by."
        return replace(report, verdict="unknown", reason=reason)
    return report


def _fit(stamps: np.ndarray, info: SourceInfo, counter: np.ndarray | None) -> SampleTimes:
    stamped = np.isfinite(stamps)
    if np.count_nonzero(stamped) < _FEWEST_STAMPS:
        regular = regular_sample_times(len(stamps), info.sfreq)
        origin = (stamps - regular.times)[stamped].min() if stamped.any() else 0.0
        return SampleTimes(regular.times + origin, regular.breaks, regular.report)

    numbering = _number_samples(stamps, info, counter)
    rows = None if stamped.all() else np.flatnonzero(stamped)
    known = slice(None) if rows is None else rows

    def among_stamped(samples: np.ndarray | list[int]) -> np.ndarray:
        places = np.asarray(samples, int) if rows is None else np.searchsorted(rows, samples)
        return places[(places > 0) & (places < np.count_nonzero(stamped))]

    numbers, known_stamps = numbering.numbers[known], stamps[known]
    jumps = None if numbering.jumps is None else among_stamped(numbering.jumps)
    period = _rough_period(numbers, known_stamps, 1 / info.sfreq)
    two_sided = _is_two_sided(numbers, known_stamps, period)
    slope = 0.0
    for max_slope, slope_sd in _PASSES:
        period *= 1 + slope
        x = numbers * period
        arrivals = Arrivals(x, known_stamps - x, jumps, period)
        starts = sorted(
            {0, *among_stamped(numbering.steps).tolist(), *find_steps(arrivals, max_slope)}
        )
        envelopes = [
            _fit_segment(x[a:b], arrivals.delay[a:b], slope_sd, two_sided)
            for a, b in itertools.pairwise([*starts, len(x)])
        ]
        weights = np.array([envelope.slope_weight for envelope in envelopes])
        slope = (
            weights @ [envelope.slope for envelope in envelopes] / weights.sum()
            if weights.any()
            else 0
        )
    del arrivals, x
    if rows is not None:
        starts = [0, *rows[starts[1:]].tolist()]
    return _assemble(stamps, info, numbering, starts, envelopes, period, period * (1 + slope))


def _without_invalid(stamps: np.ndarray) -> np.ndarray:
    """Put NaN for a stamp that is infinite, left at 0, or alone far from both its neighbours."""
    stamps = np.array(stamps, dtype=float)
    stamps[~(np.abs(stamps) < _LARGEST_STAMP_S)] = np.nan
    stamps[1:][stamps[1:] == 0] = np.nan
    if len(stamps) > 2:
        if stamps[0] == 0 and stamps[1] > _LATEST_START_S:
            stamps[0] = np.nan
        change = np.diff(stamps)
        back, on = change < -_STRAY_S, change > _STRAY_S
        stamps[1:-1][(back[:-1] & on[1:]) | (on[:-1] & back[1:])] = np.nan
    return stamps


def _number_samples(stamps: np.ndarray, info: SourceInfo, counter: np.ndarray | None) -> _Numbering:
    advance = np.ones(len(stamps))
    advance[0] = 0
    if counter is not None:
        reader = CounterReader(info)
        jumps, lost = reader.read(np.asarray(counter), stamps)
        if reader.works:
            advance[jumps] += lost
            return _Numbering(np.cumsum(advance, out=advance), jumps, [])
    gaps, lost, steps = gaps_in_regular_stamps(stamps)
    advance[gaps] += lost
    return _Numbering(np.cumsum(advance, out=advance), None, steps)


def _rough_period(numbers: np.ndarray, stamps: np.ndarray, nominal: float) -> float:
    """The nominal period, unless it is plainly wrong."""
    x = numbers * nominal
    earliest = earliest_of_blocks(x, stamps - x)
    if len(earliest) < FEWEST_BLOCKS_FOR_SLOPE:
        return nominal
    periods = np.diff(stamps[earliest]) / np.diff(numbers[earliest])
    measured = float(np.median(periods))
    by_chance = _WRONG_RATE_ERRORS * robust_sd(periods) / np.sqrt(len(periods))
    tolerance = max(NOMINAL_RATE_ERROR * nominal, by_chance)
    return measured if measured > 0 and abs(measured - nominal) > tolerance else nominal


def _is_two_sided(numbers: np.ndarray, stamps: np.ndarray, period: float) -> bool:
    """Whether the stamps scatter evenly around the truth, so that the earliest are the worst.

    Arrival times cannot step back, so such stamps come from elsewhere.
    """
    width = max(_FEWEST_SAMPLES_FOR_SKEW, round(BLOCK_S / period))
    n = min(len(stamps) // width, _MOST_BLOCKS_FOR_SKEW) * width
    if n < FEWEST_BLOCKS_FOR_SLOPE * width:
        return False
    if np.mean(np.diff(stamps[:n]) < 0) < _TWO_SIDED_BACKWARD_SHARE:
        return False
    blocks = (stamps[:n] - numbers[:n] * period).reshape(-1, width)
    low, middle, high = np.percentile(blocks, [0, 50, 100], axis=1)
    is_even = np.median(high - middle) < _TWO_SIDED_SKEW * np.median(middle - low)
    return bool(is_even and robust_sd(np.diff(blocks.mean(axis=1))) < robust_sd(np.diff(low)))


def _fit_segment(x: np.ndarray, delay: np.ndarray, slope_sd: float, two_sided: bool) -> Envelope:
    span = (float(x[0]), float(x[-1]))
    if not two_sided:
        earliest = earliest_of_blocks(x, delay)
        return fit_envelope(x[earliest], delay[earliest], span, slope_sd)
    n_blocks = int(np.clip((span[1] - span[0]) / BLOCK_S, 1, len(x)))
    starts = np.linspace(0, len(x), n_blocks + 1).astype(int)
    means = (np.add.reduceat(values, starts[:-1]) / np.diff(starts) for values in (x, delay))
    return fit_envelope(next(means), next(means), span, slope_sd)


def _assemble(
    stamps: np.ndarray,
    info: SourceInfo,
    numbering: _Numbering,
    starts: list[int],
    envelopes: list[Envelope],
    period: float,
    true_period: float,
) -> SampleTimes:
    """Join the segments, tell gaps from resets between them, and write the report."""
    numbers, n = numbering.numbers, len(stamps)
    times = numbers * period
    for (start, stop), envelope in zip(itertools.pairwise([*starts, n]), envelopes, strict=True):
        times[start:stop] += envelope.at(times[start:stop])
    some = slice(None, None, 1 + n // _SAMPLES_FOR_RAW_JITTER)
    raw_jitter = float(np.nanstd(np.r_[0, stamps[some] - times[some]]))

    breaks = np.r_[False, np.diff(numbers) > 1]
    lost_samples = int(numbers[-1]) + 1 - n
    n_resets, shifts, shift, slip_s = 0, [], 0.0, 0.0
    wrap = info.samples_per_wrap
    for start, envelope in zip(starts[1:], envelopes[1:], strict=True):
        counted_lost = int(numbers[start] - numbers[start - 1]) - 1
        missing = (times[start] - times[start - 1]) / true_period - 1
        uncounted = missing - counted_lost
        tolerance = _GAP_ERROR_SAMPLES + _GAP_ERROR_SDS * envelope.scatter_s / period
        tolerance += FITTED_RATE_ERROR * abs(missing)
        wraps_fit = wrap and abs(uncounted - wrap * round(uncounted / wrap)) < tolerance
        counter_jumped = numbering.jumps is not None and start in numbering.jumps
        is_whole_wraps = wraps_fit and tolerance < wrap * WRAP_TOLERANCE
        is_gap = missing > 0 and (numbering.jumps is None or is_whole_wraps)
        if missing > 0 and (is_gap or counter_jumped):
            lost_samples += max(1, round(missing)) - counted_lost
        else:
            lost_samples -= counted_lost
        if not is_gap:
            n_resets += 1
            if abs(uncounted) * period < LARGEST_SLIP_S:  # no restart is so quick
                slip_s = max(slip_s, abs(uncounted) * period)
        breaks[start] = True
        if missing < -tolerance:
            shift += -missing * true_period
            shifts.append((start, float(shift)))
    for (start, added), (stop, _) in itertools.pairwise([*shifts, (n, 0.0)]):
        times[start:stop] += added
    if len(starts) > 1:
        keep_increasing(times, -np.inf, period)

    shares = np.diff([*starts, n]) / n
    uncertainty_ms, scatter_ms = 1e3 * np.sqrt(
        shares
        @ np.array([(envelope.uncertainty_s, envelope.scatter_s) for envelope in envelopes]) ** 2
    )
    uncertainty_ms = np.hypot(uncertainty_ms, 1e3 * slip_s / RANGE_PER_SD)
    measured = n * period >= _SHORTEST_JUDGED_S
    report = ClockReport(
        nominal_hz=info.sfreq,
        true_hz=float(1 / true_period),
        uncertainty_ms=float(uncertainty_ms) if measured else None,
        verdict=judge(uncertainty_ms, scatter_ms) if measured else "unknown",
        lost_samples=lost_samples,
        n_gaps=int(np.count_nonzero(breaks)) - n_resets,
        n_resets=n_resets,
        raw_jitter_ms=1e3 * raw_jitter,
        used_counter=numbering.jumps is not None,
    )
    if numbering.jumps is None and report.verdict == "good":
        found = np.setdiff1d(starts[1:], numbering.steps).astype(int)
        n_small = np.count_nonzero(times[found] - times[found - 1] < _SMALL_GAP_S)
        if n_small > max(_FEW_SMALL_GAPS, n * period / _SMALL_GAP_EVERY_S):
            reason = "Samples are often lost, and without a counter not every loss can be placed."
            report = replace(report, verdict="marginal", reason=reason)
    return SampleTimes(times, breaks, report, tuple(shifts))
