"""When a result may say that something is there, and when that it is not."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtgamma.analysis.stats.p_values import p_text
from rtgamma.core.montage import positions
from rtgamma.protocols.base import Context

RESULT_ALPHA = 0.05  # the chance that a result with no stimulus claims anything at all
# A paradigm hands out shares of RESULT_ALPHA that add up to 1 at most. These two are common.
PEAKS_SHARE, EXTRA_SHARE = 0.3, 0.2  # the named peaks and largest deflections; a `--with` analysis
FEWEST_TO_DENY = 20
_SAME_SITE_M = 0.045  # a neighbour in the 10-10 system, but not one in the 10-20 system
_BEHIND_THE_EARS = ("TP9", "TP10")  # where a response is inverted, so a reference there adds to it

NOT_TOLD = "cannot be told from sharp waves"


def corrected_p(p: float, n_tests: int, share: float) -> float:
    """Weighted Bonferroni, for one of `n_tests` that together have `share` of the level."""
    return min(1.0, p * n_tests / share)


def corrected_text(p: float) -> str:
    return f"corrected {p_text(p)}"


def why_inconclusive(
    context: Context,
    n_trials: Mapping[str, int],
    sites: Sequence[str],
    *,
    needs_timing: bool = True,
) -> str | None:
    """Why a response that was not found may not be denied, as a clause to follow "since".

    Parameters
    ----------
    context : Context
        For the reference, and what is known of the onsets' timing.
    n_trials : dict
        The usable trials of each channel that was searched, by label.
    sites : sequence of str
        The 10-05 sites at which the response is known to show. One of them is enough.
    needs_timing : bool
        False for a test of power, which only timing that is known to be poor can spoil.

    Returns
    -------
    reason : str or None
        None if the response may be called absent.
    """
    if (most := max(n_trials.values(), default=0)) < FEWEST_TO_DENY:
        return f"only {most} of the {FEWEST_TO_DENY} trials that it takes were kept"
    near = beside(list(n_trials), sites) + [label for label in n_trials if label in sites]
    if max((n_trials[label] for label in near), default=0) < FEWEST_TO_DENY:
        return f"no usable channel is known to be at or beside {', '.join(sites)}"
    reference = context.reference.name if context.reference.rows else context.info.reference
    if beside([reference], [site for site in sites if site not in _BEHIND_THE_EARS]):
        return f"the reference, {reference}, lies where the response does"
    timing = context.timing
    if timing.verdict == "poor" or (needs_timing and not timing.is_good):
        return timing.reason
    return None


def beside(labels: Sequence[str], sites: Sequence[str]) -> list[str]:
    """Those of `labels` that are at or next to one of `sites`."""
    wanted = np.array(list(positions(sites).values())).reshape(-1, 3)
    return [
        label
        for label, xyz in positions(labels).items()
        if (np.linalg.norm(wanted - xyz, axis=1) < _SAME_SITE_M).any()
    ]


def missing_word(why: str | None) -> str:
    """What to call something that did not show, given `why_inconclusive`."""
    return "not found" if why else "absent"


def inconclusive_caveat(why: str) -> str:
    return f"A response cannot be ruled out, since {why}."


def inconclusive_sentences(doubts: Mapping[str, str | None]) -> list[str]:
    """A sentence for each reason among those of `why_inconclusive`, by what was not found."""
    by_reason: dict[str, list[str]] = {}
    for what, why in doubts.items():
        if why:
            by_reason.setdefault(why, []).append(what)
    return [f"Inconclusive for {', '.join(each)}, since {why}." for why, each in by_reason.items()]
