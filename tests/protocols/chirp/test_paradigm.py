import json
from dataclasses import replace

import numpy as np
import pytest

import rtgamma
from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.panels import LinePanel
from rtgamma.core.result import jsonable
from rtgamma.core.timing import StimulusTiming
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol
from rtgamma.protocols.chirp import PARADIGM
from rtgamma.protocols.chirp.analysis import DRY_CHANNELS
from rtgamma.protocols.chirp.settings import ChirpSettings
from scripts.planted_responses import ringing
from scripts.simulated_reliability import COHORTS, simulated_igf
from tests.support.chirps import CLICKS, bell, chirp_analysis, follower, noisy_epochs, summary_of


def test_default_is_the_published_protocol():
    instructions, *trials = load_protocol("chirp").steps(seed=1)
    assert "Sit still" in instructions.text
    sound, gaps = trials[0].stimulus, [trial.gap_s for trial in trials]
    assert (len(trials), len(sound.times_s), sound.duration_s) == (200, 62, 1.5)
    assert sound.times_s[-1] == pytest.approx(1.4031, abs=1e-4)
    assert 0.7 <= min(gaps) < max(gaps) <= 1.0
    assert load_protocol("chirp", preset="screen").departures()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"high_hz": 35}, "above low_hz"),
        ({"gap_s": [0.8, 0.8]}, "lock to mains"),
        ({"click_times_s": [0, 0.02]}, "at least 10"),
        ({"click_times_s": CLICKS[::-1].tolist()}, "after the one before"),
        ({"click_times_s": (np.arange(40) / 40).tolist()}, "does not sweep"),
    ],
)
def test_bad_settings_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_protocol("chirp", changes=changes)


def test_a_slow_device_is_refused():
    with pytest.raises(InputError, match="125 Hz, too slow"):
        chirp_analysis(sfreq=125)


def test_stand_in_channels_are_a_departure_and_the_papers_are_not():
    def departures(labels):
        context = Context(SourceInfo("headset", 256, tuple(map(Channel, labels))))
        return PARADIGM.analysis(ChirpSettings(), context).summary(final=True).departures

    assert not departures(DRY_CHANNELS)
    assert "TP10" in departures(("TP9", "AF7", "AF8", "TP10"))[0]


@pytest.mark.parametrize(
    ("rates", "band", "n_conditions"),
    [(np.repeat(np.r_[30:60, 60:29:-1], 2), (30, 60), 6), (np.r_[70:24:-0.5], (25, 70), 4)],
)
def test_a_labs_own_clicks_set_the_windows(rates, band, n_conditions):
    clicks = 0.1 + np.r_[0, np.cumsum(1 / rates)]
    analysis = chirp_analysis(click_times_s=tuple(clicks), low_hz=band[0], high_hz=band[1])
    igf = summary_of(30, follower(bell(44), 0.3, clicks=clicks), analysis=analysis).values["igf"]
    assert igf["hz"] == pytest.approx(44, abs=1)
    assert igf["published"]["hz"] == pytest.approx(44, abs=2)
    assert len(igf["published"]["conditions"]) == n_conditions
    np.testing.assert_array_equal(igf["click_times_s"], clicks)


@pytest.mark.parametrize("n_trials", [0, 1, 5, 40])
def test_noise_never_shows_a_frequency_as_the_result(n_trials):
    summary = summary_of(n_trials)
    igf = json.loads(json.dumps(jsonable(summary.values), allow_nan=False))["igf"]
    assert summary.headline.startswith("No response" if n_trials == 40 else "Inconclusive")
    assert not igf["detected"] and not igf["published"]["supported"]
    assert igf["hz"] is igf["ci_hz"] is igf["latency_ms"] is None
    assert (igf["best_hz"] is None) == (n_trials < 4)
    assert igf["advice"]
    for panel in summary.panels:
        if isinstance(panel, LinePanel):
            assert not any("IGF" in part.label for part in (*panel.lines, *panel.marks))


@pytest.mark.parametrize(
    ("labels", "jitter_ms", "headline", "caveat"),
    [
        (("FCz", "Cz"), 0.2, "No response", None),
        (("FCz", "Cz"), None, "No response", "not measured"),
        (("FCz", "Cz"), 10, "Inconclusive", "jitter by 10"),
        (("O1", "O2"), 0.2, "Inconclusive", "no usable channel"),
    ],
)
def test_what_could_hide_a_response_stands_beside_its_absence(labels, jitter_ms, headline, caveat):
    info = SourceInfo("test", 250, tuple(map(Channel, labels)))
    context = Context(info, (0, 1), timing=StimulusTiming(jitter_ms))
    summary = summary_of(40, analysis=PARADIGM.analysis(ChirpSettings(), context))
    assert summary.headline == headline
    assert [caveat in text for text in summary.caveats] == ([True] if caveat else [])


def test_looking_changes_nothing():
    response, watched = follower(bell(40), size=0.3), chirp_analysis()
    for epoch in noisy_epochs(watched, 30, response):
        watched.add(epoch)
        assert not watched.summary(final=False).finished
    ours, unwatched = watched.summary(final=True), summary_of(30, response)
    assert jsonable(ours.values) == jsonable(unwatched.values)
    np.testing.assert_array_equal(ours.panels[3].lines[0].y, unwatched.panels[3].lines[0].y)


def test_a_doubled_marker_is_not_counted_twice():
    analysis = chirp_analysis()
    (epoch,) = noisy_epochs(analysis, 1)
    assert analysis.add(epoch) is None
    assert "overlaps" in analysis.add(replace(epoch, onset=epoch.onset + 0.002))


@pytest.mark.parametrize(
    ("response", "good", "outcome", "latest"),
    [
        (follower(bell(42)), True, "igf", 40),
        (None, True, "no_response", 159),
        (None, False, "inconclusive", 30),
    ],
)
def test_the_fixed_sweep_stops_by_itself(response, good, outcome, latest):
    analysis = chirp_analysis(**PARADIGM.presets["sweep"], draws=1)
    for epoch in noisy_epochs(analysis, latest, response, seed=1):
        analysis.add(replace(epoch, good=epoch.good & good))
        if analysis.summary(final=False).finished:
            break
    summary = analysis.summary(final=True)
    assert summary.finished
    assert summary.values["igf"]["outcome"] == outcome
    assert bool(summary.values["igf"]["advice"]) == (outcome != "igf")


def test_a_real_recording_gives_a_planted_igf_and_untouched_none(shared_data, tmp_path):
    source = shared_data / "background_muse" / "subject106_1.csv.gz"
    untouched = rtgamma.analyze(source, "chirp", events={"1": "chirp", "2": "chirp"})
    assert untouched["headline"] == "No response"

    table, rng = np.loadtxt(source, delimiter=",", skiprows=1), np.random.default_rng(0)
    wave = 1.2 * ringing(CLICKS, 47, rng)(np.arange(512) / 256 - 0.12)
    table[:, -1] = 0
    for onset in 512 + np.cumsum(rng.integers(563, 640, 95)):
        table[onset, -1] = 1
        table[onset : onset + wave.size, [1, 4]] += wave[:, None]
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    np.savetxt(tmp_path / "planted.csv", table, "%.3f", ",", header=header, comments="")
    planted = rtgamma.analyze(tmp_path / "planted.csv", "chirp", events={"1": "chirp"})
    assert planted["igf"]["hz"] == pytest.approx(47, abs=2)
    assert planted["n_trials"] > 80


@pytest.mark.parametrize(("headset", "n_people"), [("gel64", 4), ("dry3", 4)])
def test_simulated_headsets_are_about_as_reliable_as_the_papers(headset, n_people):
    _, mean_hz, _, target = COHORTS[headset]
    results = [simulated_igf(headset, mean_hz, seed) for seed in range(n_people)]
    reliability = np.mean([igf["published"]["reliability"] for igf in results])
    assert reliability == pytest.approx(target, abs=0.12)
    assert sum(igf["ci_hz"][0] <= mean_hz <= igf["ci_hz"][1] for igf in results) >= n_people - 1
