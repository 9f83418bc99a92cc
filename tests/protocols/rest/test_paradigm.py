import numpy as np
import pytest

import rtgamma
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.read import read_recording
from rtgamma.report import write_report
from stimuli.schedule import Trial
from tests.support.resting import (
    PEAKLESS,
    SFREQ,
    coloured,
    multitaper_peak_hz,
    recording_of,
    rhythm,
)

N = round(64 * SFREQ)


def pink(seed=0):
    return coloured(np.random.default_rng(seed), PEAKLESS["pink"], 2, N)


def test_a_simulated_participant_has_more_alpha_with_eyes_closed(tmp_path):
    protocol = load_protocol("rest", changes={"trials": 2, "block_s": 30})
    simulate(protocol, "sim:gel64,channels=Fz+O1+O2,sfreq=128,seed=1", tmp_path / "rest.xdf")
    result = rtgamma.analyze(tmp_path / "rest.xdf")
    assert result["alpha_peak_hz"] == pytest.approx(10, abs=0.3)
    assert result["alpha_reactivity_db"] > 3 and result["focus_channels"] == ["O1", "O2"]
    assert result["n_trials"] + result["n_rejected"] == 2 * 14
    page = write_report(result, tmp_path, "rest")[0].read_text(encoding="utf-8")
    assert result["headline"] in page and "Spectrum at O1, O2" in page


def test_the_cues_differ_in_number_and_the_last_block_is_with_eyes_open():
    blocks = [step for step in load_protocol("rest").steps(0) if isinstance(step, Trial)]
    assert [block.name for block in blocks] == ["closed", "open"] * 2
    for block, n_beeps in zip(blocks, (1, 2), strict=False):
        is_loud = np.abs(block.stimulus.render(8000)).reshape(-1, 40).max(axis=1) > 0.5
        assert (np.diff(is_loud.astype(int)) == 1).sum() == n_beeps


@pytest.mark.parametrize(
    ("labels", "headline"), [(("O1", "O2"), "No clear alpha peak"), (("Fz", "Cz"), "Inconclusive")]
)
def test_noise_has_no_peak_and_is_denied_one_only_at_the_back(labels, headline):
    result = rtgamma.analyze(recording_of(pink(), labels), "rest")
    assert (result["headline"], result["alpha_peak_hz"]) == (headline, None)
    assert result["conditions"]["rest"]["alpha_peak"]["hz"] is None
    assert not any(mark.x for panel in result.panels[:2] for mark in panel.marks)


def test_band_power_is_a_sines_mean_square_and_mains_is_out():
    radians = 2 * np.pi * np.arange(N) / SFREQ
    data = pink() / 5 + 10 * np.sin(38 * radians) + 200 * np.sin(50 * radians)
    result = rtgamma.analyze(recording_of(data, ("O1", "O2")), "rest", settings={"eyes": ["open"]})
    channel = result["conditions"]["open"]["channels"]["O1"]
    assert channel["gamma_db"] == pytest.approx(10 * np.log10(10**2 / 2), abs=0.2)
    assert channel["spectrum_db"][result["spectrum_hz"].index(50)] < 0


def test_blinks_under_the_limit_do_not_bury_a_peak():
    data = pink() + rhythm(np.random.default_rng(1), 9, 5, N)
    for start in range(300, N - 100, 3 * 256):
        data[:, start : start + 20] += 220 * np.hanning(20)
    result = rtgamma.analyze(recording_of(data, ("TP9", "TP10")), "rest")
    assert result["alpha_peak_hz"] == pytest.approx(9, abs=0.3) and not result["n_rejected"]


def test_another_programs_markers_start_the_blocks():
    data = pink()
    data[:, N // 2 :] += rhythm(np.random.default_rng(1), 9, 12, N // 2)
    recording = recording_of(data, ("O1", "O2"), events=[Event(0, "S 1"), Event(32, "S 2")])
    result = rtgamma.analyze(recording, "rest", events={"S 1": "open", "S 2": "closed"})
    assert result["alpha_peak_hz"] == pytest.approx(9, abs=0.3)
    assert not result["conditions"]["open"]["alpha_peak"]["detected"]
    assert "--set block_s" in " ".join(result["warnings"])
    assert "S 1 (1×)" in " ".join(rtgamma.analyze(recording, "rest")["warnings"])
    with pytest.raises(InputError, match="S 1"):
        rtgamma.analyze(recording, "rest", events={"7": "closed"})


def test_too_few_segments_for_a_fit_give_no_empty_figure():
    panels = rtgamma.analyze(recording_of(pink()[:, :2560], ("O1", "O2")), "rest").panels
    curves = [panel.lines for panel in panels if hasattr(panel, "lines")]
    assert len(curves) == 1 and curves[0]


def test_a_second_of_data_is_inconclusive_and_a_slow_device_is_refused():
    result = rtgamma.analyze(recording_of(pink()[:, :128], ("O1", "O2")), "rest")
    assert (result["headline"], result["n_trials"]) == ("Inconclusive", 0)
    with pytest.raises(InputError, match="too slow"):
        rtgamma.analyze(recording_of(pink(), ("O1", "O2"), sfreq=50), "rest")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("background_unicorn/p01_closed.xdf", {"headset": "unicorn"}),
        ("background_unicorn/p07_closed.xdf", {"headset": "unicorn"}),
        ("../background_cap/p26.edf.gz", {}),
    ],
)
def test_a_real_peak_is_where_mne_has_it(shared_data, name, options):
    recording = read_recording(shared_data / name, **options)
    result, info = rtgamma.analyze(recording, "rest"), recording.info
    rows = [info.labels.index(label) for label in result["focus_channels"]]
    theirs = multitaper_peak_hz(np.asarray(recording.samples[:, :], float)[rows], info.sfreq)
    assert result["alpha_peak_hz"] == pytest.approx(theirs, abs=0.5)


def test_real_dry_eeg_with_eyes_open_has_no_peak(shared_data):
    path = shared_data / "background_unicorn" / "p01_open.xdf"
    assert rtgamma.analyze(path, "rest", headset="unicorn")["headline"] == "No clear alpha peak"
