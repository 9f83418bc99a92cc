"""How long a run has taken, and how long it has to go."""

import time
from collections.abc import Callable

from rtgamma.pipeline.plan import RunPlan


def minutes(duration_s: float) -> str:
    return f"{duration_s:.0f} s" if duration_s < 100 else f"{duration_s / 60:.0f} min"


class RunTimer:
    """The time left is that of the trials: nobody knows how long a break will take."""

    def __init__(
        self,
        plan: RunPlan,
        presents_here: bool,
        presented: int,
        planned: int,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        trials = [trial for trial in plan.trials() if presents_here and not trial.practice]
        self._lengths_s = [trial.stimulus.duration_s + trial.gap_s for trial in trials]
        is_plain = plan.protocol.paradigm.modality not in ("sound", "screen")
        self._total_s: float | None = plan.protocol.settings.duration_s if is_plain else None
        self._first = self._presented = presented
        self._planned, self._now = planned, now
        self._started = self._last_onset = now()

    def read(self, presented: int) -> tuple[int, int | None]:
        """The seconds elapsed, and those left if they can be known."""
        now = self._now()
        if presented != self._presented:
            self._presented, self._last_onset = presented, now
        left_s = self._left_s(now)
        return int(now - self._started), None if left_s is None else max(0, round(left_s))

    def _left_s(self, now: float) -> float | None:
        n_new = self._presented - self._first
        if self._total_s is not None:
            return self._total_s - (now - self._started)
        if self._lengths_s:
            under_way_s = sum(self._lengths_s[: self._presented][-1:]) if n_new > 0 else 0.0
            rest_of_trial_s = max(0.0, under_way_s - (now - self._last_onset))
            return rest_of_trial_s + sum(self._lengths_s[self._presented :])
        if self._planned and n_new > 0:  # the stimuli come from elsewhere, so go by their pace
            return (self._planned - self._presented) * (self._last_onset - self._started) / n_new
        return None
