"""Any protocol's single numbers, by condition and channel, and those in equally many trials."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from rtgamma.analysis.stats.subsampling import TRIAL_COUNTS
from rtgamma.group.measures import PHASE_CONSISTENCY, parts_of
from rtgamma.group.trials import WHOLE_RUN, Cell, site_name
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Analysis


@dataclass(frozen=True)
class Scalar:
    name: str
    is_main: bool = False  # the protocol is run for it
    # Where the number of trials biases a measure, it is either measured anew in equally many,
    # or only shown, beside a form that is free of the bias.
    needs_equal_counts: bool = False
    is_tested: bool = True


_AM_REGIONS = {"low_gamma": "Low gamma", "high_gamma": "High gamma", "onset": "Onset"}

# By protocol and JSON key, with a dot for each step below the result, a condition or a channel.
# Peaks, and a channel's phase locking, need no entry; see `measures`.
SCALARS: dict[str, dict[str, Scalar]] = {
    **{name: {} for name in ("checkerboard", "chirp", "custom", "flash", "kanizsa", "oddball")},
    "assr": {
        "total_power_db": Scalar("Total power (dB)", is_main=True),
        "evoked_power_db": Scalar("Evoked power (dB)", needs_equal_counts=True),
        "harmonic_ppc": Scalar("Phase consistency at twice the rate"),
    },
    "amchirp": {
        **{
            f"{key}_ppc": Scalar(f"{name} phase consistency", is_main=key == "low_gamma")
            for key, name in _AM_REGIONS.items()
        },
        **{
            f"{key}_itc_corrected": Scalar(f"{name} corrected phase locking", is_tested=False)
            for key, name in _AM_REGIONS.items()
        },
        "gamma_power_db": Scalar("Gamma power (dB)", needs_equal_counts=True),
    },
    "entrain": {
        "amplitude_uv": Scalar("Amplitude (µV)", is_main=True),
        "ppc": Scalar(PHASE_CONSISTENCY),
        "rate_hz": Scalar("Target rate (Hz)", is_tested=False),
    },
    "rest": {
        "alpha_peak_hz": Scalar("Alpha peak (Hz)", is_main=True),
        "alpha_reactivity_db": Scalar("Alpha reactivity (dB)"),
        **{
            f"{band}_db": Scalar(f"{band.capitalize()} power (dB)")
            for band in ("delta", "theta", "alpha", "beta", "gamma")
        },
    },
}
# In a lab's own paradigm: counts, p-values, and what the evoked analysis gives.
_NO_MEASURE = re.compile(
    r"(.*\.)?(n_\w+|p_\w+|\w+_p|p|hz)|(peaks|peak_windows|differences|mean_amplitude_uv)\..*"
)


def _scalar(protocol: str, key: str) -> Scalar | None:
    if protocol in SCALARS:
        return SCALARS[protocol].get(key)
    # Nothing is known of the measures of a lab's own paradigm.
    return None if _NO_MEASURE.fullmatch(key) else Scalar(key, True, needs_equal_counts=True)


def scalars_in(protocol: str, values: Mapping[str, Any]) -> Iterator[tuple[Scalar, Cell, float]]:
    for key, cell, value in _numbers(values):
        if scalar := _scalar(protocol, key):
            yield scalar, cell, value


def _numbers(values: Mapping[str, Any]) -> Iterator[tuple[str, Cell, float]]:
    """The key, cell and value of every single number of a result."""
    places = {WHOLE_RUN: values}
    for name, condition in parts_of(values, "conditions").items():
        places[name, ""] = condition
        places |= {(name, site_name(k)): x for k, x in parts_of(condition, "channels").items()}
    for cell, place in places.items():
        yield from ((key, cell, value) for key, value in _leaves(place, ""))


def _leaves(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for key, value in values.items():
        if isinstance(value, Mapping) and key not in ("conditions", "channels"):
            yield from _leaves(value, f"{prefix}{key}.")
        elif isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            yield f"{prefix}{key}", float(value)


def scalars_by_count(
    protocol: str, epochs: Mapping[str, list[Epoch]], analysis: Analysis
) -> dict[str, dict[Cell, np.ndarray]]:
    """The measures that need equal counts, in a seeded draw of each of `TRIAL_COUNTS` trials.

    `epochs` are by condition, and `analysis` has seen none. The arrays are as in `equalised`,
    with NaN for the noise.
    """
    rng = np.random.default_rng(0)
    orders = {name: rng.permutation(len(each)) for name, each in epochs.items()}
    counts = TRIAL_COUNTS[max(map(len, epochs.values())) >= TRIAL_COUNTS].tolist()
    found: dict[str, dict[Cell, np.ndarray]] = {}
    for index, (n_before, n) in enumerate(zip([0, *counts], counts, strict=False)):
        further = [epochs[name][at] for name, order in orders.items() for at in order[n_before:n]]
        for epoch in sorted(further, key=lambda epoch: epoch.onset):
            analysis.add(epoch)
        for scalar, cell, value in scalars_in(protocol, analysis.summary(final=True).values):
            if scalar.needs_equal_counts and len(epochs.get(cell[0], range(n))) >= n:
                rows = found.setdefault(scalar.name, {})
                rows.setdefault(cell, np.full((len(counts), 2), np.nan))[index, 0] = value
    return found
