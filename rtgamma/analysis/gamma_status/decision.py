"""G+, G− or unclassifiable (Karakaş et al. 2006, §2.4.4). See docs/gamma-status.md."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from rtgamma.analysis.gamma_status.features import (
    Features,
    burst_test,
    early_gamma_features,
    peak_to_peak,
)

PRESENT, ABSENT, UNCLASSIFIABLE = "G+", "G-", "unclassifiable"
SHARP_WAVES = "what shows in the band cannot be told from sharp waves"
WEIGHTS_FILE = "network.json"
MIN_TRIALS = 20
PRESENT_P, ABSENT_P = 0.015, 0.05  # between them the permutation test abstains
MARGIN = 0.1  # the network abstains this close to zero
RULED_OUT_UV = 2.0  # peak to peak; G− must exclude this, as the paper's G+ lay at about 1.4–2


@dataclass(frozen=True)
class Decision:
    status: str
    why: str  # completes "The early gamma response is G+: …"
    features: Features | None = None
    network_output: float | None = None  # −1 for absent to +1 for present
    p_value: float | None = None
    peak_to_peak_uv: float | None = None
    upper_uv: float | None = None


def network_inputs(features: Features) -> np.ndarray:
    """The three features, compressed so that a very large response stays in the trained range."""
    ratios = np.log([features.peak_ratio, features.energy_ratio])
    return np.array([np.arcsinh(features.enhancement), *ratios]).clip(-6, 6)


@cache
def shipped_network() -> dict[str, Any]:
    """Read the 3-30-15-1 tanh network that scripts/train_gamma_status.py trained."""
    text = files("rtgamma.analysis.gamma_status").joinpath(WEIGHTS_FILE).read_text("utf-8")
    return dict(json.loads(text))


def network_output(inputs: np.ndarray, network: dict[str, Any]) -> np.ndarray:
    """Run (..., 3) `network_inputs` through a network: (...) from −1, absent, to +1, present."""
    activity = inputs
    for layer in network["layers"]:
        activity = np.tanh(activity @ layer["weights"] + layer["biases"])
    return activity[..., 0]


def decide(
    trials: np.ndarray, sharp_waves: np.ndarray | None = None, doubt: str | None = None
) -> Decision:
    """Classify (n_trials, len(TIMES)) from `gamma_band`.

    `sharp_waves` is what the average's sharp waves put into that band; only the rest is judged.
    `doubt` is a reason not to deny a response, as a clause to follow "since".

    The paper kept a status only where its network and an expert agreed. Here a permutation
    test has the expert's place.
    """
    if len(trials) < MIN_TRIALS:
        return Decision(UNCLASSIFIABLE, f"it takes {MIN_TRIALS} trials, and has {len(trials)}")
    as_recorded = trials
    if sharp_waves is not None:
        trials = trials - sharp_waves
    average = trials.mean(axis=0)
    features = early_gamma_features(average)
    if features is None:
        return Decision(UNCLASSIFIABLE, "there is no signal in 26–48 Hz")
    output = float(network_output(network_inputs(features), shipped_network()))
    test = burst_test(trials)
    # The fitted waves may have taken up part of a weak burst, so a denial goes by the whole band.
    whole = test if sharp_waves is None else burst_test(as_recorded)
    upper_uv = max(test.upper_uv, whole.upper_uv)
    if output > MARGIN and test.p_value <= PRESENT_P:
        status, why = PRESENT, "the detector and the permutation test both find it"
    elif whole.p_value <= ABSENT_P < test.p_value:
        status, why = UNCLASSIFIABLE, SHARP_WAVES
    elif output >= -MARGIN or test.p_value <= ABSENT_P:
        status, why = UNCLASSIFIABLE, "the detector and the permutation test do not clearly agree"
    elif doubt:
        status, why = UNCLASSIFIABLE, f"none shows, but one cannot be ruled out, since {doubt}"
    elif upper_uv > RULED_OUT_UV:
        status, why = UNCLASSIFIABLE, f"none shows, but noise could hide {upper_uv:.1f} µV"
    else:
        status, why = ABSENT, f"none shows, and one of {upper_uv:.1f} µV would have"
    return Decision(status, why, features, output, test.p_value, peak_to_peak(average), upper_uv)
