"""Each paradigm's simulated participant, from schedule to recording to result."""

import pytest

import rtgamma
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol

DEVICE = "sim:gel64,channels=Fz+Cz+Pz+POz+O2+Oz,sfreq=256,seed=2"


def result_of(paradigm, trials, folder):
    protocol = load_protocol(paradigm, changes={"trials": trials})
    simulate(protocol, DEVICE, folder / "run.xdf")
    return rtgamma.analyze(folder / "run.xdf")


def test_oddball(tmp_path):
    conditions = result_of("oddball", 155, tmp_path)["conditions"]
    assert conditions["target"]["peaks"]["P300"]["latency_ms"] == pytest.approx(350, abs=45)
    assert conditions["standard"]["peaks"]["N100"]["latency_ms"] == pytest.approx(105, abs=10)
    assert conditions["standard"]["channels"]["Cz"]["gamma"]["present"]


def test_checkerboard(tmp_path):
    reversal = result_of("checkerboard", 100, tmp_path)["conditions"]["reversal"]
    assert reversal["peaks"]["P100"]["latency_ms"] == pytest.approx(98, abs=5)
    gamma = reversal["ersp"]["bands"]["low_gamma"]
    assert reversal["ersp"]["baseline"] == "rest"
    assert gamma["change_db"] > 0 and gamma["p_value"] < 0.01


def test_kanizsa(tmp_path):
    result = result_of("kanizsa", 160, tmp_path)
    illusory = result["conditions"]["illusory"]
    assert illusory["peaks"]["N1"]["latency_ms"] == pytest.approx(166, abs=10)
    assert illusory["early_burst"]["present"] and illusory["late_burst"]["present"]
    assert result["triangle_effect_p"]["illusory"] < 0.01


def test_flash(tmp_path):
    result = result_of("flash", 60, tmp_path)
    peaks = result["conditions"]["flash"]["peaks"]
    assert peaks["P110"]["latency_ms"] == pytest.approx(110, abs=8)
    assert peaks["N165"]["latency_ms"] == pytest.approx(165, abs=8)
    p = result["conditions"]["flash"]["channels"]["Oz"]["mbfa"]["p_against_prestimulus"]
    assert p[2][result["map_hz"].index(40)] < 0.01
