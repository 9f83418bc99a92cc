"""Pushing a recording through a pipeline on two cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.recording.model import Recording


def push_recording(
    recording: Recording, pipeline: Pipeline, progress: Callable[[float], None] | None
) -> None:
    """Do what `Pipeline.push` does, while a thread reads the next block and judges its quality.

    That changes no result, since a trial heeds only the verdicts made up to its end.
    """
    blocks, eeg = recording.blocks(), pipeline.context.recorded.indices("eeg")

    def next_judged() -> tuple[float, np.ndarray, np.ndarray, np.ndarray] | None:
        if block := next(blocks, None):
            _, samples, times, breaks = block
            pipeline.quality.push(samples[eeg], times, breaks)
        return block

    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next_judged)
        while block := coming.result():
            coming = thread.submit(next_judged)
            done, samples, times, breaks = block
            pipeline.cut_trials(samples, times, breaks)
            if progress:
                progress(0.99 * done)
