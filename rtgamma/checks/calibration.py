"""How long after its marker a stimulus comes, and how steadily."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from devices.clock import ClockReport
from devices.clock.model import Verdict, judge
from rtgamma.analysis.onsets import LAGS_S, phase_locking_kept
from rtgamma.analysis.stats.robust import robust_sd
from rtgamma.core.errors import InputError
from rtgamma.recording.event_names import chosen_markers, matches
from rtgamma.recording.model import Recording
from rtgamma.recording.onsets import sensor_onsets

FEWEST_ONSETS = 5  # for an SD that means anything
MOST_MARKERS_PER_ONSET = 5  # sparser onsets may be noise that happened to follow a marker
SHARE_SEEN_FOR_GOOD = 0.9  # the onsets that were missed may be the late ones
OUTLIER_SD_RATIO = 2  # SD over robust SD, which is 1 if the jitter is Gaussian
WIRELESS_LAG_MS = 100.0  # Bluetooth lags by more, and a cable by far less
_LISTED_MARKERS = 20  # in a message
_FREQUENCIES_HZ = (40, 60)


@dataclass(frozen=True)
class Calibration:
    """The measured lags of a rig, and the latency, jitter and verdict that follow."""

    lags: np.ndarray  # (n_markers,) seconds from each marker to its onset; NaN if none was seen
    stimulus: str | None  # "sound" or "screen", if known
    clock: ClockReport | None = None  # of the amplifier, if one took part
    simulated: bool = False
    latency_is_upper_bound: bool = False  # the lags include a sound input's unknown delay

    @property
    def seen(self) -> np.ndarray:
        return self.lags[np.isfinite(self.lags)]

    @property
    def latency_ms(self) -> float:
        return 1e3 * float(np.median(self.seen))

    @property
    def jitter_ms(self) -> float:
        return 1e3 * float(np.std(self.seen, ddof=1))

    @property
    def verdict(self) -> Verdict:
        verdict = judge(self.jitter_ms)
        return "marginal" if verdict == "good" and self._many_missed else verdict

    @property
    def _many_missed(self) -> bool:
        return len(self.seen) < SHARE_SEEN_FOR_GOOD * len(self.lags)

    @property
    def _robust_jitter_ms(self) -> float:
        return 1e3 * robust_sd(self.seen)

    def warnings(self) -> list[str]:
        found = []
        if self.latency_is_upper_bound:
            found.append(
                "The sound input's driver does not report its own delay, so the latency is only "
                "an upper bound, and only the jitter is stored. Measure the latency with --sensor."
            )
        if self.latency_ms > WIRELESS_LAG_MS and self.stimulus != "screen":
            found.append(
                f"A lag of {self.latency_ms:.0f} ms is typical of Bluetooth earphones, whose lag "
                "changes with each connection. If the stimulus is a sound, use a cable."
            )
        if self._many_missed:
            found.append(
                f"{len(self.lags) - len(self.seen)} of {len(self.lags)} markers had no onset. "
                "Check the sensor's place and level, and that every marker is a stimulus."
            )
        if self.verdict != "good" and self.jitter_ms > OUTLIER_SD_RATIO * self._robust_jitter_ms:
            found.append(
                f"Most onsets lie within {self._robust_jitter_ms:.2f} ms (robust SD); a few are "
                "far off, as with missed frames or buffers. Close other programs and measure again."
            )
        if self.clock is not None and self.clock.verdict == "poor":
            found.append(self.clock.sentence)
        return found

    def to_dict(self) -> dict[str, Any]:
        return {
            "n": len(self.seen),
            "n_missing": len(self.lags) - len(self.seen),
            "latency_ms": self.latency_ms,
            "latency_is_upper_bound": self.latency_is_upper_bound,
            "jitter_ms": self.jitter_ms,
            "verdict": self.verdict,
            "phase_locking_kept": {
                str(hz): phase_locking_kept(self.seen, hz) for hz in _FREQUENCIES_HZ
            },
            "clock": None if self.clock is None else asdict(self.clock),
            "simulated": self.simulated,
            "warnings": self.warnings(),
        }

    def text(self) -> str:
        kept = (f"{phase_locking_kept(self.seen, hz):.0%} at {hz} Hz" for hz in _FREQUENCIES_HZ)
        origin = "Simulated data. " if self.simulated else ""
        at_most = "at most " if self.latency_is_upper_bound else ""
        lines = [
            f"{origin}Timing is {self.verdict}: latency {at_most}"
            f"{self.latency_ms:.1f} ms, jitter {self.jitter_ms:.2f} ms (SD), from "
            f"{len(self.seen)} of {len(self.lags)} markers.",
            f"Phase locking that this rig keeps: {', '.join(kept)}.",
        ]
        return "\n".join(lines + ([] if self.clock is None else [self.clock.sentence]))


def checked_lags(markers: np.ndarray, onsets: np.ndarray, where: str, advice: str) -> np.ndarray:
    """Onset minus marker, (n_markers,); refused if too few to say anything."""
    n_seen = int(np.isfinite(onsets).sum())
    if n_seen < max(FEWEST_ONSETS, len(markers) / MOST_MARKERS_PER_ONSET):
        raise InputError(
            f"Only {n_seen} of {len(markers)} markers have an onset on {where} between "
            f"{LAGS_S[0]:g} and {LAGS_S[1]:g} s, too few to calibrate with. {advice}"
        )
    return onsets - markers


def _chosen_markers(recording: Recording, codes: Sequence[str]) -> np.ndarray:
    bad_onsets = {e.details.get("onset") for e in recording.events if e.note_kind == "bad_trial"}
    events = [e for e in recording.events if e.note_kind is None and e.time not in bad_onsets]
    names = list(dict.fromkeys(event.name for event in events))
    if not names:
        raise InputError(f"{recording.path} has no markers, so there is nothing to time.")
    choices = ", ".join(names[:_LISTED_MARKERS])
    if len(names) > _LISTED_MARKERS:
        choices += ", …"
    if not codes and len(names) > 1 and not recording.run:
        raise InputError(f"Say with --event which markers are stimuli. There are: {choices}.")
    for code in codes:
        if not any(matches(code, name) for name in names):
            raise InputError(f"{recording.path} has no marker {code!r}. There are: {choices}.")
    wanted = chosen_markers(codes, (event.name for event in events))[0] if codes else names
    times, markers = recording.clock.times, np.array([e.time for e in events if e.name in wanted])
    return markers[(markers >= times[0]) & (markers <= times[-1])]


def calibrate_recording(
    recording: Recording, sensor: str, codes: Sequence[str], stimulus: str | None = None
) -> Calibration:
    """Time the markers named by `codes`, or all, against a sensor channel."""
    markers = _chosen_markers(recording, codes)
    lags = checked_lags(
        markers,
        sensor_onsets(recording, sensor, markers),
        f"channel {sensor}",
        "Check that the sensor is on that channel, and that it sees or hears the stimulus.",
    )
    stimulus = stimulus or recording.run.get("modality")
    return Calibration(lags, stimulus, recording.clock.report, recording.info.simulated)
