import numpy as np
import pytest

import rtgamma
from rtgamma.protocols.catalog import load_protocol
from stimuli.schedule import Message, Trial
from tests.support.evoked import Run, bump, burst, device, pink


def test_the_default_run_is_the_papers_and_the_presets_are_iscevs():
    steps = load_protocol("checkerboard").steps(1)
    trials = [step for step in steps if isinstance(step, Trial)]
    assert len(trials) == 600 and sum(isinstance(step, Message) for step in steps) == 3
    assert [trial.name for trial in trials[:11]] == ["onset", *["reversal"] * 9, "onset"]
    assert [trial.gap_s for trial in trials[:10]] == [0] * 9 + [10]
    assert [trial.stimulus.reversed for trial in trials[:4]] == [False, True, False, True]
    for size in (1, 0.25):
        assert load_protocol("checkerboard", preset=f"iscev-{size}").settings.check_deg == size


def trains(planted, *, with_rest=True):
    """Five trains of ten. At rest there is more alpha, and once a burst of muscle."""
    run = Run("checkerboard", device("Oz O1"), noise_uv=4)
    for train in range(5):
        seconds = np.arange(1250) / 250
        rest = pink(run.rng, (2, seconds.size), 4.2) + 5 * np.sin(2 * np.pi * 10 * seconds)
        rest[:, 300:400] += run.rng.normal(0, 60, 100) * (train == 3)
        run.add("onset", after_s=10.5, rest=rest if with_rest else None)
        for _ in range(9):
            run.add("reversal", {"O1": planted(run)}, after_s=0.5)
    return run


def vep_and_gamma(run):
    evoked = bump(run.times, 0.104, 0.03, 10) + burst(run.times, 0.1, 0.15, 4, 25)
    return evoked + 2 * np.sin(2 * np.pi * 72 * run.times + run.phase())


def test_evoked_and_sustained_induced_power_are_told_apart_against_rest():
    values = trains(vep_and_gamma).values()
    reversal = values["conditions"]["reversal"]
    assert reversal["peaks"]["P100"]["latency_ms"] == pytest.approx(102, abs=3)
    ersp = reversal["ersp"]
    assert (ersp["channel"], ersp["baseline"]) == ("O1", "rest")

    def at(key, hz):
        return ersp[key][values["map_hz"].index(hz)][values["map_times_s"].index(0.1)]

    kinds = ("total", "evoked", "induced")
    assert [at(f"{kind}_significant", 25) for kind in kinds] == [True, True, False]
    assert [at(f"{kind}_significant", 72) for kind in kinds] == [True, False, True]
    assert at("induced_db", 72) == pytest.approx(at("total_db", 72), abs=0.5)
    bands = ersp["bands"]
    assert bands["high_gamma"]["change_db"] > 1 and bands["high_gamma"]["p_value"] < 0.01
    assert bands["alpha"]["change_db"] < -2 and bands["alpha"]["p_value"] < 0.01
    assert bands["low_gamma"]["p_value"] > 0.01


def test_without_rest_the_prestimulus_stands_in_and_that_is_said():
    run = trains(vep_and_gamma, with_rest=False)
    ersp = run.values()["conditions"]["reversal"]["ersp"]
    assert ersp["baseline"] == "prestimulus"
    assert abs(ersp["bands"]["high_gamma"]["change_db"]) < 0.5
    assert any("sustained changes are lost" in note for note in run.summary().departures)


@pytest.mark.parametrize("run", [1, 2])
def test_a_real_grating_recording_gives_its_peaks_on_the_spare_input(shared_data, run):
    path = shared_data / "grating" / f"run{run}.csv"
    result = rtgamma.analyze(path, "checkerboard", events={2: "onset"})
    peaks = result["conditions"]["onset"]["peaks"]
    low, high = peaks["largest_negative"], peaks["largest_positive"]
    assert low["channel"] == high["channel"] == "Right AUX"
    assert (low["latency_ms"], low["amplitude_uv"]) == pytest.approx((121, -21), abs=2.5)
    assert high["latency_ms"] == pytest.approx(150, abs=8) and 22 < high["amplitude_uv"] < 28
    assert not peaks["P100"]["present"]
