"""Source separation on simulated 128-channel heads, with a planted source and with none.

python -m scripts.validate_sources [--heads N]
"""

import argparse
import time
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import within
from rtgamma.analysis.spatial.fss import BASELINE_S
from rtgamma.analysis.spatial.visual_sources import separate_visual_sources
from rtgamma.protocols.checkerboard.live_source import LiveSource
from rtgamma.protocols.checkerboard.source_trials import SegmentCutter, visual_trials
from rtgamma.protocols.checkerboard.sources import sources_summary
from scripts.simulated_head import REVERSAL_S, SimulatedRun, simulate_run


def single_trial_correlations(run: SimulatedRun) -> dict[str, float]:
    """Each method's single trials against the planted time course, 0–500 ms.

    "ceiling" is the best that any spatial filter can do, found by regression on the truth.
    """
    cutter = SegmentCutter(run.kept.context, run.kept.spec, REVERSAL_S)
    prepared = visual_trials(cutter, run.kept.epochs)
    assert prepared is not None
    data = prepared[0]
    truth = run.source - run.source[:, within(cutter.times, BASELINE_S)].mean(1, keepdims=True)
    truth, after = truth[:, within(cutter.times, (0, 0.5))], within(data.times, (0, 0.5))
    eeg = np.hstack(list(data.trials[..., after])).astype(float)
    courses = {"ceiling": np.linalg.lstsq(eeg @ eeg.T, eeg @ truth.ravel(), 1e-9)[0] @ eeg}
    for method, source in separate_visual_sources(data).methods.items():
        courses[method] = source.trials[:, after].ravel()
    return {name: abs(np.corrcoef(truth.ravel(), each)[0, 1]) for name, each in courses.items()}


def recovery(run: SimulatedRun, sources: dict[str, Any], method: str) -> tuple[float, float, float]:
    """The correlations of map and VEP with the planted ones, and the dipole's error in mm."""
    values = sources["methods"][method]
    if values["pattern"] is None:
        return np.nan, np.nan, np.nan
    times = run.kept.spec.times(run.kept.context.info.sfreq)
    vep = np.interp(sources["times_s"], times, run.source.mean(axis=0))
    return (
        abs(np.corrcoef(values["pattern"], run.pattern)[0, 1]),
        abs(np.corrcoef(values["vep_uv"], vep)[0, 1]),
        float(np.linalg.norm(values["dipole"]["position_mm"] - 1000 * run.position)),
    )


def live(run: SimulatedRun) -> tuple[dict[str, Any], np.ndarray]:
    """The live filter's last values, and the CPU seconds of each trial's update."""
    source, costs = LiveSource(run.kept.context, run.kept.spec, REVERSAL_S), []
    for epoch in run.kept.epochs:
        started = time.process_time()
        source.add(epoch)
        values = source.summary().values["live_source"]
        costs.append(time.process_time() - started)
    return values, np.array(costs)


def report_planted(seed: int, n_others: int) -> None:
    run = simulate_run(seed, n_others=n_others)
    started = time.process_time()
    sources = sources_summary(run.kept).values["sources"]
    seconds, correlations = time.process_time() - started, single_trial_correlations(run)
    print(
        f"head {seed}, {n_others} other sources: {sources['n_trials']} trials in {seconds:.0f} CPU "
        f"s; no filter can pass single trials r {correlations.pop('ceiling'):.3f}"
    )
    for method, single in correlations.items():
        gamma = sources["methods"][method]["gamma"]
        print(
            "  {:13} map r {:.3f}  VEP r {:.3f}  dipole {:4.1f} mm".format(
                method, *recovery(run, sources, method)
            ),
            f" single trials r {single:.3f}  held-out gamma {gamma['total_db']:+.1f} dB",
        )
    values, costs = live(run)
    print(
        f"  live filter {values['gamma_db']:+.1f} dB, electrode {values['electrode_db']:+.1f} dB; "
        f"update {1000 * np.median(costs):.0f} CPU ms, at most {1000 * costs.max():.0f}"
    )


def report_absent(name: str, run: SimulatedRun) -> None:
    methods = sources_summary(run.kept).values["sources"]["methods"]
    gamma = methods["fss_spectral"]["gamma"]
    print(
        f"{name}: spectral FSS {gamma['total_db']:+.2f} dB (p = {gamma['total_p']}), induced "
        f"{gamma['induced_db']:+.2f} dB (p = {gamma['induced_p']}); gamma detected by "
        f"{[method for method, each in methods.items() if each['gamma']['detected']] or 'none'}; "
        f"P100 source: {methods['fss_temporal']['p100']['present']}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=2)
    print("All signals are simulated.")
    for seed in range(parser.parse_args().heads):
        report_planted(seed, n_others=(20, 300)[seed % 2])
    report_absent("VEP without gamma", simulate_run(100, gamma_uv=0))
    report_absent("no response", simulate_run(101, gamma_uv=0, p100_uv=0))


if __name__ == "__main__":
    main()
