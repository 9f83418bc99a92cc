"""The list of trials, in a result and in MNE, and a Raw as the recording."""

import csv
import subprocess
import time
import warnings
from pathlib import Path

import mne
import numpy as np
import pytest
from PIL import ImageGrab

import rtgamma
from rtgamma.core.result import brief
from rtgamma.pipeline.offline import run_pipeline
from rtgamma.pipeline.review import raw_with_rejections
from rtgamma.recording.read import read_recording
from rtgamma.report import tidy
from tests.support.cli import COMMAND
from tests.support.cli import rtgamma as command
from tests.support.screen import virtual_screen, without_screen

SFREQ = 250
ONSETS = np.arange(4.0, 64, 3)
NAMES = ["standard", "target"] * 10
EVENTS = {1: "standard", 2: "target"}
SCREENING = Path(__file__).parents[1] / "formats" / "2" / "screen.xdf"
SPOILED = {5, 12}  # counted from 0: by an artifact, and by an annotation
MARKED = "marked bad in the file"


def noise_raw(spoiled=True, first_samp=0):
    data = 5e-6 * np.random.default_rng(0).standard_normal((5, 66 * SFREQ))
    data[4] = 0
    for index, onset in enumerate(ONSETS):
        data[4, round(onset * SFREQ) :][:3] = 1 + index % 2
    if spoiled:
        data[:4, round((ONSETS[5] + 0.2) * SFREQ) :][:, :50] += 400e-6 * np.hanning(50)
    info = mne.create_info(["Fz", "Cz", "Pz", "Oz", "STI"], SFREQ, ["eeg"] * 4 + ["stim"])
    raw = mne.io.RawArray(data, info, first_samp, verbose="ERROR")
    if spoiled:
        raw.set_annotations(mne.Annotations([ONSETS[12] + 0.3], [0.1], ["BAD_cough"]))
    return raw


def analysed(source):
    return rtgamma.analyze(source, "oddball", events=EVENTS)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("review") / "p01_raw.fif"
    raw = noise_raw(first_samp=1234)
    raw.info["bads"] = ["Oz"]
    raw.save(path, verbose="ERROR")
    return path


@pytest.fixture(scope="module")
def result(file):
    return analysed(file)


def test_each_trial_is_listed_with_its_onset_condition_and_reason(result):
    trials = result["trials"]
    np.testing.assert_allclose([trial["onset_s"] for trial in trials], ONSETS)
    assert [trial["condition"] for trial in trials] == NAMES
    assert {trial["number"] - 1 for trial in trials if not trial["kept"]} == SPOILED
    assert trials[12]["reason"] == MARKED and trials[5]["reason"] in result["rejections"]
    rows = list(csv.DictReader(tidy.trials(result).decode("utf-8-sig").splitlines()))
    assert [(row["onset_s"], row["kept"], row["reason"]) for row in rows[11:13]] == [
        ("37", "true", ""),
        ("40", "false", MARKED),
    ]
    assert b"onset_s" not in tidy.measures(result)
    live = brief(result.values)
    assert "trials" not in live and live["settings"]["trials"] > 0


def test_clean_noise_loses_no_trial():
    assert all(trial["kept"] for trial in analysed(noise_raw(spoiled=False))["trials"])


def test_epochs_carry_the_verdicts(file, result):
    epochs = rtgamma.to_epochs(file, protocol="oddball", events=EVENTS)
    listed = [t | {"reason": t["reason"] or ""} for t in result["trials"] if t["number"] != 13]
    assert epochs.metadata.to_dict("records") == listed
    assert np.abs(epochs["kept"].get_data("eeg")).max() < 50e-6
    assert np.abs(epochs["not kept"].get_data("eeg")).max() > 300e-6
    unjudged = rtgamma.to_epochs(file, events={2: "rare"}).metadata
    assert list(unjudged.onset_s) == list(ONSETS[1::2]) and unjudged.kept.isna().all()


@pytest.mark.parametrize("preload", [False, True])
def test_a_raw_gives_its_files_result_and_is_not_changed(file, result, preload):
    raw = mne.io.read_raw(file, preload=preload, verbose="ERROR")
    before = raw.copy()
    assert analysed(raw).values == result.values | {"recording": "Raw of p01_raw.fif"}
    assert raw.preload == preload and raw.annotations == before.annotations
    assert mne.utils.object_diff(raw.info, before.info) == ""
    np.testing.assert_array_equal(raw.get_data(), before.get_data())


def test_a_cropped_raw_counts_from_its_own_start(file):
    trials = analysed(mne.io.read_raw(file, verbose="ERROR").crop(29, 50))["trials"]
    assert [(t["onset_s"], t["kept"]) for t in trials[:5]] == [
        (2, True), (5, True), (8, True), (11, False), (14, True),
    ]  # fmt: skip


def test_a_raw_says_what_mne_did_to_it():
    raw = noise_raw().filter(1, 30, verbose="ERROR").set_eeg_reference(verbose="ERROR")
    said = " ".join(analysed(raw)["warnings"])
    assert "filtered to 1–30 Hz" in said and "re-referenced in MNE" in said


def test_our_own_raw_keeps_its_protocol_and_each_trials_clicks():
    whole = rtgamma.analyze(SCREENING)
    with warnings.catch_warnings(action="ignore"):
        raw = rtgamma.to_raw(SCREENING)
    again = rtgamma.analyze(raw.crop(0.5))
    assert again["simulated"] and again["settings"] == whole["settings"]
    assert again["n_trials"] == whole["n_trials"] > 0
    assert again["igf"]["hz"] == pytest.approx(whole["igf"]["hz"], abs=0.1)


def test_epochs_are_no_recording():
    with pytest.raises(rtgamma.InputError, match=r"a path or an mne\.io\.Raw, not Epochs"):
        analysed(mne.make_fixed_length_epochs(noise_raw(), verbose="ERROR"))


def test_the_browsers_spans_cover_the_rejected_trials_only(file):
    unset = dict.fromkeys(("settings", "picks", "reference", "rig"))
    done = run_pipeline(read_recording(file), "oddball", events=EVENTS, has_montage=False, **unset)
    marks = raw_with_rejections(done).annotations
    assert [each["description"] for each in marks if not each["duration"]] == NAMES
    covered = {
        index: each["description"]
        for each in marks
        for index in np.flatnonzero(np.abs(ONSETS - each["onset"] - each["duration"] / 2) < 0.2)
        if each["duration"] > 1
    }
    assert covered.keys() == SPOILED and covered[12] == f"BAD_{MARKED}"


def test_view_without_a_display_says_so(file):
    done = command("view", file, env=without_screen() | {"MPLBACKEND": "agg"})
    assert done.code == 2 and "needs a display" in done.err


@pytest.mark.live
def test_view_shows_a_rejection_in_red(tmp_path):
    noise_raw().crop(16).save(path := tmp_path / "p_raw.fif", verbose="ERROR")
    options = ["--protocol", "oddball", "--event", "1=standard", "--event", "2=target"]
    with virtual_screen(1200, 800) as env:
        env.pop("MPLBACKEND", None)
        env["XDG_CACHE_HOME"] = str(Path.home() / ".cache")  # Matplotlib's list of fonts
        with subprocess.Popen([*COMMAND, "view", path, *options], env=env) as viewer:
            n_red, deadline = 0, time.monotonic() + 120
            while n_red < 20_000 and viewer.poll() is None and time.monotonic() < deadline:
                time.sleep(1)
                red, green, _ = np.asarray(ImageGrab.grab(xdisplay=env["DISPLAY"]), int).T[:3]
                n_red = np.count_nonzero(red - green > 50)
            viewer.terminate()
    assert n_red >= 20_000
