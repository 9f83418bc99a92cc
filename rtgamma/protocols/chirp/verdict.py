"""What a chirp run may conclude, and when a screening may stop."""

from dataclasses import dataclass
from math import log
from typing import Literal

from rtgamma.analysis.igf.curve import TuningCurve
from rtgamma.analysis.igf.fit import IgfFit
from rtgamma.analysis.igf.rivals import SHORTEST_NEURAL_DELAY_S
from rtgamma.protocols.chirp.settings import ChirpSettings
from rtgamma.protocols.claims import FEWEST_TO_DENY

ALPHA = 0.01
FEWEST_TO_STOP = 20  # trials, from which the noise is known to a tenth
BROAD_RANGE_HZ = 10.0  # of the rates that give 90%: a third of the published band
WIDE_INTERVAL_HZ = 15.0  # half of it

_STOP_P = 0.002  # so that the trials still under way cannot undo the detection
_FEWEST_TO_BLAME = 8  # rejected trials
_FEWEST_REJECTED_TO_GIVE_UP = 30
_FEWEST_TO_GIVE_UP = 60  # in quiet EEG, a response too small for the prior still gets a chance
# Bayes factors of a response against none. By Ville's inequality the first stops at most one in
# twelve of the responses that the prior expects, and those are mostly too small to be found.
_FUTILE, _DENIED = 0.08, 0.5
# From this many trials, which find half of real responses, only this much leaves it open.
_ENOUGH_TO_DENY, _PROMISING = 40, 3.0

Reason = Literal["peak", "leakage", "nothing", "too_few_trials", "too_many_rejected", "undecided"]


@dataclass(frozen=True)
class Verdict:
    reason: Reason
    settled: bool = False  # more trials would add little
    doubt: str | None = None  # what could hide a response, as a clause to follow "since"

    @property
    def detected(self) -> bool:
        return self.reason == "peak"

    @property
    def outcome(self) -> str:
        return {"peak": "igf", "nothing": "no_response"}.get(self.reason, "inconclusive")


def has_no_delay(fit: IgfFit) -> bool:
    return fit.latency_ci_s[1] < SHORTEST_NEURAL_DELAY_S


def has_leaking_spike(fit: IgfFit) -> bool:
    return "spike" in fit.rivals or "late spike" in fit.rivals


def is_broad(curve: TuningCurve) -> bool:
    """Many rates do about as well, or the data cannot tell them apart."""
    (low, high), (near_low, near_high) = curve.ci_hz, curve.near_best_hz
    return near_high - near_low >= BROAD_RANGE_HZ or high - low > WIDE_INTERVAL_HZ


def judge(fit: IgfFit | None, n_kept: int, n_rejected: int, settings: ChirpSettings) -> Verdict:
    """After few trials, a response is denied only if the data speak against one."""
    may_stop = n_kept >= FEWEST_TO_STOP
    if fit is not None and fit.p_value <= ALPHA:
        low, high = fit.curve.ci_hz
        is_good_enough = (
            fit.curve.expected_share >= settings.stop_share or high - low <= settings.stop_width_hz
        )
        return Verdict("peak", may_stop and is_good_enough and fit.p_value <= _STOP_P)
    is_futile = (
        fit is not None and n_kept >= _FEWEST_TO_GIVE_UP and fit.log_bayes_factor <= log(_FUTILE)
    )
    if fit is not None and has_leaking_spike(fit):
        return Verdict("leakage", is_futile)
    if n_rejected > max(n_kept, _FEWEST_TO_BLAME):
        return Verdict(
            "too_many_rejected", n_rejected >= max(_FEWEST_REJECTED_TO_GIVE_UP, 4 * n_kept)
        )
    if fit is None or n_kept < FEWEST_TO_DENY:
        return Verdict("too_few_trials")
    most = _PROMISING if n_kept >= _ENOUGH_TO_DENY else _DENIED
    return Verdict("nothing" if fit.log_bayes_factor <= log(most) else "undecided", is_futile)
