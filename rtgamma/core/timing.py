"""Whether the markers are known to follow the stimuli closely enough for phase locking."""

from dataclasses import dataclass
from typing import Literal

JITTER_THAT_MATTERS_MS = 2.0  # as an SD, it takes a quarter of the phase locking at 60 Hz

TimingVerdict = Literal["good", "poor", "unknown"]


@dataclass(frozen=True)
class StimulusTiming:
    """What is known of the onsets' jitter. Only good timing lets an analysis deny a response.

    Jitter hides phase locking, so with any other verdict its absence shows nothing.
    """

    jitter_ms: float | None = None  # SD from marker to stimulus: the rig's, or a simulation's
    sensor: str | None = None  # the channel on which each onset was seen
    trigger: str | None = None  # the amplifier's trigger input that gave the onsets
    stage: str | None = None  # "good" or "degraded", if rtgamma presented the stimuli
    clock: str = "unknown"  # the verdict on the samples' times

    @property
    def verdict(self) -> TimingVerdict:
        return self._judged()[0]

    @property
    def is_good(self) -> bool:
        return self.verdict == "good"

    @property
    def reason(self) -> str:
        """Why, as a clause that can follow "since"."""
        return self._judged()[1]

    def _judged(self) -> tuple[TimingVerdict, str]:
        if self.sensor:
            return "good", f"each onset was measured on channel {self.sensor}"
        if self.jitter_ms is not None and self.jitter_ms > JITTER_THAT_MATTERS_MS:
            return "poor", f"the onsets jitter by {self.jitter_ms:.1f} ms (SD)"
        if self.stage == "degraded":
            return "poor", "the stimuli could not be presented on time"
        if self.trigger:  # it is sampled with the EEG, so the clock does not matter
            return "good", f"the onsets came from the amplifier's trigger input {self.trigger}"
        if self.clock == "poor":
            return "poor", "the samples' times are uncertain"
        if self.clock == "marginal":
            return "unknown", "the samples' times are only roughly known"
        if self.jitter_ms is not None:
            return "good", f"the onsets jitter by only {self.jitter_ms:.1f} ms (SD)"
        if self.stage == "good":
            return "good", "rtgamma presented the stimuli on time"
        return "unknown", "the markers' jitter was not measured (a rig file's jitter_ms states it)"
