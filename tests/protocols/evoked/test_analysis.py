"""What the four evoked-response paradigms share."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.core.panels import LinePanel, MapPanel, ScalpPanel
from rtgamma.core.result import jsonable
from rtgamma.core.timing import StimulusTiming
from rtgamma.protocols.catalog import load_protocol
from stimuli.schedule import CountQuestion, Trial
from tests.support.evoked import TEN_TWENTY, Run, bump, device

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MAIN_CONDITION = {
    "oddball": "target",
    "checkerboard": "reversal",
    "kanizsa": "illusory",
    "flash": "flash",
}
every_paradigm = pytest.mark.parametrize(("paradigm", "name"), MAIN_CONDITION.items())


@every_paradigm
def test_summaries_are_valid_from_no_trial_on_and_do_not_change_the_result(paradigm, name):
    watched, unwatched = (Run(paradigm, device("Fz Cz Oz")) for _ in range(2))
    for n_trials in range(12):
        summary = watched.summary(final=False)
        values = json.loads(json.dumps(jsonable(summary.values), allow_nan=False))
        assert values["conditions"][name]["n_trials"] == n_trials
        assert n_trials >= 5 or summary.headline in ("No trials", "Too few trials")
        watched.add(name)
        unwatched.add(name)
    assert watched.values() == unwatched.values()


@every_paradigm
def test_noise_gives_no_result_and_no_scalp_map(paradigm, name):
    run = Run(paradigm, device(TEN_TWENTY))
    for _ in range(22):
        run.add(name)
    summary = run.summary()
    assert summary.headline.startswith("No ")
    assert not any(
        "µV at" in sentence or "peak to peak" in sentence for sentence in summary.sentences
    )
    assert not any(isinstance(panel, ScalpPanel) for panel in summary.panels)
    for peak in run.values()["conditions"][name]["peaks"].values():
        assert (peak["present"], peak["latency_ms"], peak["amplitude_uv"]) == (False, None, None)


@every_paradigm
@pytest.mark.parametrize("sfreq", [64.0, 125.0])
def test_a_slow_device_keeps_its_peaks_and_loses_the_high_frequencies(paradigm, name, sfreq):
    run = Run(paradigm, device("Cz Oz", sfreq), noise_uv=2)
    for _ in range(12):
        run.add(name, {"Oz": bump(run.times, 0.3, 0.06, 12), "Cz": bump(run.times, 0.3, 0.06, 12)})
    values = run.values()
    assert max(values.get("map_hz") or values["afc_hz"]) <= 0.4 * sfreq
    assert any(f"above {0.4 * sfreq:g} Hz are left out" in n for n in run.summary().departures)
    assert values["conditions"][name]["peaks"]["largest_positive"]["present"]


@every_paradigm
def test_a_channel_that_is_always_bad_has_no_values_and_costs_no_trial(paradigm, name):
    run = Run(paradigm, device("Fz Cz Pz POz O1 Oz O2"))
    assert [run.add(name, bad=("Fz", "POz", "O2")) for _ in range(11)] == [None] * 11
    channels = run.values()["conditions"][name]["channels"]
    assert set(channels["O2"]["erp_uv"]) == {None}
    assert channels["O2"]["peaks"]["largest_positive"]["best_amplitude_uv"] is None
    assert (channels["O2"]["n_trials"], channels["O1"]["n_trials"]) == (0, 11)
    assert any("usable in only 0 of 11" in warning for warning in run.summary().warnings)
    for panel in run.summary().panels:
        assert not isinstance(panel, MapPanel) or np.isfinite(panel.values).any()


def test_a_device_too_slow_for_any_peak_is_refused():
    with pytest.raises(InputError, match="samples at 30 Hz"):
        Run("flash", device("Oz", 30.0))


def test_the_erp_is_the_baseline_corrected_average_without_mains_or_artifacts():
    run = Run("flash", device("O1 O2 Cz"), noise_uv=0.2)
    wave = bump(run.times, 0.11, 0.03, 8)
    planted = 25 + wave + 30 * np.sin(2 * np.pi * 50 * run.times)
    for index in range(10):
        pop = bump(run.times, 0.4, 0.1, 500) * (index == 7)
        assert run.add("flash", {"O1": planted, "O2": planted + pop}) is None
    values = run.values()
    channels = values["conditions"]["flash"]["channels"]
    assert (channels["O1"]["n_trials"], channels["O2"]["n_trials"]) == (10, 9)
    expected = np.interp(values["times_s"], run.times, wave)
    np.testing.assert_allclose(channels["O2"]["erp_uv"], expected, atol=0.4)


def test_limits_suit_the_electrodes_and_the_departure_is_said():
    gel, dry = (Run("kanizsa", device("O1 O2", 250, kind), noise_uv=45) for kind in ("gel", "dry"))
    kept_gel, kept_dry = (sum(run.add("real") is None for _ in range(30)) for run in (gel, dry))
    assert kept_gel < 8 and kept_dry >= 25
    assert any("limit is not fixed" in note for note in dry.summary().departures)


def test_a_blink_at_both_eyes_costs_the_trial_but_one_loose_electrode_does_not():
    run = Run("oddball", device(TEN_TWENTY))
    blink = bump(run.times, 0.3, 0.15, 140)
    assert run.add("target", {"Fp1": blink, "Fp2": blink, "Fz": blink / 3}) == "blink or movement"
    assert run.add("target", {"Fp1": blink}) is None


def test_the_eog_limit_rejects_every_blink_but_a_noisy_channel_does_not_take_every_trial():
    run = Run("oddball", device("Fz Cz Pz VEOG"))
    moved = {"VEOG": bump(run.times, 0.3, 0.15, 90)}
    assert [run.add("target", moved) for _ in range(9)] == ["EOG or EMG"] * 9
    assert run.add("target") is None
    assert "Blinks are locked to the stimulus: 9 of 10" in run.summary().caveats[0]
    assert list(run.values()["conditions"]["target"]["channels"]) == ["Fz", "Cz", "Pz"]

    loose = Run("oddball", device("Fz Cz Pz VEOG"))
    noise = ({"VEOG": loose.rng.normal(0, 40, loose.times.size)} for _ in range(8))
    assert [loose.add("target", each) for each in noise] == [None] * 8
    assert any("VEOG" in note and "faulty" in note for note in loose.summary().departures)


@every_paradigm
@pytest.mark.parametrize("electrodes", ["gel", "dry"])
def test_blinks_in_every_trial_are_rejected_whatever_is_picked(paradigm, name, electrodes):
    info = device(TEN_TWENTY, electrodes=electrodes)
    run = Run(paradigm, info, picks=(info.labels.index("Pz"),))
    blink = bump(run.times, 0.3, 0.15, 140)
    planted = {"Fp1": blink, "Fp2": blink, "Pz": blink / 10}
    assert {run.add(name, planted) for _ in range(12)} == {"blink or movement"}
    assert "Blinks are locked" in run.summary().caveats[0]


@pytest.mark.parametrize(("sizes_uv", "is_blink"), [((30, 15, 8), True), ((14, 19, 22), False)])
def test_blinks_too_small_to_reject_are_no_p300_but_a_p300_is(sizes_uv, is_blink):
    run = Run("oddball", device("Fz Cz Pz"), noise_uv=3)
    waves = [bump(run.times, 0.35, 0.15, uv) for uv in sizes_uv]
    for _ in range(20):
        assert run.add("target", dict(zip(run.labels, waves, strict=True))) is None
    assert run.values()["conditions"]["target"]["peaks"]["P300"]["present"] != is_blink
    assert any("holds blinks" in text for text in run.summary().caveats) == is_blink


def test_a_frontal_wave_that_may_be_blinks_is_said_to_be_in_doubt():
    run = Run("oddball", device("Fz Cz Pz"), noise_uv=2)
    wave = bump(run.times, 0.35, 0.15, 15)
    for _ in range(20):
        run.add("target", {"Fz": wave, "Cz": 0.6 * wave, "Pz": 0.4 * wave})
    assert ["may be small blinks" in text for text in run.summary().caveats] == [True]


def test_a_small_headset_is_searched_whole():
    run = Run("checkerboard", device("TP9 AF7 AF8 TP10 AUX", 256, "dry"), conditions=("any name",))
    assert run.analysis.wants("any name") and not run.analysis.wants("reversal")
    for _ in range(20):
        run.add("any name", {"AUX": bump(run.times, 0.25, 0.05, -15)})
    summary, values = run.summary(), run.values()
    assert summary.headline.startswith("Inconclusive for P100; −1")
    assert values["conditions"]["any name"]["peaks"]["largest_negative"]["channel"] == "AUX"
    assert values["conditions"]["any name"]["ersp"]["channel"] == "AUX"
    assert any("stand in: TP9" in note for note in summary.departures)


@pytest.mark.parametrize("paradigm", MAIN_CONDITION)
@pytest.mark.parametrize("n_trials", [1, 7, 203])
def test_schedules_have_the_asked_length_true_counts_and_a_response_to_each_trial(
    paradigm, n_trials
):
    protocol = load_protocol(paradigm, changes={"trials": n_trials, "block_trials": 50})
    seen, n_targets = [], 0
    for step in protocol.steps(seed=3):
        if isinstance(step, CountQuestion) and not step.practice:
            assert step.true_count == n_targets
            n_targets = 0
        elif isinstance(step, Trial) and not step.practice:
            seen.append(step)
            n_targets += step.name == "target"
            assert protocol.paradigm.simulated_response(protocol.settings, step.name)
    assert (len(seen), n_targets) == (n_trials, 0)
    assert len({(trial.name, trial.code) for trial in seen}) == len({t.code for t in seen})
    assert protocol.steps(seed=3) == protocol.steps(seed=3)


@pytest.mark.parametrize("paradigm", MAIN_CONDITION)
def test_the_methods_paragraph_follows_the_settings(paradigm):
    protocol = load_protocol(paradigm)
    text = protocol.paradigm.methods(replace(protocol.settings, trials=77, peak_alpha=0.003))
    assert " 77 " in text and "p < 0.003" in text


@pytest.mark.parametrize(
    ("paradigm", "key", "value"),
    [
        ("flash", "gap_s", "4,2"),
        ("kanizsa", "baseline_s", "0,0"),
        ("checkerboard", "p100_s", "0.2,0.1"),
        ("oddball", "gamma_hz", "40,41"),
        ("oddball", "ramp_s", "0.04"),
    ],
)
def test_settings_that_cannot_work_are_refused_by_name(paradigm, key, value):
    with pytest.raises(InputError, match=f"{key} = "):
        load_protocol(paradigm, changes={key: value})


@every_paradigm
@pytest.mark.parametrize(
    ("labels", "n_trials", "jitter_ms", "why"),
    [
        ("Cz O2", 8, 0.1, "only 8 of the 20"),
        ("TP9 AF7", 21, 0.1, "at or beside"),
        ("Cz O2", 21, None, "not measured"),
    ],
)
def test_no_peak_is_denied_without_trials_sites_and_timing(
    paradigm, name, labels, n_trials, jitter_ms, why
):
    run = Run(paradigm, device(labels), timing=StimulusTiming(jitter_ms))
    for _ in range(n_trials):
        run.add(name)
    summary = run.summary()
    assert summary.headline.startswith("Inconclusive") and why in summary.caveats[0]
    at = next(
        n for n, text in enumerate(summary.sentences) if text.startswith(f"{name}, {n_trials}")
    )
    peaks, reason = summary.sentences[at : at + 2]
    assert "not found" in peaks and "absent" not in peaks and why in reason


def test_figures_label_only_the_peaks_that_the_text_gives():
    only_on_a_channel = 0
    for seed in range(12):
        run = Run("flash", device("O1 Oz O2"), seed=seed)
        for _ in range(20):
            run.add("flash", {"O2": bump(run.times, 0.11, 0.03, 4.5)})
        summary = run.summary()
        flash = summary.values["conditions"]["flash"]
        lines = [panel for panel in summary.panels if isinstance(panel, LinePanel)]
        is_labelled = any(mark.label == "P110" for panel in lines for mark in panel.marks)
        is_said = "P110 +" in summary.sentences[0]
        assert is_labelled == is_said == flash["peaks"]["P110"]["present"]
        only_on_a_channel += flash["channels"]["O2"]["peaks"]["P110"]["present"] and not is_said
    assert only_on_a_channel


@pytest.mark.parametrize(
    ("paradigm", "name", "words"),
    [("oddball", "target", "Gamma status came"), ("kanizsa", "real", "early burst (70")],
)
def test_the_methods_leave_out_what_a_slow_device_could_not_do(paradigm, name, words):
    for sfreq in (64.0, 250.0):
        run, protocol = Run(paradigm, device("Cz Oz", sfreq)), load_protocol(paradigm)
        for _ in range(20):
            run.add(name)
        text = " ".join([protocol.paradigm.methods(protocol.settings), *run.summary().methods])
        assert (words in text) == (sfreq == 250)
