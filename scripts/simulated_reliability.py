"""How reliable the published IGF is on the simulated headsets. The paper found 0.89 and 0.75."""

import argparse
from typing import Any

import numpy as np

from devices.spec import DeviceSpec
from rtgamma.online.epochs import Epoch
from rtgamma.pipeline.participant import open_participant
from rtgamma.protocols.base import Context
from rtgamma.protocols.chirp import PARADIGM
from rtgamma.protocols.chirp.analysis import DRY_CHANNELS, GEL_CHANNELS
from rtgamma.protocols.chirp.settings import MARKER, ChirpSettings

# The paper's channels, and its participants' mean IGF, its SD and their mean reliability.
COHORTS = {"gel64": (GEL_CHANNELS, 37, 4, 0.89), "dry3": (DRY_CHANNELS, 41, 8, 0.75)}


def simulated_igf(headset: str, igf: float, seed: int) -> dict[str, Any]:
    """The `igf` values of a default chirp run. Only the analysed channels are simulated."""
    channels = "+".join(COHORTS[headset][0])
    spec = DeviceSpec.parse(f"sim:{headset},igf={igf},seed={seed},channels={channels}")
    participant, settings = open_participant(spec), ChirpSettings()
    sfreq = participant.info.sfreq
    analysis = PARADIGM.analysis(settings, Context(participant.info))
    n_times = analysis.spec.times(sfreq).size
    for _ in range(settings.trials):
        onset = (participant.n_made - round(analysis.spec.tmin * sfreq)) / sfreq
        participant.hear(onset, PARADIGM.simulated_response(settings, MARKER))
        data = participant.next_samples(n_times)[list(analysis.spec.picks)].astype(float)
        analysis.add(Epoch(MARKER, onset, data, np.ones(len(data), bool)))
    return analysis.summary(final=True).values["igf"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=20, help="for each headset")
    n_people = parser.parse_args().people
    for headset, (_, mean_hz, sd_hz, target) in COHORTS.items():
        igfs = np.random.default_rng(0).normal(mean_hz, sd_hz, n_people).clip(32, 58)
        results = [simulated_igf(headset, igf, seed) for seed, igf in enumerate(igfs)]
        reliability = np.array([result["published"]["reliability"] for result in results])
        error = np.abs([result["best_hz"] for result in results] - igfs)
        published_error = np.abs([result["published"]["hz"] for result in results] - igfs)
        print(
            f"sim:{headset} (simulated): reliability {reliability.mean():.2f}, standard error "
            f"{reliability.std() / n_people**0.5:.2f} (paper: {target}); mean error "
            f"{error.mean():.2f} Hz, largest {error.max():.2f} Hz; published method "
            f"{published_error.mean():.2f} Hz",
            flush=True,
        )


if __name__ == "__main__":
    main()
