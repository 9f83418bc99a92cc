"""What a result says of the key presses: accuracy and reaction time, by condition and by trial."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtgamma.core.panels import TablePanel
from rtgamma.pipeline.key_presses import Answer
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.design import milliseconds
from stimuli.keys import KeyTask

POOR_ACCURACY = 0.6  # little above guessing between two answers
FEWEST_TO_JUDGE = 5  # trials of a condition; of fewer, two slips would be poor accuracy
KEYBOARD_DELAY = "A keyboard's own delay, often tens of ms, is included and was not measured."
_COLUMNS = {
    "key": "Key",
    "n_trials": "Trials",
    "n_correct": "Correct",
    "n_wrong": "Wrong key",
    "n_missed": "Missed",
    "n_false_alarms": "False alarms",
    "rt_median_ms": "Median reaction time (ms)",
    "rt_mean_ms": "Mean reaction time (ms)",
    "rt_sd_ms": "SD (ms)",
}


def key_summary(task: KeyTask | None, answers: Sequence[Answer], final: bool) -> Summary:
    if task is None:
        return Summary("", [], {}, [])
    names = dict.fromkeys([*task.keys, *sorted({answer.condition for answer in answers})])
    conditions = {
        name: {"key": task.keys.get(name), **_scores([a for a in answers if a.condition == name])}
        for name in names
    }
    presses = [answer.press.details for answer in answers if answer.press]
    within_ms = [ms for each in presses if isinstance(ms := each.get("within_ms"), int | float)]
    values = {
        **_scores(answers),
        "conditions": conditions,
        "correct_only": task.correct_only,
        "n_simulated": sum(bool(details.get("simulated")) for details in presses),
        "timed_within_ms": max(within_ms, default=None),
    }
    if final:
        values["trials"] = [{"condition": answer.condition, **answer.values} for answer in answers]
    if not values["n_trials"]:
        none = ["No key presses were recorded, so no trial has an answer."] if answers else []
        return Summary("", [], {"responses": values}, [], none, caveats=none)
    title = "Simulated key presses" if values["n_simulated"] else "Key presses"
    rows = [[name, *(each[key] for key in _COLUMNS)] for name, each in conditions.items()]
    caption = f"Reaction times are those of correct presses. {_exactness(values)}"
    said = "; ".join(_clause(name, each) for name, each in conditions.items() if each["n_trials"])
    return Summary(
        "",
        [f"{title}: {said}."],
        {"responses": values},
        [TablePanel(title, ["Condition", *_COLUMNS.values()], rows, caption=caption)],
        list(_warnings(values)),
        caveats=list(_caveats(conditions, has_presses=bool(presses))),
        methods=[_methods(task), _exactness(values)],
    )


def _scores(answers: Sequence[Answer]) -> dict[str, Any]:
    counts = Counter(answer.outcome for answer in answers)
    n_trials = len(answers) - counts[None]
    rts = [a.values["rt_ms"] for a in answers if a.press and a.outcome == "correct"]
    return {
        "n_trials": n_trials,
        "n_correct": counts["correct"],
        "n_wrong": counts["wrong"],
        "n_missed": counts["missed"],
        "n_false_alarms": counts["false_alarm"],
        "n_not_recorded": counts[None],
        "accuracy": round(counts["correct"] / n_trials, 4) if n_trials else None,
        "rt_median_ms": round(float(np.median(rts)), 1) if rts else None,
        "rt_mean_ms": round(float(np.mean(rts)), 1) if rts else None,
        "rt_sd_ms": round(float(np.std(rts, ddof=1)), 1) if len(rts) > 1 else None,
    }


def _clause(name: str, scores: dict[str, Any]) -> str:
    right = "correct" if scores["key"] else "correctly withheld"
    speed = "" if scores["rt_median_ms"] is None else f", median {scores['rt_median_ms']:.0f} ms"
    return f"{name}, {scores['n_correct']} of {scores['n_trials']} {right}{speed}"


def _warnings(values: dict[str, Any]) -> Iterator[str]:
    if n_trials := values["n_not_recorded"]:
        yield (
            f"{n_trials} trial(s) have no answer, since the participant's window did not have the "
            "keyboard or the run was stopped. During trials, click in no other window."
        )


def _caveats(conditions: dict[str, dict[str, Any]], has_presses: bool) -> Iterator[str]:
    poor = [
        f"{each['n_correct']} of {each['n_trials']} {name} trials"
        for name, each in conditions.items()
        if each["n_trials"] >= FEWEST_TO_JUDGE and each["accuracy"] <= POOR_ACCURACY
    ]
    if poor and not has_presses:
        yield "No key was pressed: the participant did not answer, or the keyboard did not work."
    elif poor:
        yield f"The participant was right in only {' and '.join(poor)}, and may not have attended."


def _exactness(values: dict[str, Any]) -> str:
    if values["timed_within_ms"] is None:
        return "The key presses were simulated." if values["n_simulated"] else ""
    return f"Presses were timed to within ±{values['timed_within_ms']:g} ms. {KEYBOARD_DELAY}"


def _methods(task: KeyTask) -> str:
    keys = ", ".join(f"{key} for {name}" for name, key in task.keys.items())
    kept = " Only correctly answered trials were analysed." if task.correct_only else ""
    return (
        f"The participant answered by key ({keys}; none for any other condition). The answer was "
        f"the first press from {milliseconds(task.window_s)} after the onset, until the next "
        f"trial's window began.{kept}"
    )
