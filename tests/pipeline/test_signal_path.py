"""What happens to the signal before a paradigm measures it: reference, drift and markers."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rtgamma
from devices.clock import regular_sample_times
from devices.source import Channel
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.export.bids import export_bids
from rtgamma.recording.model import Recording
from rtgamma.recording.read import read_recording
from rtgamma.report.page import render
from tests.support.evoked import TEN_TWENTY, bump, device

SFREQ = 200.0
ONSETS = 9 + 2.3 * np.arange(12)
TIMES = np.arange(round((ONSETS[-1] + 4) * SFREQ)) / SFREQ
WAVE = sum(bump(TIMES, onset + 0.35, 0.13, 1.0) for onset in ONSETS)
# A P300 of 12 µV at Pz against the mastoids, recorded against FCz, where it is 9 µV.
AGAINST_FCZ = {"Fz": -2, "Cz": 2, "Pz": 3, "M1": -9, "M2": -9}


def made(sizes_uv, name="target", noise_uv=2.0, **info):
    noise = np.random.default_rng(0).normal(0, noise_uv, (len(sizes_uv), TIMES.size))
    return Recording(
        Path("made"),
        replace(device(" ".join(sizes_uv), SFREQ), **info),
        noise + np.outer(list(sizes_uv.values()), WAVE),
        regular_sample_times(TIMES.size, SFREQ),
        [Event(onset, name) for onset in ONSETS],
    )


def erp(result, label, name="target"):
    return np.array(result["conditions"][name]["channels"][label]["erp_uv"], float)


def size(result, label, name="target"):
    return erp(result, label, name)[np.abs(np.array(result["times_s"]) - 0.35) < 0.02].mean()


def test_the_papers_reference_is_used_when_the_rigs_is_known_and_its_electrode_comes_back():
    result = rtgamma.analyze(made(AGAINST_FCZ), "oddball", rig=Rig(reference="FCz", ground="AFz"))
    assert (result["reference"], result["caveats"]) == ("M1, M2", [])
    assert [size(result, "Pz"), size(result, "FCz")] == pytest.approx([12, 9], abs=0.8)
    assert "reference was FCz, and the ground was AFz" in result["methods"]
    assert "re-referenced to the mean of M1, M2, with FCz restored" in result["methods"]


@pytest.mark.parametrize(
    ("known", "asked", "used", "pz_uv", "caveat"),
    [
        ("", None, "as recorded", 3, "unknown"),
        ("", ["m1", 5], "M1, M2", 12, None),
        ("FCz", "recorded", "as recorded", 3, "is FCz"),
        ("FCz", "average", "average", 5.5, "is average"),
        ("none", None, "M1, M2", 12, None),
        ("none", "recorded", "as recorded", 3, "unreferenced"),
    ],
)
def test_the_reference_is_what_was_asked_and_doubts_stand_by_the_headline(
    known, asked, used, pz_uv, caveat
):
    result = rtgamma.analyze(made(AGAINST_FCZ, reference=known), "oddball", reference=asked)
    assert (result["reference"], size(result, "Pz")) == (used, pytest.approx(pz_uv, abs=0.8))
    assert [caveat in text for text in result["caveats"]] == ([True] if caveat else [])
    assert ("re-referenced" in result["methods"]) == (used != "as recorded")


def test_a_headband_and_picked_ears_keep_their_reference():
    muse = made(dict.fromkeys(["TP9", "AF7", "AF8", "TP10"], 0), reference="Fpz")
    result = rtgamma.analyze(muse, "oddball")
    assert result["reference"] == "as recorded"
    assert any("stand in" in text for text in result["caveats"])
    picked = rtgamma.analyze(made(AGAINST_FCZ, reference="FCz"), "oddball", picks=["M1"])
    assert picked["reference"] == "as recorded"


@pytest.mark.parametrize("options", [{"reference": "M1,M9"}, {"reference": "Cz", "picks": "Cz"}])
def test_a_reference_that_cannot_work_is_refused(options):
    with pytest.raises(InputError, match="reference"):
        rtgamma.analyze(made(AGAINST_FCZ), "oddball", **options)


def test_a_bad_reference_channel_is_left_out_and_named():
    recording = made(AGAINST_FCZ)
    recording.samples[3] = np.random.default_rng(1).normal(0, 400, TIMES.size)
    result = rtgamma.analyze(recording, "oddball", reference="M1,M2")
    assert (result["n_trials"], size(result, "Pz")) == (12, pytest.approx(12, abs=0.9))
    assert "M1 in 12 of 12" in result["caveats"][0]
    alone = rtgamma.analyze(recording, "oddball", reference="M1")
    assert alone["rejections"] == {"bad reference": 12}


def test_picks_keep_the_whole_caps_average_reference():
    recording = made(dict.fromkeys(TEN_TWENTY.split(), 5) | {"Oz": 25}, "reversal")
    result = rtgamma.analyze(recording, "checkerboard", picks=["Oz"])
    assert list(result["conditions"]["reversal"]["channels"]) == ["Oz"]
    assert result["reference"] == "average"
    assert size(result, "Oz", "reversal") == pytest.approx(19, abs=1)
    few = rtgamma.analyze(made({"Oz": 5, "O1": 5}, "reversal"), "checkerboard")
    assert few["reference"] == "as recorded" and "re-referenced" not in few["methods"]


def test_small_chunks_give_the_files_result():
    recording, rig = made(AGAINST_FCZ, reference="FCz"), Rig(rereference="M2")
    plan = RunPlan(load_protocol("oddball"))
    pipeline, clock = Pipeline(plan.protocol, plan.context(recording.info, rig)), recording.clock
    for event in recording.events:
        pipeline.add_event(event)
    for span in (slice(at, at + 37) for at in range(0, TIMES.size, 37)):
        pipeline.push(recording.samples[:, span], clock.times[span], clock.breaks[span])
    whole = rtgamma.analyze(recording, "oddball", rig=rig)
    assert whole["reference"] == "M2"
    np.testing.assert_array_equal(erp(pipeline.result(final=False), "FCz"), erp(whole, "FCz"))


def test_mne_and_bids_get_the_reference(tmp_path):
    recording, rig = made(AGAINST_FCZ), Rig(reference="FCz", ground="AFz")
    epochs = rtgamma.to_epochs(recording, rig=rig, reference="M1,M2")
    at_peak = 1e6 * epochs.get_data(["Pz", "FCz"], tmin=0.33, tmax=0.37).mean(axis=(0, 2))
    assert at_peak == pytest.approx([12, 9], abs=0.8)
    assert np.isfinite(epochs.info["chs"][-1]["loc"][:3]).all()

    header = export_bids(recording, tmp_path, subject="a", task="oddball", rig=rig).path
    sidecar = json.loads(header.with_suffix(".json").read_bytes())
    assert (sidecar["EEGReference"], sidecar["EEGGround"]) == ("FCz", "AFz")
    info = read_recording(header).info
    assert (info.reference, info.ground) == ("FCz", "AFz")


def test_a_p300_keeps_its_size_and_shape_on_an_offset_and_a_drift():
    drift = 250_000 + 8000 * np.exp(-TIMES / 1e4) + 90 * TIMES
    flat, planted = (made({"Pz": uv, "Cz": 0}, electrodes="dry") for uv in (0, 19.2))

    def returned(**settings):
        without, with_it = (
            rtgamma.analyze(replace(r, samples=r.samples + drift), "oddball", settings=settings)
            for r in (flat, planted)
        )
        assert with_it["n_trials"] >= 11
        return erp(with_it, "Pz") - erp(without, "Pz"), with_it

    wave, result = returned()
    expected = bump(np.array(result["times_s"]), 0.35, 0.13, 19.2)
    np.testing.assert_allclose(wave, expected, atol=0.02 * 19.2)
    assert np.abs(erp(result, "Cz")).max() < 3 and "No high-pass" in result["methods"]
    wave, result = returned(highpass_hz=0.1)
    assert wave.min() < -1.5 and "high-passed at 0.1 Hz" in result["methods"]


@pytest.mark.parametrize(("paradigm", "name"), [("oddball", "target"), ("assr", "40")])
@pytest.mark.parametrize("apart_s", [0.0, 0.012])
def test_a_doubled_marker_counts_once(paradigm, name, apart_s):
    once = made(AGAINST_FCZ, name)
    doubles = [Event(event.time + apart_s, name) for event in once.events]
    twice = replace(once, events=sorted(once.events + doubles, key=lambda event: event.time))
    result = rtgamma.analyze(twice, paradigm)
    assert result["conditions"] == rtgamma.analyze(once, paradigm)["conditions"]
    assert any("12 marker(s) were doubled" in text for text in result["warnings"])
    with pytest.warns(UserWarning, match="doubled"):
        assert len(rtgamma.to_epochs(twice)) == 12


@pytest.mark.parametrize(("reported", "is_far"), [(29, False), (None, False), (12, True)])
def test_a_count_far_from_the_targets_is_a_caveat(reported, is_far):
    recording = made(AGAINST_FCZ, reference="nose")
    recording.events.append(Event.note(ONSETS[-1] + 2, "count", true=31, reported=reported))
    result = rtgamma.analyze(recording, "oddball")
    assert bool(result["caveats"]) == is_far
    assert (b'"caveat">The participant counted 12 of 31' in render(result)) == is_far


def test_the_methods_describe_no_stimulus_that_another_program_presented():
    methods = rtgamma.analyze(made(AGAINST_FCZ), "oddball")["methods"]
    assert "Another program" in methods and "Peaks (P300" in methods
    assert "tones" not in methods and "Fp1" not in methods and "EOG" not in methods


def test_an_unreferenced_amplifiers_eog_is_re_referenced_too():
    recording = made(AGAINST_FCZ | {"VEOG": 0}, reference="none")
    assert recording.info.channels[-1] == Channel("VEOG", "eog")
    recording.samples[:] += 60 * np.sin(2 * np.pi * 1.1 * TIMES) * (TIMES % 6 < 1)
    assert rtgamma.analyze(recording, "oddball")["n_trials"] == 12
