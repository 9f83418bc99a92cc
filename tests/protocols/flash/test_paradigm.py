import numpy as np
import pytest

from rtgamma.protocols.catalog import load_protocol
from stimuli.schedule import Trial
from tests.support.evoked import Run, bump, burst, device


def test_flashes_go_to_the_screen_or_to_a_strobe():
    for preset in (None, "strobe"):
        steps = load_protocol("flash", preset=preset).steps(1)
        trials = [step for step in steps if isinstance(step, Trial)]
        assert len(trials) >= 50 and all(2 <= trial.gap_s <= 4 for trial in trials)
        assert {trial.stimulus.strobe for trial in trials} == {preset == "strobe"}


def test_the_vep_late_gamma_and_alpha_suppression_come_back_in_their_epochs():
    run = Run("flash", device("O2 Cz"), noise_uv=3, mains_hz=60.0)
    vep = bump(run.times, 0.11, 0.03, 6) + bump(run.times, 0.17, 0.03, -7)
    for _ in range(40):
        alpha = 8 * np.sin(2 * np.pi * 11 * run.times + run.phase()) * (run.times < 0.2)
        run.add("flash", {"O2": vep + alpha + burst(run.times, 0.3, 0.1, 5, 44, run.phase())})
    values = run.values()
    flash = values["conditions"]["flash"]
    assert flash["peaks"]["P110"]["latency_ms"] == pytest.approx(110, abs=5)
    assert flash["peaks"]["N165"]["latency_ms"] == pytest.approx(170, abs=5)
    mbfa, band = flash["channels"]["O2"]["mbfa"], values["map_hz"].index
    assert np.shape(mbfa["db"]) == (91, 80) and set(mbfa["db"][band(60)]) == {None}
    db, p = np.array(mbfa["epochs_db"], float), np.array(mbfa["p_against_prestimulus"])
    assert 30 + np.nanargmax(db[2, band(30) :]) == pytest.approx(44, abs=2)
    assert (p[:, band(44)] < 0.01).tolist() == [False, True, True]
    assert db[3, band(11)] < -6 and p[2, band(11)] < 0.01
    assert mbfa["p_against_previous"][1][band(44)] < 0.01
    assert "down at 10–12" in run.summary().sentences[-1]


def test_the_comparison_gives_each_method_a_map_and_its_smear():
    summary = load_protocol("flash").paradigm.extras["comparison"](None)
    methods = summary.values["comparison"]
    assert list(methods) == ["mbfa", "wavelet", "maximum_entropy", "zero_padded_fft"]
    assert all(each["slope_hz_per_s"] == pytest.approx(95, abs=3) for each in methods.values())
    spread = {name: each["power_spread_db"] for name, each in methods.items()}
    assert spread["mbfa"] < 1 < spread["wavelet"] < spread["maximum_entropy"]
    assert all(each["time_smear_ms"][1] > 30 for each in methods.values())
    assert len(summary.panels) == 6
