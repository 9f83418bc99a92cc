"""What the paradigms share that look for the EEG to follow a sound's rhythm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from devices.source import SourceInfo
from rtgamma.analysis.spectral.following import Following
from rtgamma.analysis.stats.phase_locking import chance_itc
from rtgamma.core.errors import InputError
from rtgamma.core.montage import standard_sites
from rtgamma.core.panels import Line, MapPanel, Mark
from rtgamma.protocols.base import USABLE_BAND, Context
from rtgamma.protocols.claims import beside, inconclusive_caveat, why_inconclusive

# The response is largest near FCz, and inverted behind the ears, where headsets record it.
SITES = ("Fz", "FCz", "Cz", "TP9", "TP10")
FRONTAL = "frontal"  # a mean of channels around Fz, where a paradigm makes one
_SHOWN_FIRST = (FRONTAL, "FCz", "Cz", "Fz", "TP10", "TP9")
# For all channels, conditions and tests together; stricter while looked at after each trial.
FINAL_ALPHA, LIVE_ALPHA = 0.01, 0.001
TABLE_CHANNELS = 5
ITC_LABEL = "Phase locking (0–1)"
LINE_DOUBT = "a resting rhythm or a line from the equipment may lie at the rate"
SMALLEST_RESPONSE_UV = 0.3  # about the weakest that people give at their best rate
NOISE_DOUBT = f"the noise could hide a response of {SMALLEST_RESPONSE_UV:g} µV"
TRANSIENT_DOUBT = "the locking is brief, like that to a sound's start or end"
FOLLOWING_METHODS = (
    "was divided by that trial's RMS in the surrounding band, and tested by "
    f"Hotelling's T² at a Bonferroni-corrected α of {FINAL_ALPHA}. It counted only if the time "
    "before the onsets lacked it"
)


def require_rate(info: SourceInfo, hz: float, fix: str = "a faster device or a lower rate") -> None:
    if hz > USABLE_BAND * info.sfreq:
        raise InputError(
            f"{info.name} samples at {info.sfreq:g} Hz, too slow for a {hz:g} Hz response, "
            f"which needs {hz / USABLE_BAND:.0f} Hz. Use {fix}."
        )


@dataclass(frozen=True)
class Verdict:
    """On one rhythm. The arrays are (n_channels,)."""

    p: np.ndarray  # NaN where there was no test
    found: np.ndarray
    doubt: str | None  # why a response that was not found may not be denied

    @property
    def is_tested(self) -> bool:
        return bool(np.isfinite(self.p).any())


def judge(
    state: Following,
    labels: Sequence[str],
    context: Context,
    *,
    n_rhythms: int,
    final: bool,
    steady: bool,
) -> Verdict:
    """Judge one of a result's `n_rhythms`. A `steady` one must be followed throughout."""
    is_locked = state.p < (FINAL_ALPHA if final else LIVE_ALPHA) / (n_rhythms * len(labels))
    is_own = is_locked & ~state.is_locked_before
    found = is_own & (state.is_sustained | (not steady))
    doubt: str | None
    if found.any() or np.isnan(state.p).all():
        doubt = None
    elif is_locked.any():
        doubt = TRANSIENT_DOUBT if is_own.any() else LINE_DOUBT
    else:
        doubt = why_inconclusive(context, dict(zip(labels, state.n.tolist(), strict=True)), SITES)
        doubt = doubt or _noise_doubt(state, labels)
    return Verdict(state.p, found, doubt)


def _noise_doubt(state: Following, labels: Sequence[str]) -> str | None:
    at_sites = np.isin(labels, beside(labels, SITES))
    return None if (state.at_most_uv[at_sites] <= SMALLEST_RESPONSE_UV).any() else NOISE_DOUBT


def ranking(labels: Sequence[str], verdicts: Sequence[Verdict]) -> list[int]:
    """The tested rows: first the one to show, and then from the clearest response down.

    The studies' site is shown, unless only others respond: the clearest of many flatters.
    """
    p = np.fmin.reduce([verdict.p for verdict in verdicts])
    found = np.any([verdict.found for verdict in verdicts], axis=0)
    rows = [row for row in np.lexsort((p, ~found)).tolist() if np.isfinite(p[row])]
    sites = standard_sites(labels)
    row_of = {sites.get(labels[r], labels[r]): r for r in rows if found[r] or not found.any()}
    first = [row_of[site] for site in _SHOWN_FIRST if site in row_of][:1]
    return list(dict.fromkeys(first + rows))


def itc_map(
    title: str,
    times: np.ndarray,
    freqs: np.ndarray,
    itc: np.ndarray,
    n_trials: int,
    *,
    marks: Sequence[Mark],
    lines: Sequence[Line] = (),
) -> MapPanel:
    caption = (
        f"Inter-trial phase coherence of {n_trials} trials. Chance alone gives about "
        f"{chance_itc(n_trials):.2f}, and patches of three times that."
    )
    axes = "Time (ms)", "Frequency (Hz)", ITC_LABEL
    return MapPanel(
        title, *axes, 1000 * times, freqs, itc, lines=lines, marks=marks, caption=caption
    )


def nothing_found(
    doubts: Mapping[str, str | None], all_tested: bool, final: bool
) -> tuple[str, list[str]]:
    """The headline of a result without a response, and its caveats."""
    if not final:
        return "No response so far", []
    if why := next(filter(None, doubts.values()), None):
        return "Inconclusive", [inconclusive_caveat(why)]
    return "No response" if all_tested else "Inconclusive", []
