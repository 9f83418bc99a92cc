"""Time one live update (a trial added, then summarised) of each evoked-response paradigm.

python -m scripts.benchmark_paradigms [PARADIGM ...]
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import argparse
import time
from collections.abc import Iterator

import numpy as np

from devices.sim.participant import Participant
from devices.sim.source import simulated_participant
from devices.spec import DeviceSpec
from rtgamma.core.montage import positions
from rtgamma.online.epocher import Epocher
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import Protocol, load_protocol
from stimuli.schedule import Trial

DEVICE = "sim:gel64,seed=1"
TRIALS = {"oddball": 155, "checkerboard": 200, "kanizsa": 160, "flash": 60}
WARM_UP_TRIALS = 6  # the first test imports parts of SciPy


def epochs(protocol: Protocol, participant: Participant, spec: EpochSpec) -> Iterator[Epoch]:
    sfreq = participant.info.sfreq
    epocher, onset = Epocher(spec, sfreq), 8.0
    for trial in protocol.steps(seed=1):
        if not isinstance(trial, Trial):
            continue
        participant.hear(onset, protocol.paradigm.simulated_response(protocol.settings, trial.name))
        epocher.expect(onset, trial.name)
        onset += trial.stimulus.duration_s + trial.gap_s
        while (n := min(int(onset * sfreq) - participant.n_made, epocher.max_chunk)) > 0:
            times = (participant.n_made + np.arange(n)) / sfreq
            epocher.push(participant.next_samples(n), times, np.zeros(n, bool))
            yield from (cut for cut in epocher.ready() if isinstance(cut, Epoch))


def update_times_ms(name: str) -> np.ndarray:
    protocol = load_protocol(name, changes={"trials": TRIALS[name]})
    participant = simulated_participant(DeviceSpec.parse(DEVICE), positions)
    analysis = protocol.paradigm.analysis(protocol.settings, Context(participant.info))
    spent = []
    for epoch in epochs(protocol, participant, analysis.spec):
        if analysis.wants(epoch.name):
            start = time.process_time()
            was_kept = analysis.add(epoch) is None
            analysis.summary(final=False)
            if was_kept:  # a rejected trial is quicker, and would flatter the figures
                spent.append(1000 * (time.process_time() - start))
    return np.array(spent[WARM_UP_TRIALS:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paradigms", nargs="*", metavar="PARADIGM", help=", ".join(TRIALS))
    names = parser.parse_args().paradigms or list(TRIALS)
    if unknown := set(names) - set(TRIALS):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(TRIALS)}")
    print("CPU ms per update, simulated 64 channels at 1024 Hz")
    print(f"{'paradigm':14}{'updates':>8}{'median':>8}{'p95':>8}{'worst':>8}")
    for name in names:
        spent = update_times_ms(name)
        median, p95, worst = np.percentile(spent, [50, 95, 100])
        print(f"{name:14}{spent.size:8}{median:8.1f}{p95:8.1f}{worst:8.1f}", flush=True)


if __name__ == "__main__":
    main()
