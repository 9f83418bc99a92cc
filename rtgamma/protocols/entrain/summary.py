"""An entrainment run's findings in words, values and figures."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from rtgamma.analysis.stats.phase_locking import ppc
from rtgamma.protocols.auditory import FINAL_ALPHA
from rtgamma.protocols.base import Summary
from rtgamma.protocols.claims import corrected_text, inconclusive_caveat, inconclusive_sentences
from rtgamma.protocols.entrain.blocks import AS_GOOD_SHARE, FEWEST_BLOCKS, STRETCH_S, Difference
from rtgamma.protocols.entrain.figures import entrain_panels
from rtgamma.protocols.entrain.findings import CLEAR_OF_MAINS_HZ, COMPARISON_ALPHA, Findings
from rtgamma.protocols.entrain.settings import SHAM, Condition, EntrainSettings


def summary_of(
    findings: Findings, settings: EntrainSettings, labels: Sequence[str], stand_ins: str | None
) -> Summary:
    silent = [rate for rate in findings.rates if rate not in findings.responding]
    doubts = {rate.label: findings.why_not_denied(rate) for rate in silent if findings.final}
    sentences = [_response_sentence(findings, rate) for rate in findings.rates]
    sentences += inconclusive_sentences(doubts)
    sentences += _comparison_sentences(findings)
    if settings.rate_source:
        sentences.append(f"{findings.target.label} is {settings.rate_source}.")
    warnings = [
        f"{rate.label} is played, but cannot be measured within {CLEAR_OF_MAINS_HZ:g} Hz of mains "
        "hum. Give the rig's mains_hz if it is the other one, or choose another rate."
        for rate in findings.rates
        if rate in findings.at_mains
    ]
    doubt = next(filter(None, doubts.values()), None)
    return Summary(
        _headline(findings, doubt),
        sentences,
        _values(findings, settings) | {"channels": list(labels)},
        list(entrain_panels(findings)),
        warnings,
        [stand_ins] if stand_ins else [],
        caveats=list(_caveats(findings, doubt)),
        methods=list(_methods(findings, labels)),
    )


def _named(rates: Iterable[Condition]) -> str:
    *most, last = (f"{hz:g}" for hz in sorted(rate.hz for rate in rates))
    return f"{', '.join(most)} and {last} Hz" if most else f"{last} Hz"


def _headline(findings: Findings, doubt: str | None) -> str:
    target, controls = findings.target.label, findings.rates[1:]
    match findings.verdict:
        case "best":
            return f"{target} beats {_named(controls)}"
        case "beaten":
            better = findings.controls("smaller")
            return f"{_named(better)} {'beat' if len(better) > 1 else 'beats'} {target}"
        case "as_good":
            return f"{target} is at least about as good as {_named(controls)}"
    if findings.responding:
        return f"Response at {_named(findings.responding)}"
    if not findings.final:
        return "No response so far"
    return "Inconclusive" if doubt else "No response"


def _caveats(findings: Findings, doubt: str | None) -> Iterator[str]:
    if not findings.responding and doubt:
        yield inconclusive_caveat(doubt)
    if findings.responding and findings.verdict == "cannot_tell":
        untold = _named(findings.controls("cannot_tell"))
        yield f"These data cannot tell whether {findings.target.label} does better than {untold}."
    if any(findings.lockings[rate].n_blocks < FEWEST_BLOCKS for rate in findings.responding):
        yield f"Under {FEWEST_BLOCKS} blocks cannot rule out a weak steady line at the same rate."


def _response_sentence(findings: Findings, rate: Condition) -> str:
    each = findings.lockings[rate]
    time = f"{each.n_segments * rate.segment_s:.0f} s"
    if np.isnan(each.p_value):
        return f"{rate.label} could not be tested ({time})."
    if rate not in findings.responding:
        return f"No response is shown at {rate.label} in {time}."
    return (
        f"The EEG follows {rate.label}: {each.amplitude_uv:.2f} µV, phase locking {each.itc:.2f}, "
        f"in {time} ({corrected_text(findings.p_value(rate))})."
    )


def _comparison_sentences(findings: Findings) -> Iterator[str]:
    untold: dict[str, list[str]] = {}
    for other, found in findings.differences.items():
        name = "the sham" if other.role == SHAM else other.label
        if why := findings.why_not_compared(other):
            untold.setdefault(why, []).append(name)
        else:
            yield _difference_sentence(findings.target.label, name, found)
    for why, names in untold.items():
        yield f"{findings.target.label} cannot be told from {' or '.join(names)}: {why}."


def _difference_sentence(target: str, name: str, found: Difference) -> str:
    said = {
        "larger": f"gives more than {name}",
        "smaller": f"gives less than {name}",
        "no_smaller": f"gives at least {AS_GOOD_SHARE:.0%} of what {name} does",
        "cannot_tell": f"cannot be told from {name}",
    }[found.outcome]
    low, high = found.ci_uv
    return (
        f"{target} {said}: {found.uv:+.2f} µV ({low:+.2f} to {high:+.2f}; "
        f"{corrected_text(found.p_value)})."
    )


def _values(findings: Findings, settings: EntrainSettings) -> dict[str, Any]:
    conditions = {}
    for condition, each in findings.lockings.items():
        is_tested = condition.role != SHAM and np.isfinite(each.p_value)
        conditions[condition.role] = {
            "hz": condition.hz,
            "n_trials": each.n_segments,
            "n_blocks": each.n_blocks,
            "at_mains": condition in findings.at_mains,
            "detected": None if condition.role == SHAM else condition in findings.responding,
            "p_value": findings.p_value(condition) if is_tested else None,
            "amplitude_uv": each.amplitude_uv,
            "amplitude_se_uv": each.error_uv,
            "at_most_uv": each.at_most_uv,
            "itc": each.itc,
            "ppc": float(ppc(np.array(each.itc), each.n_segments)),
            "over_time": {
                "minutes": each.minutes.round(3),
                "amplitude_uv": each.uv_over_time.round(3),
                "itc": each.itc_over_time.round(3),
            },
        }
    comparisons = {
        other.role: {
            "difference_uv": found.uv,
            "ci_uv": found.ci_uv,
            "p_value": found.p_value,
            "outcome": found.outcome,
        }
        for other, found in findings.differences.items()
    }
    return {
        "rate_hz": settings.hz,
        "rate_source": settings.rate_source,
        "verdict": findings.verdict,
        "conditions": conditions,
        "comparisons": comparisons,
    }


def _methods(findings: Findings, labels: Sequence[str]) -> Iterator[str]:
    tested = [each for c in findings.rates if np.isfinite((each := findings.lockings[c]).p_value)]
    if tested:
        stretches = "stretches of {:g}–{:g} s".format(*STRETCH_S)
        units = dict.fromkeys(
            "blocks" if each.n_blocks >= FEWEST_BLOCKS else stretches for each in tested
        )
        yield (
            "Each segment of about 1 s was a trial. Its Fourier component at the rate was averaged "
            f"over {', '.join(labels)} and over segments, weighted by the inverse of the power at "
            f"neighbouring frequencies. A response was tested by the circular T² over "
            f"{' or '.join(units)} (Bonferroni-corrected α of {FINAL_ALPHA})."
        )
    if any(np.isfinite(found.uv) for found in findings.differences.values()):
        yield (
            "Amplitudes were compared by weighted paired t tests over the rounds of blocks "
            f"(Bonferroni-corrected α of {COMPARISON_ALPHA:.2g}, to which the intervals belong)."
        )
