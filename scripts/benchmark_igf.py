"""Speed of the chirp analysis beside MNE and mne-lsl: 200 trials × 15 channels × 1024 Hz."""

import time
import tracemalloc
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from devices.source import Channel, SourceInfo
from rtgamma.analysis.igf.band import Decimator
from rtgamma.analysis.igf.published import N_CYCLES, RunningPublishedIgf
from rtgamma.core.events import Event
from rtgamma.live.lsl.config import configure_lsl
from rtgamma.online.epochs import Epoch
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol
from rtgamma.protocols.chirp.analysis import GEL_CHANNELS, ChirpAnalysis
from rtgamma.protocols.chirp.settings import MARKER, ChirpSettings

SFREQ = 1024
N_TRIALS = 200
N_TIMED = 100  # updates, from trial 200 on
CHUNK = 32
SETTINGS = ChirpSettings()
CONTEXT = Context(SourceInfo("benchmark", SFREQ, tuple(map(Channel, GEL_CHANNELS)), "gel"))
SPEC = ChirpAnalysis(SETTINGS, CONTEXT).spec
TIMES = SPEC.times(SFREQ)
USABLE = np.ones(len(GEL_CHANNELS), bool)


def trial(rng: np.random.Generator, times: np.ndarray) -> np.ndarray:
    """Noise, mains and a response, so that every step of the analysis has work to do."""
    cycles = np.interp(times, SETTINGS.clicks_s + 0.04, np.arange(SETTINGS.clicks_s.size))
    response = np.sin(2 * np.pi * cycles) * np.exp(-(((np.abs(cycles - 30.5) - 10) / 6) ** 2))
    mains = 5 * np.sin(2 * np.pi * (50 * times + rng.random()))
    return rng.normal(0, 8, (len(GEL_CHANNELS), times.size)) + mains + 0.3 * response


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def mne_pass(epochs: np.ndarray) -> None:
    """By FFT, on the same 64 Hz output grid, and with no draws."""
    from mne.time_frequency import tfr_array_morlet

    tfr_array_morlet(epochs, SFREQ, SETTINGS.freqs, N_CYCLES, decim=16, output="itc", verbose=False)


def six_conditions(epochs: np.ndarray) -> None:
    decimator = Decimator(SFREQ, TIMES, SETTINGS.high_hz)
    published = RunningPublishedIgf(
        decimator.sfreq,
        decimator.times,
        USABLE.size,
        SETTINGS.clicks_s,
        SETTINGS.freqs,
        SETTINGS.draws,
    )
    for data in epochs:
        published.add(decimator.apply(data), USABLE)
    assert len(published.conditions(final=True)) == 6


def whole_analysis(epochs: np.ndarray) -> None:
    analysis = ChirpAnalysis(SETTINGS, CONTEXT)
    for number, data in enumerate(epochs):
        analysis.add(Epoch(MARKER, 2.4 * number, data, USABLE))
    assert analysis.summary(final=True).values["igf"]["detected"]


def update_seconds() -> np.ndarray:
    """From pushing the chunk that completes a trial until its result is there."""
    pipeline, rng = Pipeline(load_protocol("chirp"), CONTEXT), np.random.default_rng(1)
    times = np.arange(-13 * CHUNK, 66 * CHUNK) / SFREQ
    no_breaks, delays = np.zeros(times.size, bool), []
    for number in range(N_TRIALS + N_TIMED):
        onset, samples = 10 + number * times.size / SFREQ, trial(rng, times).astype(np.float32)
        pipeline.add_event(Event(onset, MARKER))
        step = CHUNK if number >= N_TRIALS - 2 else times.size
        for first in range(0, times.size, step):
            span, n_seen, start = slice(first, first + step), pipeline.n_seen, time.process_time()
            pipeline.push(samples[:, span], onset + times[span], no_breaks[span])
            if pipeline.n_seen > n_seen and step == CHUNK:
                pipeline.result(final=False)
                delays.append(time.process_time() - start)
    assert pipeline.n_kept > N_TRIALS
    return np.array(delays[-N_TIMED:])


def mne_lsl_update_seconds(epochs: np.ndarray) -> float:
    """The same moment with mne-lsl: cut the 200th epoch from a stream, then MNE on all of them."""
    from mne_lsl.lsl import StreamInfo, StreamOutlet
    from mne_lsl.stream import EpochsStream, StreamLSL

    name = f"benchmark-{uuid.uuid4().hex}"
    info = StreamInfo(name, "eeg", USABLE.size + 1, SFREQ, "float32", name)
    info.set_channel_names([*GEL_CHANNELS, "trigger"])
    info.set_channel_types(["eeg"] * USABLE.size + ["stim"])
    info.set_channel_units("none")
    outlet = StreamOutlet(info)
    stream = StreamLSL(30, name=name).connect(acquisition_delay=None, timeout=30)
    cutter: Any = EpochsStream(
        stream, N_TRIALS, 1, "trigger", None, SPEC.tmin, SPEC.tmax, baseline=None, picks="eeg"
    ).connect(acquisition_delay=None)
    trigger = np.abs(TIMES) < 2 / SFREQ
    for number, data in enumerate(epochs, 1):
        samples = np.pad(np.vstack([data, trigger]), ((0, 0), (CHUNK, CHUNK)))
        outlet.push_chunk(np.ascontiguousarray(samples.T, np.float32))
        deadline = time.monotonic() + 30
        while cutter.n_new_epochs < number:
            assert time.monotonic() < deadline, f"mne-lsl did not cut epoch {number}"
            time.sleep(0.02)
            start = time.process_time()
            stream.acquire()
            cutter.acquire()
    mne_pass(cutter.get_data().astype(float))
    seconds = time.process_time() - start
    cutter.disconnect()
    stream.disconnect()
    return seconds


def main() -> None:
    configure_lsl()
    import mne_lsl

    mne_lsl.set_log_level("ERROR")
    rng = np.random.default_rng(0)
    epochs = np.array([trial(rng, TIMES) for _ in range(N_TRIALS)])
    mne_pass(epochs[:2])
    theirs = cpu_seconds(lambda: mne_pass(epochs))
    print(f"CPU time. One MNE phase-locking pass: {theirs:.2f} s")
    for label, work in (
        ("All six conditions, 100 draws", six_conditions),
        ("With mains, rejection and the main estimate too", whole_analysis),
    ):
        ours = min(cpu_seconds(partial(work, epochs)) for _ in range(2))
        memory = peak_megabytes(partial(work, epochs))
        print(f"{label}: {ours:.2f} s, {theirs / ours:.1f}× faster, {memory:.0f} MB")

    median, p99 = np.percentile(update_seconds(), [50, 99])
    print(
        f"Last sample to estimate, trials {N_TRIALS}–{N_TRIALS + N_TIMED}: median "
        f"{1000 * median:.0f} ms, p99 {1000 * p99:.0f} ms",
        flush=True,
    )
    peer = mne_lsl_update_seconds(epochs)
    print(f"mne-lsl epochs with MNE: {peer:.2f} s; p99 is {peer / p99:.0f}× faster")


if __name__ == "__main__":
    main()
