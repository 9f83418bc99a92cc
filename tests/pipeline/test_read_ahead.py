from dataclasses import replace

import numpy as np

from rtgamma.core.result import jsonable
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.pipeline.read_ahead import push_recording
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.read import read_recording
from tests.support.cli import rtgamma_here


def test_reading_ahead_rejects_the_trials_that_a_live_run_would(capsys, tmp_path):
    path = tmp_path / "run.xdf"
    rtgamma_here(capsys, "simulate", "chirp", "--device", "sim:dry3", "--trials", 20, "--out", path)
    recording = read_recording(path)
    samples, second = recording.samples[:, :], round(recording.info.sfreq)
    samples[recording.info.indices("eeg"), 15 * second : 27 * second] = 0
    recording = replace(recording, samples=samples)
    ahead, live = (Pipeline(load_protocol("chirp"), Context(recording.info)) for _ in range(2))
    for event in recording.events:
        ahead.add_event(event)
        live.add_event(event)

    push_recording(recording, ahead, None)
    for part in np.array_split(np.arange(samples.shape[1]), 300):
        live.push(samples[:, part], recording.clock.times[part], recording.clock.breaks[part])

    assert live.rejections["bad channels"] >= 3 and live.n_kept >= 8
    assert jsonable(ahead.result(True).values) == jsonable(live.result(True).values)
    assert ahead.quality.overall() == live.quality.overall()
