"""What the pipeline itself has to say of a result, whatever the paradigm."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from rtgamma.core.events import doubled_warning
from rtgamma.core.montage import stand_ins_in
from rtgamma.core.reference import FEWEST_FOR_AVERAGE, reference_doubts, reference_methods
from rtgamma.online.epocher import DRIFT_S
from rtgamma.online.epochs import EpochSpec
from rtgamma.protocols.base import Context, Summary

MANY_REJECTED = 0.25  # labs commonly leave out a participant who loses a larger share
MOST_REJECTED = 0.5  # a larger share gets a warning too,
FEWEST_TO_WARN = 10  # once a few blinks cannot make it up
OFTEN_LEFT_OUT = 0.1  # of the trials, for a reference channel
# A count is far off beyond a slip or two, and beyond this share of the targets.
SLIPS, FAR_OFF_SHARE = 2, 0.2


def _said(**parts: Any) -> Summary:
    return Summary("", [], parts.pop("values", {}), [], **parts)


def on_rejections(rejections: Counter[str], n_seen: int, counted: str = "trials") -> Summary:
    n_rejected = rejections.total()
    if n_seen < FEWEST_TO_WARN or n_rejected <= MANY_REJECTED * n_seen:
        return _said()
    reason, _ = rejections.most_common(1)[0]
    text = f"{n_rejected} of {n_seen} {counted} were rejected, most for: {reason}."
    return _said(caveats=[text], warnings=[text] if n_rejected > MOST_REJECTED * n_seen else [])


def on_doubled_markers(n_doubled: int) -> Summary:
    if not n_doubled:
        return _said()
    return _said(
        warnings=[doubled_warning(n_doubled)],
        methods=[f"{n_doubled} doubled marker(s) were counted once."],
    )


def on_mirrored_baselines(n_trials: int) -> Summary:
    if not n_trials:
        return _said()
    text = (
        f"In {n_trials} trial(s) a span marked as bad lay early in the baseline, and was replaced "
        "by the mirror image of the rest of it."
    )
    return _said(warnings=[text], methods=[text])


def on_stand_ins(departures: Sequence[str]) -> Summary:
    found = [text for note in departures if (text := stand_ins_in(note))]
    return _said(caveats=found, methods=found)


def on_counts(counts: Sequence[Mapping[str, Any]]) -> Summary:
    """`counts` has each block's `true` and `reported` number of targets."""
    pairs = [(each.get("true"), each.get("reported")) for each in counts]
    answered = [(a, b) for a, b in pairs if isinstance(a, int) and isinstance(b, int)]
    n_true, n_reported = (sum(pair[part] for pair in answered) for part in (0, 1))
    n_wrong = sum(abs(true - reported) for true, reported in answered)
    if n_wrong <= max(SLIPS, FAR_OFF_SHARE * n_true):
        return _said()
    blocks = f" (off by {n_wrong} over the blocks)" if n_wrong > abs(n_true - n_reported) else ""
    text = f"The participant counted {n_reported} of {n_true} targets{blocks}"
    return _said(caveats=[f"{text}, and may not have attended."])


def on_reference(context: Context, left_out: Counter[str], n_seen: int) -> Summary:
    """`left_out` counts the trials in which each channel was kept out of the reference."""
    info, reference = context.info, context.reference
    warnings, caveats = reference_doubts(info, reference)
    methods, departures = reference_methods(info, reference), []
    if reference.papers == "average" and not (reference.rows or reference.is_chosen):
        departures.append(
            "The recording's own reference is kept, since an average reference needs at least "
            f"{FEWEST_FOR_AVERAGE} EEG channels."
        )
    if left_out:
        methods.append("A channel was left out of the reference in the trials where it was bad.")
    often = [f"{label} in {n}" for label, n in left_out.items() if n > OFTEN_LEFT_OUT * n_seen]
    if often:
        text = f"Bad, and so left out of the reference: {', '.join(often)} of {n_seen} trials."
        warnings.append(f"{text} Mend the contact, or choose another with --reference.")
        if not reference.is_average:  # of which one channel is a small part
            caveats.append(text)
    return _said(
        values={"reference": reference.name},
        warnings=warnings,
        departures=departures,
        caveats=caveats,
        methods=methods,
    )


def on_filter(spec: EpochSpec) -> Summary:
    if spec.highpass_hz:
        text = (
            f"The continuous EEG was high-passed at {spec.highpass_hz:g} Hz (causal, second-order "
            "Butterworth)."
        )
    elif spec.highpass_hz is None:
        text = (
            "No high-pass was applied; drift was subtracted as a line, fitted robustly to each "
            f"epoch and the {DRIFT_S:g} s before it."
        )
    else:
        text = "No high-pass was applied."
    return _said(methods=[text])
