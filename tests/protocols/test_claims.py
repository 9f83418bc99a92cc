"""The rules for claims, and the quick part of `python -m scripts.validate_claims`."""

from dataclasses import replace

import pytest

from rtgamma.core.timing import StimulusTiming
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import paradigms
from rtgamma.protocols.claims import RESULT_ALPHA, why_inconclusive
from scripts.background_eeg import cap_backgrounds
from scripts.validate_claims import runs
from scripts.validate_claims.__main__ import STATED_LEVEL
from scripts.validate_claims.paradigms import CASES
from scripts.validate_claims.wording import claims
from tests.support.evoked import device
from tests.support.needs import need


@pytest.mark.parametrize(
    ("n_trials", "jitter_ms", "reference", "needs_timing", "why"),
    [
        ({"FCz": 20}, 1, "", True, None),
        ({"FCz": 19}, 1, "", True, "only 19"),
        ({"FCz": 3, "T7": 90}, 1, "", True, "no usable channel"),
        ({"C3": 90, "AUX": 90}, 1, "", True, "no usable channel"),
        ({"Cz": 90}, 1, "FCz", True, "the reference, FCz"),
        ({"Cz": 90}, 1, "M1", True, None),
        ({"Cz": 90}, None, "", True, "not measured"),
        ({"Cz": 90}, None, "", False, None),
        ({"Cz": 90}, 10, "", False, "jitter by 10"),
    ],
)
def test_what_a_denial_takes(n_trials, jitter_ms, reference, needs_timing, why):
    context = Context(replace(device("Cz"), reference=reference), timing=StimulusTiming(jitter_ms))
    found = why_inconclusive(context, n_trials, ("Cz", "TP9"), needs_timing=needs_timing)
    assert found is None if why is None else why in found


def test_the_check_covers_every_paradigm_and_further_analysis_at_the_stated_level():
    offered = {name: set(p.extras) for name, p in paradigms().items() if p.modality != "none"}
    assert {name: set(case.extras) for name, case in CASES.items() if not case.protocol} == offered
    assert {case.preset for case in CASES.values()} >= set(paradigms()["assr"].presets)
    assert STATED_LEVEL == RESULT_ALPHA


def test_words_that_are_not_known_to_be_harmless_count_as_a_claim():
    said = ["real, 30 trials: P1 absent; N1 absent.", "real, 30 trials: P1 absent; a clear N1."]
    assert claims({"headline": "No N1", "sentences": said}) == said[1:]
    burst = {"headline": "Late gamma burst", "sentences": ["real, 9 trials: N1 −9.0 µV at 99 ms."]}
    assert len(claims(burst)) == 2 and claims(burst, has_sharp_waves=True) == [burst["headline"]]


@pytest.fixture(scope="module")
def people(shared_data):
    """Two minutes of six people's midline and occipital channels."""
    found = list(cap_backgrounds(shared_data))
    need(found, "the recordings in ../shared/background_cap")
    labels = ("Fp1", "Fz", "Cz", "Pz", "O1", "O2")
    rows = [found[0].labels.index(label) for label in labels]
    return [
        replace(one, labels=labels, sfreq=250.0, data=one.data[rows, :60_000:2]) for one in found
    ]


@pytest.mark.parametrize("paradigm", CASES)
def test_real_eeg_without_a_stimulus_gives_no_claim(paradigm, people, tmp_path):
    trials = zip(
        people[1:],
        (*runs.NUISANCES, "sharp waves"),
        ("picks", "clean", "with", "reference"),
        strict=False,
    )
    step = 1 if paradigm in list(CASES)[:6] else 2  # the later cases share their analyses' parts
    for seed, (person, nuisance, option) in list(enumerate(trials))[::step]:
        assert runs.false_claims(paradigm, person, nuisance, option, seed, tmp_path) == []


@pytest.mark.parametrize("paradigm", CASES)
def test_the_papers_effects_are_found_in_real_eeg(paradigm, people, tmp_path):
    found = runs.found_effects(paradigm, people[0], 0, tmp_path)
    assert [effect for effect in found if not found[effect]] == []


@pytest.mark.parametrize(
    ("paradigm", "design"), [("oddball", "groups"), ("entrain", "sessions"), ("rest", "covariate")]
)
def test_groups_that_differ_in_trial_count_alone_do_not_differ(paradigm, design, people, tmp_path):
    assert runs.false_group_claims(paradigm, people, 0, tmp_path, design) == []
