"""What an entrainment run may conclude."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from rtgamma.protocols.auditory import FINAL_ALPHA, LIVE_ALPHA, NOISE_DOUBT, SMALLEST_RESPONSE_UV
from rtgamma.protocols.claims import RESULT_ALPHA
from rtgamma.protocols.entrain.blocks import FEWEST_ROUNDS, Difference, Locking, difference
from rtgamma.protocols.entrain.settings import SHAM, Condition

COMPARISON_ALPHA = RESULT_ALPHA - FINAL_ALPHA  # what the tests of a response leave
CLEAR_OF_MAINS_HZ = 1.5  # nearer, removing the hum takes some of the response with it

Verdict = Literal["best", "beaten", "as_good", "cannot_tell"]


class Findings:
    """`mains_hz` lists those that are possible. The doubts are clauses to follow "since"."""

    def __init__(
        self,
        measured: Mapping[Condition, Locking],
        mains_hz: Sequence[float],
        *,
        final: bool,
        doubt: str | None,
        poor_timing: str | None,
    ) -> None:
        self.final, self._doubt, self._poor_timing = final, doubt, poor_timing
        self.target, *others = measured
        self.rates = [condition for condition in measured if condition.role != SHAM]
        self.at_mains = [c for c in measured if any(_is_near(c.hz, hz) for hz in mains_hz)]
        self.lockings = {
            c: Locking(each.n_segments, each.n_blocks) if c in self.at_mains else each
            for c, each in measured.items()
        }
        strictness = 1.0 if final else LIVE_ALPHA / FINAL_ALPHA
        self._locked = [c for c in self.rates if self.p_value(c) < strictness * FINAL_ALPHA]
        self.responding = [c for c in self._locked if not self.lockings[c].is_line]
        self.differences = {
            other: Difference()
            if poor_timing and other.role != SHAM  # jitter takes more from a faster rate
            else difference(
                self.lockings[self.target],
                self.lockings[other],
                (self.target in self.responding, other in self.responding),
                strictness * COMPARISON_ALPHA,
                len(others),
            )
            for other in others
        }

    def p_value(self, condition: Condition) -> float:
        """Of a response, corrected for the number of rates."""
        return np.minimum(self.lockings[condition].p_value * len(self.rates), 1)

    def controls(self, *outcomes: str) -> list[Condition]:
        """The control rates against which the target came out so."""
        return [c for c in self.rates[1:] if self.differences[c].outcome in outcomes]

    @property
    def verdict(self) -> Verdict | None:
        """On the target, against the control rates."""
        if len(self.rates) == 1:
            return None
        if self.controls("smaller"):
            return "beaten"
        if self.controls("cannot_tell"):
            return "cannot_tell"
        return "as_good" if self.controls("no_smaller") else "best"

    def why_not_denied(self, condition: Condition) -> str | None:
        """For a rate that does not respond."""
        each = self.lockings[condition]
        if condition in self.at_mains:
            return "mains hum may lie at the rate"
        if condition in self._locked:
            return "a line at the rate was there before the sound too"
        if self._doubt or each.at_most_uv <= SMALLEST_RESPONSE_UV:
            return self._doubt
        return NOISE_DOUBT

    def why_not_compared(self, other: Condition) -> str | None:
        if np.isfinite(self.differences[other].uv):
            return None
        if self.target in self.at_mains or other in self.at_mains:
            return "mains hum may lie at one of them"
        if self._poor_timing and other.role != SHAM:
            return self._poor_timing
        return f"it takes {FEWEST_ROUNDS} usable blocks of each"


def _is_near(hz: float, mains_hz: float) -> bool:
    return abs(hz - mains_hz * max(1, round(hz / mains_hz))) < CLEAR_OF_MAINS_HZ
