"""What a chirp run may conclude, and when a screening may stop."""

from dataclasses import dataclass
from typing import Literal

from rtgamma.analysis.igf.fit import IgfFit

ALPHA = 0.01
FEWEST_TO_FIT = 4  # the noise spectrum comes from the trials themselves
FEWEST_TO_DENY = 20
FEWEST_TO_STOP = 30
HURRY_AFTER = 105  # trials, nearly 3 minutes of screening; from then twice the width will do
WIDEST_USEFUL_HZ = 15.0  # half the published band
_FEWEST_TO_BLAME = 8  # rejected trials
_FUTILE_RATIO = 0.05
_PROMISING_P = 0.2
_SHORTEST_NEURAL_DELAY_S = 0.01

Reason = Literal[
    "peak", "no_peak", "leakage", "nothing", "too_few_trials", "too_many_rejected", "undecided"
]


@dataclass(frozen=True)
class Verdict:
    reason: Reason
    settled: bool = False  # more trials would add little

    @property
    def detected(self) -> bool:
        return self.reason in ("peak", "no_peak")

    @property
    def outcome(self) -> str:
        return {"peak": "igf", "nothing": "no_response"}.get(self.reason, "inconclusive")


def has_no_delay(fit: IgfFit) -> bool:
    return fit.latency_ci_s[1] < _SHORTEST_NEURAL_DELAY_S


def judge(
    fit: IgfFit | None, n_kept: int, n_rejected: int, stop_width_hz: float, screening: bool
) -> Verdict:
    """A screening that ends while the evidence leans towards a response is inconclusive."""
    may_stop = n_kept >= FEWEST_TO_STOP
    if fit is not None and fit.p_value <= ALPHA:
        if fit.flat and has_no_delay(fit):
            return Verdict("leakage", may_stop)
        width = fit.ci_hz[1] - fit.ci_hz[0]
        if fit.flat or width > WIDEST_USEFUL_HZ:
            return Verdict("no_peak")
        narrow_enough = stop_width_hz * (2 if n_kept + n_rejected >= HURRY_AFTER else 1)
        return Verdict("peak", may_stop and width <= narrow_enough)
    if fit is not None and may_stop and fit.weakest_ratio <= _FUTILE_RATIO and n_rejected <= n_kept:
        return Verdict("nothing", fit.p_value > _PROMISING_P)
    if n_rejected > max(n_kept, _FEWEST_TO_BLAME):
        return Verdict("too_many_rejected", n_rejected >= max(FEWEST_TO_STOP, 4 * n_kept))
    if fit is None or n_kept < FEWEST_TO_DENY:
        return Verdict("too_few_trials")
    return Verdict("undecided" if screening and fit.p_value <= _PROMISING_P else "nothing")
