"""The screening whose clicks follow the estimate."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtgamma
from rtgamma.analysis.igf.curve import tuning_curve
from rtgamma.analysis.igf.steering import next_clicks
from rtgamma.core.events import Event
from rtgamma.core.result import jsonable
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.protocols.chirp import PARADIGM
from rtgamma.recording.read import read_recording
from tests.support.chirps import CLICKS, chirp_analysis, click_response, closed_loop, noisy_epochs
from tests.support.cli import rtgamma_here

SCREEN = PARADIGM.presets["screen"]


@given(st.floats(20, 70), st.floats(0.1, 20), st.booleans())
def test_the_next_clicks_fit_the_trial_and_stay_within_reach(hz, spread, may_leave_band):
    rates = np.arange(24, 66.1, 0.5)
    peaks = np.random.default_rng(0).normal(hz, spread, (200, 1))
    curve = tuning_curve(1 / (25 + (rates - peaks) ** 2), rates, slice(12, 73))
    clicks = np.array(next_clicks(curve, (30, 60), may_leave_band, CLICKS[-1]))
    assert clicks[0] == 0 and CLICKS[-1] - 1 / 24 <= clicks[-1] <= CLICKS[-1] + 1e-5
    played = 1 / np.diff(clicks)
    low, high = (24, 66) if may_leave_band else (30, 60)
    assert low - 0.1 <= played.min() <= played.max() <= high + 0.1


@pytest.mark.parametrize("hz", [35, 50, 56])
def test_the_clicks_gather_at_the_peak_and_the_run_stops(hz):
    played, summary = closed_loop(chirp_analysis(**SCREEN), 80, click_response(hz, 6, size=0.2))
    igf = summary.values["igf"]
    assert summary.finished and igf["clicks_adapted"] and not summary.departures
    assert igf["ci_hz"][0] < hz < igf["ci_hz"][1] and igf["hz"] == pytest.approx(hz, abs=3)
    assert np.mean(abs(1 / np.diff(played[-1]) - hz) < 5) > 0.65


def test_the_clicks_reach_past_the_edge_on_which_the_peak_lies():
    played, summary = closed_loop(chirp_analysis(**SCREEN), 60, click_response(26.5, size=0.6))
    igf = summary.values["igf"]
    assert summary.headline == "IGF 30 Hz or below" and igf["hz"] == 30
    assert np.diff(played[-1]).max() > 1 / 27
    assert igf["curve"]["rates_hz"][0] < 27
    assert igf["beyond_edge_hz"] == pytest.approx(26.5, abs=1.5)


def test_with_no_response_it_searches_the_whole_band_and_says_so():
    played, summary = closed_loop(chirp_analysis(**SCREEN), 120, None)
    assert summary.finished and summary.headline == "No response"
    rates = np.concatenate([1 / np.diff(clicks) for clicks in played])
    assert np.histogram(rates, [29.9, 35, 40, 45, 50, 55, 60.1])[0].min() > 0.05 * rates.size
    assert 29.9 < rates.min() < rates.max() < 60.1


@pytest.mark.parametrize("seed", range(4))
def test_channels_that_miss_different_trials_make_no_response(seed):
    analysis, rng = chirp_analysis(("Fz", "C3", "Cz", "C4"), **SCREEN), np.random.default_rng(seed)
    for number, epoch in enumerate(noisy_epochs(analysis, 14, seed=seed)):
        clicks = tuple(np.arange(0, 1.4, 1 / rng.uniform(30, 60)))
        common = 3 * rng.normal(size=epoch.data.shape[1])
        good = np.array([True, number < 2, number % 3 == 0, True])
        analysis.add(replace(epoch, data=epoch.data + common, good=good, clicks_s=clicks))
        igf = analysis.summary(final=False).values["igf"]
        assert igf["p_value"] > 0.05 and not igf["leakage_suspected"]


def test_the_published_method_keeps_its_keys_but_gives_no_value():
    _, summary = closed_loop(chirp_analysis(**SCREEN), 30, click_response(40))
    published = jsonable(summary.values["igf"]["published"])
    assert not published["supported"] and published["hz"] is None
    assert published["conditions"]["kept_down"]["reliability"] is None
    assert published["pli"]["up"] == [None] * 31
    assert not any("published" in text for text in (*summary.sentences, *summary.methods))


@pytest.mark.parametrize("damaged", [None, (), (0.0, 0.0), (0.0, 9.0), (0.2, 0.1), (0.0, np.nan)])
def test_a_trial_whose_clicks_are_lost_is_not_taken_for_the_sweep(damaged):
    analysis = chirp_analysis(**SCREEN)
    first, second = noisy_epochs(analysis, 2)
    assert analysis.add(replace(first, clicks_s=tuple(CLICKS))) is None
    assert analysis.add(replace(second, clicks_s=damaged)) == "clicks not recorded"


def test_another_programs_sweeps_are_analysed_as_sweeps():
    analysis = chirp_analysis(**SCREEN)
    for epoch in noisy_epochs(analysis, 20, click_response(40)):
        analysis.add(epoch)
    summary = analysis.summary(final=True)
    assert summary.values["igf"]["published"]["supported"]
    assert "did not adapt" in summary.departures[0]


def test_a_labs_own_clicks_are_never_changed():
    protocol = load_protocol("chirp", preset="screen", changes={"click_times_s": CLICKS.tolist()})
    assert not any(trial.adaptive for trial in protocol.steps(0)[1:])


@pytest.fixture(scope="module")
def screening(tmp_path_factory):
    path = tmp_path_factory.mktemp("screening") / "screen.xdf"
    device = "sim:dry3,igf=47,strength=8,latency_ms=120,seed=2"
    return path, simulate(load_protocol("chirp", preset="screen"), device, path)


def test_a_simulated_screening_stops_and_records_each_trials_clicks(screening):
    path, n_trials = screening
    result = rtgamma.analyze(path)
    assert result["finished"] and n_trials == result["n_trials"] + result["n_rejected"] < 100
    assert result["igf"]["hz"] == pytest.approx(47, abs=2.5)
    # One trial is under way when the rule is met.
    assert rtgamma.analyze(path, max_trials=n_trials - 1)["finished"]
    assert not rtgamma.analyze(path, max_trials=n_trials - 2)["finished"]
    notes = [event for event in read_recording(path).events if event.note_kind == "clicks"]
    assert len(notes) == n_trials
    assert notes[0].details["times_s"] == pytest.approx(CLICKS)
    assert notes[-1].details["times_s"] != notes[0].details["times_s"]
    assert Event.from_text(0, notes[-1].text).details == notes[-1].details


def test_the_clicks_survive_an_export_to_bids(screening, tmp_path, capsys):
    path, _ = screening
    assert rtgamma_here(capsys, "export", path, "--bids", tmp_path).code == 0
    before, after = rtgamma.analyze(path), rtgamma.analyze(next(tmp_path.rglob("*.vhdr")))
    assert after["n_trials"] == before["n_trials"] and after["igf"]["clicks_adapted"]
    assert after["igf"]["hz"] == pytest.approx(before["igf"]["hz"], abs=0.3)
