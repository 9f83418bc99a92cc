"""Each channel's quality, now and over a whole recording. See docs/quality.md."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtgamma.analysis.contact import power_spectrum
from rtgamma.analysis.mains import MainsTracker
from rtgamma.online.quality_frames import FrameMeter
from rtgamma.online.quality_rules import (
    ADVICE,
    CONFIRM_FRAMES,
    FRAME_S,
    HISTORY_FRAMES,
    LIMITS,
    RULES,
    Evidence,
)

STATUSES = ("good", "fair", "bad")
RELEASE = 0.75  # a rule that is on stays on down to this part of its limit
MEMORY_S = 120.0
SPECTRUM_FRAMES = 4
SPECTRUM_TOP_HZ = 100.0
MAINS_FRAMES = 2  # to an epoch of the mains tracker
# Frames that come together are judged together, which is several times as fast. These limits
# keep a batch in the processor's cache, and well within `MEMORY_S`.
BATCH_VALUES, BATCH_FRAMES = 2**19, 64
# Shares of a recording that decide its overall verdict.
BAD_IF_BAD_FOR = 0.2
FAIR_IF_BAD_FOR = 0.02
FAIR_IF_FAIR_FOR = 0.1

_IS_BAD = np.array([rule.bad for rule in RULES])
_BRIDGED = [rule.reason for rule in RULES].index("bridged")


@dataclass(frozen=True)
class Change:
    """A channel's status changed. Every channel starts as good."""

    time: float
    label: str
    status: str
    reasons: tuple[str, ...]


class QualityMonitor:
    """Judges EEG channels twice a second. How the samples are chunked changes nothing.

    `electrodes` is "gel", "dry" or "unknown". `mains_hz` is reported until the data show a line.
    """

    def __init__(
        self,
        labels: Sequence[str],
        sfreq: float,
        electrodes: str,
        full_scale_uv: float | None = None,
        mains_hz: float | None = None,
    ) -> None:
        n = len(labels)
        self._labels = list(labels)
        self._sfreq = sfreq
        self._meter = FrameMeter(sfreq, FRAME_S, full_scale_uv)
        self._frame_s = self._meter.hop / sfreq
        self._evidence = Evidence(n, LIMITS[electrodes], self._frame_s, full_scale_uv is not None)
        batch = int(np.clip(BATCH_VALUES // (max(1, n) * self._meter.hop), 1, BATCH_FRAMES))
        self.max_chunk = batch * self._meter.hop  # a push this long is the fastest
        self._samples = np.zeros((n, self._meter.n_times + self.max_chunk), np.float32)
        self._breaks = np.empty(self._samples.shape[1], bool)
        self._filled = 0
        self._n_frames = 0

        self._hold_frames = np.array([[np.ceil(rule.hold_s / self._frame_s)] for rule in RULES])
        self._frames_left = np.zeros((len(RULES), n))
        self._active = np.zeros((len(RULES), n), dtype=bool)
        self._grades = np.zeros(n, dtype=int)  # indices into STATUSES
        self.reasons: list[tuple[str, ...]] = [()] * n  # of each channel, now
        self._verdicts: deque[tuple[float, np.ndarray]] = deque(
            maxlen=round(MEMORY_S / self._frame_s) + 1
        )
        self._rule_frames = np.zeros((len(RULES), n))
        self._grade_frames = np.zeros((len(STATUSES), n))
        self._log_noise_sum = np.zeros(n)
        self._mains_sum = np.zeros(n)

        self._rig_mains_hz = mains_hz
        self._mains = MainsTracker(sfreq)  # not told the rig's, so that a wrong one shows
        self._unbroken: deque[np.ndarray] = deque(maxlen=SPECTRUM_FRAMES)
        self._spectrum: dict[str, list[float]] | None = None

    @property
    def mains_hz(self) -> float | None:
        return self._mains.hz or self._rig_mains_hz

    def push(self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray) -> list[Change]:
        """Take (n_channels, n) raw µV, their times, and True at each sample that follows a gap."""
        changes: list[Change] = []
        if not np.can_cast(samples.dtype, self._samples.dtype):
            self._samples = self._samples.astype(float)
        for start in range(0, len(times) if self._labels else 0, self.max_chunk):
            span = slice(start, start + self.max_chunk)
            changes += self._push_batch(samples[:, span], times[span], breaks[span])
        return changes

    def bad_during(self, start: float, stop: float) -> np.ndarray:
        """(n_channels,) True where a verdict made up to `stop` held it bad at or after `start`."""
        bad = np.zeros(len(self._labels), dtype=bool)
        for time, verdict in reversed(self._verdicts.copy()):  # a thread may be pushing
            if time <= stop:
                bad |= verdict
                if time <= start:
                    break
        return bad

    def snapshot(self) -> dict[str, Any]:
        """The state now, as plain JSON values.

        channels        LABEL: status    "good", "fair" or "bad"
                               reasons   keys of `ADVICE`, the most telling first; [] if good;
                                         ["unchecked"], as fair, for the first 1.5 s
                               advice    what is wrong and what to do, to follow "LABEL: "; or ""
                               noise_uv  RMS in 30–60 Hz without mains
                               mains_uv  RMS of the mains line
        mains_hz        50.0, 60.0, or None while no line has shown
        noise_floor_uv  the median `noise_uv` of the channels that are not bad, or None
        blinks_per_min  over the last 20 s, in the channel that shows most
        blinking        whether there was a blink in the last second
        spectrum        hz, db: the median channel's last 2 s in dB re 1 µV²/Hz, mains included;
                        both empty when there is no signal
        """
        noise = np.median(self._evidence.recent("gamma", CONFIRM_FRAMES), axis=0)
        mains = np.median(self._evidence.recent("mains", CONFIRM_FRAMES), axis=0)
        usable = self._grades < 2
        blinks = self._evidence.recent("blink", HISTORY_FRAMES)[:, usable]
        minutes = np.clip(self._n_frames, HISTORY_FRAMES / 4, HISTORY_FRAMES) * self._frame_s / 60
        if self._spectrum is None:
            self._spectrum = self._median_spectrum()
        return {
            "channels": {
                label: self._verdict(row, self._grades[row], self.reasons[row])
                | {"noise_uv": round(float(noise[row]), 2), "mains_uv": round(float(mains[row]), 1)}
                for row, label in enumerate(self._labels)
            },
            "mains_hz": self.mains_hz,
            "noise_floor_uv": round(float(np.median(noise[usable])), 2) if usable.any() else None,
            "blinks_per_min": round(float(blinks.sum(axis=0).max(initial=0) / minutes)),
            "blinking": bool(blinks[-2:].any()),
            "spectrum": self._spectrum,
        }

    def overall(self) -> dict[str, dict[str, Any]]:
        """LABEL: the keys of a `snapshot` channel for all the signal so far, and `bad_share`."""
        n_judged = max(1, self._n_frames - CONFIRM_FRAMES + 1)
        _, fair, bad = self._grade_frames / n_judged
        is_fair = (bad >= FAIR_IF_BAD_FOR) | (fair + bad >= FAIR_IF_FAIR_FOR)
        grades = np.where(bad >= BAD_IF_BAD_FOR, 2, is_fair)
        noise = np.exp(self._log_noise_sum / n_judged) if self._grade_frames.any() else 0 * bad
        return {
            label: self._verdict(
                row, grades[row], self._lasting_reasons(row, grades[row], n_judged)
            )
            | {
                "noise_uv": round(float(noise[row]), 2),
                "mains_uv": round(float(self._mains_sum[row] / n_judged), 1),
                "bad_share": round(float(bad[row]), 3),
            }
            for row, label in enumerate(self._labels)
        }

    def _push_batch(
        self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray
    ) -> list[Change]:
        first, stop = self._filled, self._filled + len(times)
        self._samples[:, first:stop], self._breaks[first:stop] = samples, breaks
        self._filled, n_times, hop = stop, self._meter.n_times, self._meter.hop
        if stop < n_times:
            return []
        frames = sliding_window_view(self._samples[:, :stop], n_times, axis=1)[:, ::hop]
        has_gap = sliding_window_view(self._breaks[:stop], n_times)[::hop, 1:].max(axis=1)
        changes = self._judge(frames.swapaxes(0, 1), has_gap, times[n_times - 1 - first :: hop])
        self._filled -= len(has_gap) * hop
        for kept in (self._samples, self._breaks):
            kept[..., : self._filled] = kept[..., stop - self._filled : stop]
        return changes

    def _judge(self, frames: np.ndarray, has_gap: np.ndarray, times: np.ndarray) -> list[Change]:
        measures = self._evidence.add(self._meter.measure(frames), has_gap)
        self._spectrum = None
        changes = []
        for index, time in enumerate(times.tolist()):
            self._n_frames += 1
            self._follow_mains(frames[index], has_gap[index])
            over = measures[index] > np.where(self._frames_left > 0, RELEASE, 1.0)
            self._frames_left = np.where(over, self._hold_frames, self._frames_left - 1)
            if self._n_frames >= CONFIRM_FRAMES:
                changes += self._give_verdicts(self._frames_left > 0, time)
        for age in range(1, min(len(times), len(self._unbroken)) + 1):
            self._unbroken[-age] = self._unbroken[-age].copy()  # the buffer will be written over
        if (n_judged := min(len(times), self._n_frames - CONFIRM_FRAMES + 1)) > 0:
            noise = self._evidence.recent("gamma", n_judged)
            self._log_noise_sum += np.log(noise.clip(1e-3)).sum(axis=0)
            self._mains_sum += self._evidence.recent("mains", n_judged).sum(axis=0)
        return changes

    def _give_verdicts(self, active: np.ndarray, time: float) -> list[Change]:
        changes = []
        if (changed := active != self._active).any():
            before, self._grades, self._active = self._grades, _grades(active), active
            self.reasons = self.reasons.copy()  # a caller may hold the earlier ones
            for row in np.flatnonzero(changed.any(axis=0)):
                self.reasons[row] = _reasons(tuple(active[:, row].tolist()))
            changes = [
                Change(time, self._labels[row], STATUSES[self._grades[row]], self.reasons[row])
                for row in np.flatnonzero(before != self._grades)
            ]
        self._verdicts.append((time, self._grades == 2))
        self._rule_frames += active
        self._grade_frames[self._grades, np.arange(len(self._labels))] += 1
        return changes

    def _follow_mains(self, frame: np.ndarray, has_gap: bool) -> None:
        if has_gap:
            self._unbroken.clear()
            return
        self._unbroken.append(frame[:, self._meter.overlap :])
        if self._n_frames % MAINS_FRAMES == 0 and len(self._unbroken) >= MAINS_FRAMES:
            self._mains.observe(np.hstack(list(self._unbroken)[-MAINS_FRAMES:]))

    def _lasting_reasons(self, row: int, grade: int, n_judged: int) -> tuple[str, ...]:
        """The reasons behind an overall verdict, without those that only came and went."""
        shares = self._rule_frames[:, row] / n_judged
        weights = shares / np.where(_IS_BAD, FAIR_IF_BAD_FOR, FAIR_IF_FAIR_FOR)
        lasting = (weights >= min(1, weights.max())) & (shares >= shares[_IS_BAD].max() / 3)
        return _reasons(tuple(lasting)) if grade else ()

    def _verdict(self, row: int, grade: int, reasons: tuple[str, ...]) -> dict[str, Any]:
        if self._n_frames < CONFIRM_FRAMES:
            grade, reasons = 1, ("unchecked",)
        partner = self._labels[self._evidence.partner[row]]
        advice = ADVICE[reasons[0]].format(partner=partner) if reasons else ""
        return {"status": STATUSES[grade], "reasons": list(reasons), "advice": advice}

    def _median_spectrum(self) -> dict[str, list[float]]:
        if len(self._unbroken) >= 2:
            data = np.concatenate(self._unbroken, axis=1, dtype=float)
            alive = np.isfinite(data).all(axis=1) & (data != data[:, :1]).any(axis=1)
            usable = alive & (self._grades < 2)
            if alive.any():
                shown = data[usable if usable.any() else alive]
                hz, power = power_spectrum(shown, self._sfreq, SPECTRUM_TOP_HZ)
                db = 10 * np.log10(np.median(power, axis=0).clip(1e-6))
                return {"hz": hz.round(2).tolist(), "db": db.round(1).tolist()}
        return {"hz": [], "db": []}


def _grades(active: np.ndarray) -> np.ndarray:
    """From (n_rules, n_channels) rules that are on, each channel's index into STATUSES."""
    faults = active & _IS_BAD[:, None]
    bad = faults.any(axis=0)
    if bad.all():
        # Bridged channels still carry EEG, so one of them is better than nothing.
        only_bridged = faults[_BRIDGED] & (faults.sum(axis=0) == 1)
        bad[np.flatnonzero(only_bridged)[:1]] = False
    return np.where(bad, 2, active.any(axis=0))


@lru_cache(maxsize=256)
def _reasons(active: tuple[bool, ...]) -> tuple[str, ...]:
    """Each reason once, those that make a channel bad first."""
    rules = sorted(compress(RULES, active), key=lambda rule: not rule.bad)
    return tuple(dict.fromkeys(rule.reason for rule in rules))
