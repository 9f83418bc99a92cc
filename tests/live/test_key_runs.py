"""Key presses through a whole live run: presenter, LSL, recording and a replay of it."""

import pytest

from tests.support.cli import rtgamma
from tests.support.sound_card import without_sound_card

pytestmark = pytest.mark.live

TASK = ("custom", "--trials", 6, "--set", "gap_s=0.8,0.8", "--set", "response_s=0.1,0.9")
KEYS = ("--set", "keys.target=space", "--set", "keys.standard=f", "--set", "correct_only=true")


def test_simulated_presses_are_recorded_scored_and_replayed(tmp_path):
    env = {name: value for name, value in without_sound_card().items() if name != "DISPLAY"}

    def run(*args):
        done = rtgamma("run", *args, "--subject", "p", "--out", tmp_path, "--json", env=env)
        assert done.code == 0, done.err
        return done.lines[-1]

    result = run(*TASK, *KEYS, "--seed", 1, "--device", "sim:dry3,seed=1")
    responses = result["responses"]
    assert responses["n_trials"] == 6 and responses["n_simulated"] >= responses["n_correct"] >= 4
    assert 250 < responses["rt_median_ms"] < 700
    replayed = run("custom", "--device", f"replay:{result['recording']},speed=4")["responses"]
    assert replayed["n_correct"] == responses["n_correct"]
    assert replayed["rt_mean_ms"] == pytest.approx(responses["rt_mean_ms"], abs=1)
