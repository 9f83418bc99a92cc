"""A chirp run's result in plain words."""

from rtgamma.analysis.igf.curve import NEAR_BEST, TuningCurve
from rtgamma.analysis.igf.fit import IgfFit
from rtgamma.analysis.igf.published import MAIN_CONDITION, N_CYCLES
from rtgamma.analysis.stats.p_values import p_text
from rtgamma.protocols.chirp.running import ChirpState
from rtgamma.protocols.chirp.settings import ChirpSettings
from rtgamma.protocols.chirp.verdict import (
    ALPHA,
    Verdict,
    has_leaking_spike,
    has_no_delay,
    is_broad,
)
from rtgamma.protocols.claims import FEWEST_TO_DENY, inconclusive_caveat

_LATEST_FOR_PUBLISHED_S = 0.12  # its windows are 150 ms long
_FEWEST_HZ_BEYOND = 2.0  # that the clicks must have reached past an edge, to say what lies there
_USUAL_UV = 0.6  # a third of real people's best responses are smaller
_LEAKAGE_FIX = (
    "Lead the earphone cable away from the electrodes, check the rig's latency, and do a sham run."
)
ADVICE = {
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
    "undecided": "Improve the electrodes' contact, check sites and timing, and run again.",
}
_RIVALS = {
    "tone": "A steady tone is locked to the markers, such as flicker, or mains with even onsets.",
    "earphone": "The EEG follows the clicks' alternating polarity, as earphone current does.",
    "spike": "A spike follows each click with no neural delay: probably stimulus leakage.",
    "late spike": "A bare spike follows each click, as leakage does on a rig of unknown latency.",
}


def igf_text(curve: TuningCurve) -> str:
    if curve.edge is None:
        return f"{curve.best_hz:.1f} Hz"
    return f"{curve.best_hz:.0f} Hz or {'below' if curve.edge == 'low' else 'above'}"


def suspects_leakage(state: ChirpState, verdict: Verdict) -> bool:
    if (fit := state.fit) is None:
        return False
    is_undelayed = verdict.detected and has_no_delay(fit)
    return "earphone" in fit.rivals or has_leaking_spike(fit) or is_undelayed


def beyond_edge_hz(curve: TuningCurve, state: ChirpState) -> float | None:
    """The best rate at or past the edge on which the peak lies, if the clicks went there."""
    if curve.edge is None:
        return None
    past = (curve.rates - curve.best_hz) * (-1 if curve.edge == "low" else 1)
    tried = state.is_measured(curve.rates) & (past >= 0)
    if past[tried].max() < _FEWEST_HZ_BEYOND:
        return None
    return float(curve.rates[tried][curve.uv[tried].argmax()])


def headline(state: ChirpState, verdict: Verdict, is_over: bool) -> str:
    if state.fit and verdict.detected:
        curve = state.fit.curve
        return f"IGF {igf_text(curve)}" + (", broad" if is_broad(curve) else "")
    if verdict.reason == "leakage":
        return "Inconclusive: stimulus leakage"
    if verdict.reason == "nothing":
        return "No response" if is_over else "No response so far"
    if is_over and state.fit and verdict.reason == "too_few_trials":
        return f"Inconclusive: no response in only {state.n_kept} trials"
    return "Inconclusive" if is_over else "Collecting"


def sentences(state: ChirpState, verdict: Verdict, is_over: bool) -> list[str]:
    said = _finding(state, verdict)
    if published := state.conditions.get(MAIN_CONDITION):
        said.append(
            f"The published method gives {published.hz:.0f} Hz with a reliability of "
            f"{published.reliability:.2f} ({published.reliability_class})"
            + ("." if verdict.detected else ", but it names one for noise too: do not use it.")
        )
    if verdict.reason in ADVICE and (is_over or verdict.reason == "too_many_rejected"):
        said.append(ADVICE[verdict.reason])
    return said


def _finding(state: ChirpState, verdict: Verdict) -> list[str]:
    fit, n_kept = state.fit, state.n_kept
    if verdict.reason == "too_many_rejected":
        return [f"{state.n_rejected} of {state.n_rejected + n_kept} trials were rejected."]
    if fit is None or verdict.reason == "too_few_trials":
        return [f"Too few trials to tell: {n_kept} kept."]
    test = f"in {n_kept} trials ({p_text(fit.p_value)})"
    if verdict.reason == "nothing":
        bound = f"One of over {_largest_uv(fit, state):.2f} µV is unlikely at any rate."
        return [f"No response to the chirp was found {test}.", bound]
    if verdict.reason == "undecided":
        return [f"No response is established {test}, but one is not ruled out."]
    if verdict.reason == "leakage":
        return [f"Beside what leaks from the stimulus, no response was found {test}."]
    found = f"The response was found {test}, {1000 * fit.latency_s:.0f} ms after the clicks."
    return [*_curve_sentences(fit.curve, state), found]


def _largest_uv(fit: IgfFit, state: ChirpState) -> float:
    return float(fit.curve.high_uv[state.is_measured(fit.curve.rates)].max())


def caveats(state: ChirpState, verdict: Verdict) -> list[str]:
    said = [inconclusive_caveat(verdict.doubt)] if verdict.doubt else []
    largest_uv = _largest_uv(state.fit, state) if state.fit else 0.0
    if verdict.reason == "nothing" and largest_uv > _USUAL_UV:
        said.append(f"A response of up to {largest_uv:.1f} µV, a usual size, is not ruled out.")
    if verdict.reason != "leakage" and suspects_leakage(state, verdict):
        said.append("The stimulus seems to leak into the EEG.")
    return said


def _curve_sentences(curve: TuningCurve, state: ChirpState) -> list[str]:
    (low, high), (near_low, near_high) = curve.ci_hz, curve.near_best_hz
    size_uv = curve.uv[abs(curve.rates - curve.best_hz).argmin()]
    within = " within the band" if curve.edge else ""
    said = [
        f"The IGF is {igf_text(curve)} (95% interval {low:.1f}–{high:.1f} Hz{within}).",
        f"Clicks at {curve.best_hz:.1f} Hz should give {size_uv:.2g} µV, "
        f"{curve.expected_share:.0%} of the best response in the band.",
    ]
    if near_high > near_low:
        said.append(
            f"Rates of {near_low:.1f}–{near_high:.1f} Hz probably give {NEAR_BEST:.0%} of it "
            "or more."
        )
    if is_broad(curve):
        said.append("The peak is broad: rates far apart may do about as well.")
    if (beyond_hz := beyond_edge_hz(curve, state)) is not None:
        tried = curve.rates[state.is_measured(curve.rates)]
        said.append(
            f"The clicks reached past the edge, to {tried[0 if curve.edge == 'low' else -1]:.0f} "
            f"Hz. Of those rates, {beyond_hz:.0f} Hz did best."
        )
    return said


def warnings(state: ChirpState, verdict: Verdict) -> list[str]:
    if (fit := state.fit) is None:
        return []
    left_out = "The estimate leaves it out" + (
        "; the published method does not." if state.conditions else "."
    )
    said = [f"{_RIVALS[kind]} {left_out}" for kind in fit.rivals if kind in _RIVALS]
    if verdict.detected:
        said += _response_warnings(fit, has_published=bool(state.conditions))
    return said


def _response_warnings(fit: IgfFit, has_published: bool) -> list[str]:
    said, curve = [], fit.curve
    if has_no_delay(fit):
        said.append(f"The response has no neural delay: probably stimulus leakage. {_LEAKAGE_FIX}")
    if curve.is_flat:
        said.append("The response is flat across the band, so no rate stands out.")
    elif curve.edge:
        said.append("The peak is at the band's edge, so the true IGF may lie beyond it.")
    if curve.second_peak_hz is not None:
        said.append(f"The peak is double: a second one lies near {curve.second_peak_hz:.0f} Hz.")
    if has_published and fit.latency_ci_s[0] > _LATEST_FOR_PUBLISHED_S:
        said.append(
            f"The response comes {1000 * fit.latency_s:.0f} ms after the markers, too late for the "
            "published method's windows. Measure the rig's latency with rtgamma calibrate."
        )
    return said


def methods(state: ChirpState, settings: ChirpSettings, is_finished: bool) -> list[str]:
    """What was done with these trials."""
    said = [
        "Each chirp gave a rate time in proportion to its chance of being the best, as judged from "
        "the trials before."
        if state.has_own_clicks
        else f"Each chirp had {settings.clicks_s.size} clicks."
    ]
    if state.mains_hz:
        said.append(f"Mains at {state.mains_hz:g} Hz was subtracted as a fitted sinusoid.")
    if state.fit:
        said.append(
            "The noise-weighted average was modelled as the sum of one response a click, of "
            "unknown latency, under a mixture of Gaussian priors. The IGF was the rate with the "
            "highest expected share of the best steady-state amplitude, and its 95% interval the "
            f"shortest for the peak. A response counted as present at a Bayes factor of "
            f"{1 / ALPHA:.0f} (p ≤ {ALPHA} under repeated looks)."
        )
    if state.conditions:
        said.append(
            "Following Mockevičius et al. (2023), the phase-locking index (Morlet wavelets, "
            f"{N_CYCLES} cycles, 1 Hz steps) was averaged over the 150 ms from each frequency's "
            "onset, and the published IGF was the mode of the top five frequencies in "
            f"{settings.draws} random halves of the trials."
        )
    if is_finished:
        said.append(
            f"The rule for stopping was an expected share of {settings.stop_share:.0%}, an "
            f"interval of at most {settings.stop_width_hz:g} Hz, or a sequential likelihood ratio "
            "against a response."
        )
    return said
