"""Marker against captured sound onset, on a virtual card, during a whole 64-channel run.

`rtgamma run chirp --device sim:gel64` plays, with its dashboard open in Chromium. At the same time
another process plays clicks the usual way: start a sound, then push a marker. Its clicks have
opposite signs in the two ears, so the sum and the difference of the captured channels keep the two
apart. Linux only; needs what the tests need. From the project's root:

    python -m scripts.benchmark_sound [--trials N]
"""

import argparse
import json
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from rtgamma.live.lsl.config import configure_lsl
from rtgamma.recording.xdf.reader import read_own
from stimuli.loopback import CLICK, Capture, sound_onsets
from tests.support.browser import chromium
from tests.support.sound_card import virtual_sound_card

SAMPLERATE = 48000


def play_then_mark(stop: Any, markers: Any) -> None:
    import sounddevice
    from pylsl import local_clock

    click = np.pad(0.03 * CLICK.render(SAMPLERATE), (0, SAMPLERATE // 4))
    rng = np.random.default_rng(0)
    while not stop.wait(rng.uniform(1.5, 2.0)):
        sounddevice.play(np.c_[click, -click], SAMPLERATE)
        markers.put(local_clock())
        sounddevice.wait()


def run_with_dashboard(trials: int, folder: str) -> tuple[list[float], int]:
    """The times of the run's good markers, and the number of trials that it marked as bad."""
    words = f"run chirp --device sim:gel64 --trials {trials} --no-browser --json --out"
    command = [sys.executable, "-m", "rtgamma", *words.split(), folder]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with chromium() as browser, subprocess.Popen(command, stdin=subprocess.DEVNULL, **pipes) as run:
        assert run.stderr is not None
        for line in run.stderr:
            if address := re.search(r"http://127\.0\.0\.1\S+", line):
                browser.new_page().goto(address[0], wait_until="commit")
                break
        out, err = run.communicate()
    if run.returncode:
        sys.exit(f"The run failed: {err}")
    events = read_own(Path(json.loads(out)["recording"])).events
    bad = np.array([event.details["onset"] for event in events if event.note_kind == "bad_trial"])
    markers = [event.time for event in events if event.name == "chirp"]
    return [time for time in markers if not (np.abs(bad - time) < 0.01).any()], len(bad)


def lags_ms(markers: list[float], capture: Capture, wave: np.ndarray) -> np.ndarray:
    heard = capture.times_of(sound_onsets(wave, capture.samplerate))
    lags = np.array([heard[np.nanargmin(np.abs(heard - time))] - time for time in markers])
    return 1e3 * lags[np.abs(lags) < 0.7]  # beyond that it is another trial's sound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=40)
    trials = parser.parse_args().trials
    configure_lsl()
    processes = multiprocessing.get_context("spawn")
    stop, queue = processes.Event(), processes.Queue()
    with virtual_sound_card(SAMPLERATE) as env, tempfile.TemporaryDirectory() as folder:
        os.environ.update(env)  # before PortAudio loads, which Capture does
        with Capture(channels=2) as capture:
            usual = processes.Process(target=play_then_mark, args=(stop, queue), daemon=True)
            usual.start()
            markers, n_bad = run_with_dashboard(trials, folder)
            stop.set()
            usual.join()
    usual_markers = [queue.get() for _ in range(queue.qsize())]
    usual_markers = [time for time in usual_markers if markers[0] < time < markers[-1]]
    left, right = capture.samples
    ours = lags_ms(markers, capture, left + right)
    theirs = lags_ms(usual_markers, capture, left - right)
    print(f"Virtual card, load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    for name, lags, n in [
        ("rtgamma", ours, len(markers)),
        ("play, then mark", theirs, len(usual_markers)),
    ]:
        print(
            f"{name:16} SD {lags.std(ddof=1):6.3f} ms, mean {lags.mean():6.2f} ms, "
            f"range {np.ptp(lags):6.2f} ms, {lags.size} of {n} heard"
        )
    print(f"Trials marked bad, and left out: {n_bad} of {trials}")
    print(f"Ratio of the SDs: {theirs.std(ddof=1) / ours.std(ddof=1):.0f}")


if __name__ == "__main__":
    main()
