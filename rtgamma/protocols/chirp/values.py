"""A chirp run's result as JSON values."""

from typing import Any

import numpy as np

from rtgamma.analysis.igf.curve import TuningCurve
from rtgamma.analysis.igf.published import MAIN_CONDITION, PublishedIgf, condition_names
from rtgamma.protocols.chirp.running import ChirpState
from rtgamma.protocols.chirp.verdict import Verdict, is_broad
from rtgamma.protocols.chirp.wording import ADVICE, beyond_edge_hz, suspects_leakage


def igf_values(state: ChirpState, verdict: Verdict) -> dict[str, Any]:
    fit = state.fit
    found = fit if verdict.detected else None
    curve = found.curve if found else None
    return {
        "outcome": verdict.outcome,
        "detected": verdict.detected,
        "p_value": fit.p_value if fit else 1.0,
        "hz": curve and round(curve.best_hz, 2),
        "ci_hz": curve and [round(edge, 2) for edge in curve.ci_hz],
        "best_hz": fit and round(fit.curve.best_hz, 2),
        "range_hz": curve and [round(edge, 2) for edge in curve.near_best_hz],
        "expected_share": curve and round(curve.expected_share, 3),
        "curve": curve and _curve_values(curve, state.is_measured(curve.rates)),
        "latency_ms": found and round(1000 * found.latency_s),
        "peak": curve
        and {
            "flat": curve.is_flat,
            "double": curve.second_peak_hz is not None,
            "edge": curve.edge is not None,
        },
        "broad": curve and is_broad(curve),
        "beyond_edge_hz": curve and beyond_edge_hz(curve, state),
        "leakage_suspected": suspects_leakage(state, verdict),
        "advice": ADVICE.get(verdict.reason),
        "clicks_adapted": state.has_own_clicks,
        "published": _published_values(state, verdict),
    }


def _curve_values(curve: TuningCurve, shown: np.ndarray) -> dict[str, np.ndarray]:
    sizes = {"uv": curve.uv, "low_uv": curve.low_uv, "high_uv": curve.high_uv}
    rounded = {name: uv[shown].astype(float).round(4) for name, uv in sizes.items()}
    return {"rates_hz": curve.rates[shown], **rounded}


def _published_values(state: ChirpState, verdict: Verdict) -> dict[str, Any]:
    """The method needs the same sweep in every trial, so a closed loop leaves its values null."""
    published = state.published
    names, pli = list(state.conditions), np.empty((0, published.freqs.size))
    if state.conditions:
        pli = published.locking_by_frequency()
    elif state.has_own_clicks:
        names = condition_names(published.sweeps)
        pli = np.full((len(published.sweeps), published.freqs.size), np.nan)
    return _condition_values(state.conditions.get(MAIN_CONDITION)) | {
        "supported": verdict.detected and bool(state.conditions),
        "conditions": {name: _condition_values(state.conditions.get(name)) for name in names},
        "freqs_hz": published.freqs,
        "pli": dict(zip(published.sweeps, pli, strict=False)),
    }


def _condition_values(igf: PublishedIgf | None) -> dict[str, Any]:
    return {
        "hz": igf and igf.hz,
        "reliability": igf and igf.reliability,
        "class": igf and igf.reliability_class,
    }
