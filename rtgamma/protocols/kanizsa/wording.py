"""The Kanizsa bursts in plain words: headline, sentences, table and methods."""

from dataclasses import dataclass
from typing import Any

from rtgamma.core.panels import Panel, TablePanel
from rtgamma.protocols.base import Summary
from rtgamma.protocols.claims import (
    NOT_TOLD,
    corrected_text,
    inconclusive_caveat,
    inconclusive_sentences,
    missing_word,
)
from rtgamma.protocols.kanizsa.maps import ENERGY_UNIT

CONTROL = "no_triangle"
_BURSTS = ("early", "late")
_METHODS = (
    "In Morlet wavelet transforms, the early burst (70–120 ms, 30–50 Hz) was tested by Rayleigh's "
    "test, and the late burst (250–350 ms, from 30 Hz) by a t test of each trial's energy against "
    "its own prestimulus. Neither was counted where sharp waves explained its wide spectrum."
)
_TRIANGLE_METHODS = (
    "The posterior rise in 30–40 Hz over 200–300 ms was compared with the control's by Welch's "
    "test."
)

Conditions = dict[str, dict[str, Any]]  # their JSON, by name
Doubts = dict[str, dict[str, str | None]]  # why a burst may not be denied, by tested condition


@dataclass(frozen=True)
class TriangleEffect:
    p_corrected: float
    is_larger: bool
    is_narrow: bool  # the difference is an oscillation's


def burst_summary(
    conditions: Conditions, doubts: Doubts, effects: dict[str, TriangleEffect], alpha: float
) -> Summary:
    if not doubts:
        return Summary("Too few trials", [], {}, [])
    sentences = [_sentence(name, conditions[name], doubts[name], alpha) for name in doubts]
    missing = {
        f"{name}'s {which} burst": why[which]
        for name, why in doubts.items()
        for which in _BURSTS
        if not any(conditions[name][f"{which}_burst"][key] for key in ("present", "sharp_waves"))
    }
    sentences += inconclusive_sentences(missing)
    if effects:
        verdicts = "; ".join(f"{name} {_compared(effect)}" for name, effect in effects.items())
        sentences.append(f"30–40 Hz in 200–300 ms against {CONTROL}: {verdicts}.")
    headline, caveats = _headline(conditions, doubts)
    methods = [_METHODS, _TRIANGLE_METHODS] if effects else [_METHODS]
    table = _table(conditions, doubts)
    return Summary(headline, sentences, {}, [table], caveats=caveats, methods=methods)


def _headline(conditions: Conditions, doubts: Doubts) -> tuple[str, list[str]]:
    """The headline, over all figures, and its caveats."""

    def having(key: str) -> list[str]:
        return [w for w in _BURSTS if any(conditions[name][f"{w}_burst"][key] for name in doubts)]

    if found := having("present"):
        return f"{' and '.join(found).capitalize()} gamma burst{'s' * (len(found) > 1)}", []
    if having("sharp_waves"):
        return "Inconclusive for gamma bursts", [f"What shows in the gamma band {NOT_TOLD}."]
    if why := next((why for each in doubts.values() for why in each.values() if why), None):
        return "Inconclusive for gamma bursts", [inconclusive_caveat(why)]
    return "No gamma bursts", []


def _missing(burst: dict[str, Any], doubt: str | None) -> str:
    return NOT_TOLD if burst["sharp_waves"] else missing_word(doubt)


def _sentence(
    name: str, values: dict[str, Any], doubts: dict[str, str | None], alpha: float
) -> str:
    parts = []
    for which in _BURSTS:
        burst = values[f"{which}_burst"]
        if not burst["present"]:
            parts.append(f"{which} burst {_missing(burst, doubts[which])}")
            continue
        kind = "phase-locked" if which == "early" or burst["phase_locking_p"] < alpha else "induced"
        test = corrected_text(burst["p_corrected"])
        parts.append(f"{which} {kind} burst at {burst['channel']} ({test})")
    return f"{name}, gamma: {'; '.join(parts)}."


def _compared(effect: TriangleEffect) -> str:
    test = corrected_text(effect.p_corrected)
    if not effect.is_larger:
        return f"not shown to be larger ({test})"
    return f"larger ({test})" if effect.is_narrow else f"has more power, which {NOT_TOLD} ({test})"


def _table(conditions: Conditions, doubts: Doubts) -> Panel:
    rows = []
    for name in doubts:
        for which in _BURSTS:
            burst = conditions[name][f"{which}_burst"]
            cells: list[Any] = [_missing(burst, doubts[name][which]), None, None]
            if burst["present"]:
                energy, locking = round(burst["energy"], 1), round(burst["phase_locking"], 2)
                cells = [burst["channel"], energy, locking]
            rows.append([name, which, *cells, burst["p_corrected"]])
    columns = ["Figure", "Burst", "Channel", f"Energy ({ENERGY_UNIT})", "Phase locking"]
    return TablePanel("Gamma bursts", [*columns, "Corrected p"], rows)
