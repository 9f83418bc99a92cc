"""A chirp run's result as JSON values and in plain words."""

from typing import Any

from rtgamma.analysis.igf.fit import IgfFit
from rtgamma.analysis.igf.published import PublishedIgf
from rtgamma.analysis.stats.p_values import p_text
from rtgamma.protocols.chirp.running import ChirpState
from rtgamma.protocols.chirp.verdict import FEWEST_TO_DENY, Verdict, has_no_delay

_MAIN_CONDITION = "averaged_both"
_LATEST_FOR_PUBLISHED_S = 0.12
_LEAKAGE_FIX = (
    "Lead the earphone cable away from the electrodes, check the rig's latency, and do a sham run."
)
_ADVICE = {
    "no_peak": "Record more trials. If the response stays this broad, it has no single IGF.",
    "leakage": _LEAKAGE_FIX,
    "nothing": (
        "Check that the participant hears the clicks and is awake, that the electrodes touch, and "
        "that markers jitter by under 2 ms (rtgamma calibrate). More trials find weaker responses."
    ),
    "too_few_trials": f"Record more trials: at least {FEWEST_TO_DENY} must be kept.",
    "too_many_rejected": (
        "Improve the electrodes' contact, ask the participant to sit still with a loose jaw, and "
        "run again."
    ),
    "undecided": "Improve the electrodes' contact, or run the full chirp protocol.",
}
_RIVALS = {
    "tone": "A steady tone is locked to the markers, such as flicker, or mains with even onsets.",
    "earphone": "The EEG follows the clicks' alternating polarity, as earphone current does.",
}


def igf_values(state: ChirpState, verdict: Verdict) -> dict[str, Any]:
    fit = state.fit
    found = fit if verdict.detected else None
    return {
        "outcome": verdict.outcome,
        "detected": verdict.detected,
        "p_value": fit.p_value if fit else 1.0,
        "hz": found and round(found.hz, 2),
        "ci_hz": found and [round(edge, 2) for edge in found.ci_hz],
        "best_hz": fit and round(fit.hz, 2),
        "latency_ms": found and round(1000 * found.latency_s),
        "peak": found
        and {"flat": found.flat, "double": found.second_peak_hz is not None, "edge": found.at_edge},
        "leakage_suspected": _leakage_suspected(state, verdict),
        "advice": _ADVICE.get(verdict.reason),
        "published": _published_values(state.conditions.get(_MAIN_CONDITION))
        | {
            "supported": verdict.detected,
            "conditions": {name: _published_values(igf) for name, igf in state.conditions.items()},
        },
    }


def _published_values(igf: PublishedIgf | None) -> dict[str, Any]:
    return {
        "hz": igf and igf.hz,
        "reliability": igf and igf.reliability,
        "class": igf and igf.reliability_class,
    }


def _leakage_suspected(state: ChirpState, verdict: Verdict) -> bool:
    if state.fit is None:
        return False
    is_locked = verdict.detected or verdict.reason == "leakage"
    return "earphone" in state.fit.rivals or (is_locked and has_no_delay(state.fit))


def headline(state: ChirpState, verdict: Verdict, final: bool) -> str:
    if state.fit and verdict.reason == "peak":
        return f"IGF {state.fit.hz:.1f} Hz"
    if verdict.reason == "no_peak":
        return "Response, but no clear peak"
    if verdict.reason == "leakage":
        return "Inconclusive: stimulus leakage"
    if verdict.reason == "nothing":
        return "No response" if final or verdict.settled else "No response so far"
    if final and state.fit and verdict.reason == "too_few_trials":
        return f"Inconclusive: no response in only {state.n_kept} trials"
    return "Inconclusive" if final or verdict.settled else "Collecting"


def sentences(state: ChirpState, verdict: Verdict, final: bool) -> list[str]:
    said = _finding(state, verdict)
    if published := state.conditions.get(_MAIN_CONDITION):
        said.append(
            f"The published method gives {published.hz:.0f} Hz with a reliability of "
            f"{published.reliability:.2f} ({published.reliability_class})"
            + ("." if verdict.detected else ", but it names one for noise too: do not use it.")
        )
    if verdict.reason in _ADVICE and (final or verdict.reason == "too_many_rejected"):
        said.append(_ADVICE[verdict.reason])
    return said


def _finding(state: ChirpState, verdict: Verdict) -> list[str]:
    fit, n_kept = state.fit, state.n_kept
    if verdict.reason == "too_many_rejected":
        return [f"{state.n_rejected} of {state.n_rejected + n_kept} trials were rejected."]
    if fit is None or verdict.reason == "too_few_trials":
        return [f"Too few trials to tell: {n_kept} kept."]
    test = f"in {n_kept} trials ({p_text(fit.p_value)})"
    if verdict.reason == "nothing":
        return [f"No response to the chirp was found {test}."]
    if verdict.reason == "undecided":
        return [f"There may be a weak response, but it is not established {test}."]
    if verdict.reason == "leakage":
        return [f"A signal follows the clicks {test}, but with no delay and no peak."]
    interval = f"95% interval {fit.ci_hz[0]:.1f}–{fit.ci_hz[1]:.1f} Hz"
    return [
        f"The IGF is {fit.hz:.1f} Hz ({interval})."
        if verdict.reason == "peak"
        else f"The response has no clear peak: the best guess is {fit.hz:.1f} Hz ({interval}).",
        f"The response was found {test}, {1000 * fit.latency_s:.0f} ms after the clicks.",
    ]


def warnings(state: ChirpState, verdict: Verdict) -> list[str]:
    if state.fit is None:
        return []
    said = [
        f"{_RIVALS[kind]} The estimate leaves it out; the published method does not."
        for kind in state.fit.rivals
        if kind in _RIVALS
    ]
    if (verdict.detected or verdict.reason == "leakage") and has_no_delay(state.fit):
        said.append(f"The response has no neural delay: probably stimulus leakage. {_LEAKAGE_FIX}")
    return said + (_response_warnings(state.fit) if verdict.detected else [])


def _response_warnings(fit: IgfFit) -> list[str]:
    said = []
    if fit.flat:
        said.append("The response is flat across the band, so no frequency stands out.")
    if fit.second_peak_hz is not None:
        said.append(f"The peak is double: a second one lies near {fit.second_peak_hz:.0f} Hz.")
    if fit.latency_ci_s[0] > _LATEST_FOR_PUBLISHED_S:
        said.append(
            f"The response comes {1000 * fit.latency_s:.0f} ms after the markers, too late for the "
            "published method's windows. Measure the rig's latency with rtgamma calibrate."
        )
    if fit.at_edge:
        said.append("The peak is at the band's edge, so the true IGF may lie beyond it.")
    return said
