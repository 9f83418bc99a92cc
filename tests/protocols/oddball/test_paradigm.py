import numpy as np
import pytest

import rtgamma
from rtgamma.core.panels import ScalpPanel
from rtgamma.protocols.catalog import load_protocol
from stimuli.schedule import Trial
from stimuli.sounds import Tone
from tests.support.evoked import TEN_TWENTY, Run, bump, burst, device


def test_the_default_run_is_the_papers():
    trials = [step for step in load_protocol("oddball").steps(1) if isinstance(step, Trial)]
    targets = [trial for trial in trials if trial.name == "target"]
    assert 30 <= len(targets) <= 33 and 120 <= len(trials) - len(targets) <= 130
    assert (trials[0].stimulus, targets[0].stimulus) == (Tone(1000, 0.05), Tone(2000, 0.05))
    assert all(2.1 <= trial.gap_s + 0.05 <= 2.5 for trial in trials)


def test_planted_peaks_come_back_in_their_condition_and_channel():
    run = Run("oddball", device(TEN_TWENTY), noise_uv=3)
    n100, n200 = bump(run.times, 0.12, 0.05, -9), bump(run.times, 0.24, 0.05, -6)
    for _ in range(25):
        run.add("standard", {"Fz": n100})
        run.add("target", {"Fz": n100 + n200, "Pz": bump(run.times, 0.42, 0.1, 14)})
    conditions = run.values()["conditions"]
    for name, channel, ms, uv in (
        ("N100", "Fz", 120, -9),
        ("N200", "Fz", 240, -6),
        ("P300", "Pz", 420, 14),
    ):
        peak = conditions["target"]["peaks"][name]
        assert peak["channel"] == channel
        assert peak["latency_ms"] == pytest.approx(ms, abs=12)
        assert peak["amplitude_uv"] == pytest.approx(uv, abs=1.5)
        assert conditions["standard"]["peaks"][name]["present"] == (name == "N100")
    maps = {p.title: p for p in run.summary().panels if isinstance(p, ScalpPanel)}
    assert maps["P300, target"].labels[maps["P300, target"].values.argmax()] == "Pz"


def test_only_a_phase_locked_burst_makes_a_gamma_response():
    run = Run("oddball", device("Fz Cz", 256), noise_uv=1.5)
    for _ in range(60):
        locked = burst(run.times, 0.075, 0.11, 1.0, 36)
        run.add("target", {"Fz": locked, "Cz": burst(run.times, 0.075, 0.11, 1.0, 36, run.phase())})
    values = run.values()
    fz, cz = values["conditions"]["target"]["channels"].values()
    assert fz["gamma"]["present"] and not cz["gamma"]["present"]
    assert fz["gamma"]["peak_to_peak_uv"] == pytest.approx(2.0, abs=0.3)
    assert fz["gamma"]["ratio"] > 3 and cz["gamma"]["ratio"] < 1.5
    hz, afc = np.array(values["afc_hz"]), np.array(fz["afc_db"])
    assert hz[hz > 15][afc[hz > 15].argmax()] == pytest.approx(36, abs=3)


@pytest.mark.parametrize("run", [1, 2, 3])
def test_a_real_muse_recording_gives_its_peak_at_tp10(shared_data, run):
    path = shared_data / "oddball" / f"run{run}.csv"
    result = rtgamma.analyze(path, "oddball", events={1: "standard", 2: "target"})
    channels = result["conditions"]["target"]["channels"]
    peak = channels["TP10"]["peaks"]["largest_positive"]
    assert peak["latency_ms"] == pytest.approx(385, abs=10)
    assert peak["amplitude_uv"] == pytest.approx(5, abs=1)
    assert not any(peak["present"] for peak in channels["Right AUX"]["peaks"].values())
    assert result["n_rejected"] < 0.1 * result["n_trials"]
