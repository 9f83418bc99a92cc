"""What a live run costs: CPU, lost samples, alarm delay, memory over a long run, and start-up.

python -m scripts.benchmark_live [--seconds 40]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from devices.sim.source import simulated_participant
from devices.spec import DeviceSpec
from rtgamma.core.events import Event
from rtgamma.core.montage import positions
from rtgamma.live.session import RunPlan, Session
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.xdf.reader import scan_own

WARM_UP_S = 30  # the sample clock refits more often until then
LOADS = ("sim:gel64,seed=1", "sim:gel64,channels=128,sfreq=2048,seed=1")


def cpu_seconds() -> dict[str, float]:
    me = psutil.Process()
    named = {child.cmdline()[-1]: child for child in me.children()} | {"recorder": me}
    return {name: sum(process.cpu_times()[:2]) for name, process in named.items()}


def simulator_share(device: str) -> float:
    """Percent of a core that making the EEG takes, which a real amplifier does not."""
    participant, began = (
        simulated_participant(DeviceSpec.parse(device), positions),
        time.process_time(),
    )
    for _ in range(50 * 20):
        participant.next_samples(round(participant.info.sfreq / 50))
    return 100 * (time.process_time() - began) / 20


def measure_load(device: str, seconds: float, folder: Path) -> None:
    session = Session(folder)
    try:
        session.connect(device)
        session.start(RunPlan(load_protocol("chirp"), "benchmark", seed=1))
        time.sleep(WARM_UP_S)
        before, began = cpu_seconds(), time.monotonic()
        time.sleep(seconds)
        after, elapsed = cpu_seconds(), time.monotonic() - began
    finally:
        session.close()
    shares = {name: 100 * (after[name] - before[name]) / elapsed for name in before}
    stimuli = shares.pop("presenter_process")
    own = scan_own(Path(session.status.recording or ""))
    lost = round((own.stamps[-1] - own.stamps[0]) * own.info.sfreq) + 1 - own.stamps.size
    parts = ", ".join(f"{name} {share:.1f}" for name, share in shares.items())
    print(
        f"{len(own.info.channels)} channels × {own.info.sfreq:g} Hz: {sum(shares.values()):.1f}% "
        f"of one core ({parts}; the stimuli take {stimuli:.1f} more), "
        f"{lost} samples lost. Of acquisition, the simulator is {simulator_share(device):.1f}."
    )


def measure_alarm(folder: Path) -> None:
    session, delays = Session(folder), []
    try:
        session.connect("sim:dry3")
        device = next(c for c in psutil.Process().children() if "acquisition" in c.cmdline())
        for _ in range(5):
            time.sleep(1.5)
            device.suspend()
            stopped = time.monotonic()
            while not session.status.alarm:
                time.sleep(0.005)
            delays.append(time.monotonic() - stopped)
            device.resume()
    finally:
        session.close()
    print(f"Data stop to alarm: at most {max(delays):.2f} s in 5")


def measure_memory() -> None:
    participant = simulated_participant(DeviceSpec.parse("sim:gel64,seed=1"), positions)
    info, protocol = participant.info, load_protocol("chirp")
    n = round(2.3 * info.sfreq)
    stock = [participant.next_samples(n) for _ in range(40)]
    pipeline, held = Pipeline(protocol, Context(info)), {}
    for trial in range(1, 2001):
        times = (trial * n + np.arange(n)) / info.sfreq
        pipeline.add_event(Event(times[n // 2], "chirp"))
        pipeline.push(stock[trial % len(stock)], times, np.zeros(n, bool))
        if trial in (200, 2000):
            pipeline.result(final=False)
            held[trial] = psutil.Process().memory_info().rss / 1e6
    per_trial = 1000 * (held[2000] - held[200]) / 1800
    print(
        f"With the live analysis, this process holds {held[200]:.0f} MB at trial 200 and "
        f"{held[2000]:.0f} MB at 2000: "
        f"{per_trial:.0f} kB a trial, against {stock[0].nbytes / 1000:.0f} kB of samples"
    )


def measure_start_up() -> None:
    def best(*arguments: str) -> float:
        times = []
        for _ in range(10):
            began = time.perf_counter()
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
            times.append(time.perf_counter() - began)
        return min(times)

    ours, bare = best("-m", "rtgamma", "--help"), best("-c", "pass")
    print(f"rtgamma --help: {ours:.2f} s, {ours / bare:.1f}× bare Python")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40.0, help="of each load's measurement")
    seconds = parser.parse_args().seconds
    print("SIMULATED devices")
    measure_start_up()
    with tempfile.TemporaryDirectory() as folder:
        for device in LOADS:
            measure_load(device, seconds, Path(folder))
        measure_alarm(Path(folder))
    measure_memory()


if __name__ == "__main__":
    main()
