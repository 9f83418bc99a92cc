"""How well, and how cheaply, the sample clock rebuilds sample times.

Run from the project's folder: python -m scripts.benchmark_clock [FOLDER WITH THE TIMING FILES]
"""

import itertools
import sys
import time
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from devices.brainflow_boards import board_layout
from devices.clock import SampleClock, fit_sample_times
from rtgamma.checks.calibration import calibrate_recording
from rtgamma.recording.read import read_recording
from scripts.simulated_drivers import FAMILIES
from scripts.simulated_link import Link, run_live, simulate_link

SEEDS = range(5)
LINKS: dict[str, dict[str, Any]] = {
    "+1000 ppm, 2% of samples lost": {"ppm": 1000, "loss": 0.02},
    "-1000 ppm, 2% of bursts lost": {"ppm": -1000, "loss": 0.02, "lost_together": 30},
    "as the first, mean delay 15 ms": {"ppm": 1000, "loss": 0.02, "delay_ms": 15},
    "congested for 40 s of 120": {"ppm": 300, "congested_s": (40, 80)},
    "congested throughout": {"ppm": 300, "congested_s": (0, 120)},
    "rate swings ±50 ppm, 10 min": {"wander_ppm": 50, "seconds": 600},
}
FAULTS: dict[str, dict[str, Any]] = {
    "1% lost": {"loss": 0.01},
    "dropouts": {"dropouts": [(15, 0.2), (30, 0.53), (45, 1.1), (60, 2.3), (75, 5), (95, 0.3)]},
}
RECORDINGS = {"clean_link.xdf": ["standard", "oddball"], "congested_link.xdf": ["1"]}


def least_squares(stamps: np.ndarray) -> np.ndarray:
    """A line through the stamps by position, as pyxdf fits one."""
    position = np.arange(len(stamps))
    return np.polyval(np.polyfit(position, stamps, 1), position)


def measure(link: Link) -> tuple[list[float], str]:
    whole = fit_sample_times(link.stamps, link.info, link.counter)
    live, _, _ = run_live(link.info, link.stamps, link.counter)
    errors = [link.error_ms(t) for t in (link.stamps, least_squares(link.stamps), whole.times)]
    stated = whole.report.uncertainty_ms or 0.0
    return [*errors, link.error_ms(live, after_s=10), stated], whole.report.verdict


def simulated_links() -> None:
    print(f"Simulated links, 30-sample bursts: SD of the error in ms, worst of {len(SEEDS)} seeds")
    print(f"{'':32}{'raw':>8}{'line':>8}{'whole':>8}{'live':>8}{'stated':>8}  verdict")
    for name, settings in LINKS.items():
        errors, verdicts = zip(*(measure(simulate_link(s, **settings)) for s in SEEDS), strict=True)
        worst = "".join(f"{error:8.2f}" for error in np.max(errors, axis=0))
        print(f"{name:32}{worst}  {'/'.join(sorted(set(verdicts)))}")


def simulated_drivers() -> None:
    print(f"\nImitated drivers: phase locking left at 40 Hz, worst of {len(SEEDS)} seeds")
    print(f"{'':32}{'whole':>8}{'counted':>8}  {'verdict':16}{'live':>8}  verdict")
    for (name, family), (fault, link) in itertools.product(FAMILIES.items(), FAULTS.items()):
        info, rows = board_layout(family.board).info, []
        for seed in SEEDS:
            output = family.output(seed=seed, **link)
            stamps = output.arrivals if name == "Crown" else output.stamps  # as its source does
            counter = output.counter if info.indices("counter") else None
            whole = fit_sample_times(stamps, info, counter)
            times, _, live = run_live(info, stamps, counter, every_s=0.125)
            counted = whole.report.lost_samples / output.n_lost
            shares = output.locking(whole.times), counted, output.locking(times, after_s=10)
            rows.append((shares, whole.report.verdict, live.report.verdict))
        locking, counted, live_locking = np.min([row[0] for row in rows], axis=0)
        verdict, live_verdict = ("/".join(sorted({str(row[at]) for row in rows})) for at in (1, 2))
        print(
            f"{name + ', ' + fault:32}{locking:8.1%}{counted:8.1%}  {verdict:16}"
            f"{live_locking:8.1%}  {live_verdict}"
        )


def real_links(folder: Path) -> None:
    import pyxdf

    print("\nReal links: SD from marker to light-sensor edge in ms")
    print(f"{'':32}{'raw':>8}{'pyxdf':>8}{'whole':>8}{'live':>8}")
    for name, codes in RECORDINGS.items():
        if not (path := folder / name).is_file():
            print(f"{name:32}not in {folder}")
            continue
        recording = read_recording(path)
        raw, smoothed = (
            max(
                pyxdf.load_xdf(path, dejitter_timestamps=smooth)[0],
                key=lambda s: len(s["time_stamps"]),
            )
            for smooth in (False, True)
        )
        whole = recording.clock.times
        live, _, _ = run_live(recording.info, raw["time_stamps"], raw["time_series"][:, 15])
        # The same edges throughout: only the time of their samples differs.
        lags = calibrate_recording(recording, "1", codes).lags
        markers = np.array([event.time for event in recording.events if event.name in codes])
        row = "".join(
            f"{1e3 * np.nanstd(np.interp(markers + lags, whole, times) - markers, ddof=1):8.2f}"
            for times in (raw["time_stamps"], smoothed["time_stamps"], whole, live)
        )
        print(f"{name:32}{row}")


def cost() -> None:
    link = simulate_link(seconds=300, sfreq=2048, burst=41, ppm=50, loss=0.0005)
    clock, counter = SampleClock(link.info), link.counter
    started = time.process_time()
    for start in range(0, len(counter), 41):
        clock.push(link.stamps[start : start + 41], counter[start : start + 41])
    share = (time.process_time() - started) / 300
    print(f"\nLive at 2048 Hz, 50 pushes a second: {share:.2%} of one core")

    link = simulate_link(seconds=5e6 / 1024, sfreq=1024, ppm=50, loss=0.0005)
    counter, info = link.counter, link.info
    started = time.process_time()
    fit_sample_times(link.stamps, info, counter)
    fitted = time.process_time()
    least_squares(link.stamps)
    ratio = (fitted - started) / (time.process_time() - fitted)
    tracemalloc.start()
    fit_sample_times(link.stamps, info, counter)
    peak = tracemalloc.get_traced_memory()[1] / link.stamps.nbytes
    print(
        f"5 million samples: {fitted - started:.1f} s of CPU, {ratio:.1f} times numpy's polyfit; "
        f"peak memory {peak:.1f} times that of the stamps"
    )


if __name__ == "__main__":
    simulated_links()
    simulated_drivers()
    real_links(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data/timing"))
    cost()
