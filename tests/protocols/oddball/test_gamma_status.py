from types import SimpleNamespace

import numpy as np
import pytest

from rtgamma.core.timing import StimulusTiming
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context
from rtgamma.protocols.oddball.gamma_status import GammaStatus
from tests.support.evoked import device

TIMES = np.arange(-300, 301) / 250
BURST = np.exp(-((TIMES - 0.07) ** 2) / (2 * 0.025**2)) * np.cos(2 * np.pi * 40 * TIMES)


def fed(
    amplitudes, good=(True, True, True), sfreq=250.0, labels="Fz Cz O1", jitter_ms=0.1, wave=BURST
):
    context = Context(device(labels), timing=StimulusTiming(jitter_ms))
    layout = SimpleNamespace(
        labels=labels.split(), focus=[0, 1], times=TIMES, sfreq=sfreq, context=context
    )
    measure, rng = GammaStatus(layout), np.random.default_rng(3)
    for trial in range(100):
        data = rng.normal(0, 2, (3, len(TIMES))) + np.outer(amplitudes, wave)
        measure.add(Epoch("standard" if trial % 10 else "target", trial, data, np.array(good)))
    return measure


def test_live_and_final_agree_and_say_how_the_network_was_trained():
    measure = fed([1, 1, 0])
    live, final = measure.summary(None, False), measure.summary(None, True)
    values = final.values["gamma_status"]
    assert values["status"] == "G+"
    assert live.values["gamma_status"].items() <= values.items()
    assert "trained on planted responses" in live.sentences[0]
    assert values["by_condition"]["standard"]["status"] == "G+"
    assert values["by_condition"]["target"]["status"] == "unclassifiable"  # 10 trials


def test_a_bad_channel_and_one_outside_the_focus_do_not_count():
    values = fed([0, 5, 5], good=(True, False, True)).summary(None, True).values["gamma_status"]
    assert values["status"] == "G-"
    assert values["by_channel"]["Cz"]["n_trials"] == 0


def test_a_response_that_cancels_in_the_mean_is_not_g_minus():
    values = fed([1, -1, 0]).summary(None, True).values["gamma_status"]
    assert values["status"] == "unclassifiable"
    assert "Fz, Cz" in values["why"]


def test_a_slow_device_has_no_status():
    assert fed([1, 1, 0], sfreq=100.0).summary(None, True).values == {"gamma_status": None}


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"jitter_ms": 10}, "jitter by 10"),
        ({"jitter_ms": None}, "not measured"),
        ({"labels": "TP9 AUX TP10"}, "at or beside Fz"),
    ],
)
def test_g_minus_takes_good_timing_and_the_papers_sites(change, why):
    values = fed([0, 0, 0], **change).summary(None, True).values["gamma_status"]
    parts = [values, *values["by_channel"].values(), *values["by_condition"].values()]
    assert {part["status"] for part in parts} == {"unclassifiable"} and why in values["why"]


def test_a_sharp_n100_is_not_g_plus_and_hides_no_burst():
    n100 = -10 * np.exp(-((TIMES - 0.1) ** 2) / (2 * 0.012**2))
    alone, both = (
        fed([1, 1, 0], wave=wave).summary(None, True).values["gamma_status"]
        for wave in (n100, n100 + BURST)
    )
    assert alone["status"] == "unclassifiable" and "sharp waves" in alone["why"]
    assert both["status"] == "G+"
