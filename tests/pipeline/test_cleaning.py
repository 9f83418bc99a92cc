from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from devices.source import Channel
from rtgamma.core.errors import InputError
from rtgamma.core.panels import ScalpPanel
from rtgamma.pipeline.cleaning import clean
from tests.support.artifacts import mixture


def band(data, low, high):
    return signal.sosfiltfilt(signal.butter(4, (low, high), "band", fs=200, output="sos"), data)


def relabelled(recording, labels):
    info = replace(recording.info, channels=tuple(map(Channel, labels)))
    return replace(recording, info=info, samples=recording.samples[: len(labels)])


@pytest.fixture(scope="module")
def quiet():
    """No artifacts, but a VEP as sharp and regular as a pulse."""
    return mixture(3, seconds=40, artifacts=False, vep_uv=60)


@pytest.mark.parametrize("eog_and_ecg", [True, False])
def test_eyes_and_heart_go_and_gamma_stays(eog_and_ecg, capsys):
    mixed = mixture(7, eog_and_ecg=eog_and_ecg)
    cleaned, summary = clean(mixed.recording, [])
    removed = summary.values["cleaning"]["removed"]
    assert sorted(each["kind"] for each in removed) == ["eye", "eye", "heart"]
    assert any("ECG" in each["evidence"] for each in removed) == eog_and_ecg
    assert sum(isinstance(panel, ScalpPanel) for panel in summary.panels) == 3
    assert capsys.readouterr().out == ""

    before, after = mixed.recording.samples, cleaned.samples[:, :]
    n = len(mixed.brain)
    left = band(after[:n] - mixed.brain, 1, 30)
    assert left.std() < 0.35 * band(mixed.eyes + mixed.heart, 1, 30).std()
    assert band(after - before, 35, 90).std() < 0.005 * band(mixed.brain, 35, 90).std()
    if eog_and_ecg:
        assert band(after[n], 1, 30).std() < 0.3 * band(before[n], 1, 30).std()
        np.testing.assert_array_equal(after[-1], before[-1])
    np.testing.assert_allclose(cleaned.samples[2:5, 100:900], after[2:5, 100:900])


def test_nothing_is_removed_when_there_is_nothing(quiet):
    cleaned, summary = clean(quiet.recording, [])
    assert cleaned is quiet.recording
    assert summary.values["cleaning"]["n_components"] == 24
    assert "none was removed" in summary.sentences[0]


def test_a_dead_channel_is_rebuilt_from_its_neighbours(quiet):
    samples, label = quiet.recording.samples.copy(), "Cz"
    row = quiet.recording.info.labels.index(label)
    samples[row] = np.nan
    cleaned, summary = clean(replace(quiet.recording, samples=samples), [label])
    assert summary.values["cleaning"]["repaired"] == [label]
    rebuilt, truth = band(np.array([cleaned.samples[:, :][row], quiet.brain[row]]), 1, 60)
    assert np.corrcoef(rebuilt, truth)[0, 1] > 0.85


def test_lost_samples_do_not_spread_and_the_result_repeats():
    recording = mixture(5, n_channels=16, seconds=50).recording
    recording.samples[3, 2500:2520] = np.nan
    recording.clock.breaks[[6000, 6003]] = True
    first, again = (clean(recording, []) for _ in range(2))
    assert first[1].values["cleaning"]["removed"]
    np.testing.assert_array_equal(np.isnan(first[0].samples[:, :]), np.isnan(recording.samples))
    np.testing.assert_array_equal(first[0].samples[:, :], again[0].samples[:, :])


@pytest.mark.parametrize(
    ("labels", "no_ica", "no_repair"),
    [
        (["Cz", "Fz", "Pz", "Oz"], "needs 16 good EEG channels", "needs 12 good channels"),
        ([f"ch{n}" for n in range(24)], "no channel has a 10-05 name", "electrode's position"),
    ],
)
def test_what_cannot_be_cleaned_is_left_alone_with_the_reason(quiet, labels, no_ica, no_repair):
    recording = relabelled(quiet.recording, labels)
    cleaned, summary = clean(recording, labels[:1])
    assert cleaned is recording
    assert no_ica in summary.warnings[0]
    assert no_repair in summary.warnings[1]
    assert summary.values["cleaning"]["not_repaired"] == labels[:1]


def test_flat_data_and_unknown_labels(quiet):
    flat = replace(quiet.recording, samples=np.zeros_like(quiet.recording.samples))
    assert "flat" in clean(flat, [])[1].warnings[0]
    with pytest.raises(InputError, match="no channel 'Xz'"):
        clean(quiet.recording, ["Xz"])
