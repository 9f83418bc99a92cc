"""What re-referencing, drift removal, blink rejection and --clean do to waves planted in real EEG.

python -m scripts.validate_signal_path
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import rtgamma
from devices.source import Channel
from rtgamma.core.events import Event
from rtgamma.core.montage import canonical_label
from rtgamma.recording.model import Recording
from rtgamma.recording.read import read_recording
from scripts.background_eeg import DATA

N_TONES = 55
# Each wave's size along the scalp's rows, against the ears, as textbooks draw them.
BLINK = {"Fp": 1.0, "F": 0.38, "C": 0.18, "T": 0.1, "P": 0.09, "VEOG": 1.6}
N100 = {"Fp": 0.5, "F": 0.9, "C": 1.0, "T": 0.3, "P": 0.55}
P300 = {"Fp": 0.3, "F": 0.6, "C": 0.85, "T": 0.4, "P": 1.0}


def with_tones(recording: Recording, seed: int) -> Recording:
    rng = np.random.default_rng(seed)
    onsets = recording.clock.times[0] + 3 + np.cumsum(rng.uniform(2.1, 2.5, N_TONES))
    events = [Event(onset, "target") for onset in onsets]
    return replace(recording, samples=np.array(recording.samples[:, :], float), events=events)


def planted(
    recording: Recording, gains: dict[str, float], uv: float, at_s: np.ndarray, sd_s: float
) -> Recording:
    wave = uv * np.exp(-0.5 * ((recording.clock.times - at_s[:, None]) / sd_s) ** 2).sum(axis=0)
    rows = [
        (canonical_label(label) or label).rstrip("z0123456789") for label in recording.info.labels
    ]
    sizes = [gains.get(row, 0) for row in rows]
    return replace(recording, samples=recording.samples + np.outer(sizes, wave))


def with_channels(recording: Recording, added: dict[Channel, np.ndarray]) -> Recording:
    info = replace(recording.info, channels=(*recording.info.channels, *added))
    return replace(
        recording, info=info, samples=np.vstack([recording.samples[:, :], *added.values()])
    )


def row_of(recording: Recording, site: str) -> np.ndarray:
    sites = [canonical_label(label) or label for label in recording.info.labels]
    return recording.samples[:, :][sites.index(site)]


def onsets(recording: Recording) -> np.ndarray:
    return np.array([event.time for event in recording.events])


def average(result: rtgamma.Result, site: str) -> np.ndarray:
    channels = result["conditions"]["target"]["channels"].items()
    return next(
        np.array(c["erp_uv"], float) for name, c in channels if canonical_label(name) == site
    )


def has_p300(result: rtgamma.Result) -> bool:
    return bool(result["conditions"]["target"]["peaks"].get("P300", {}).get("present"))


def returned(quiet: Recording, loud: Recording, site: str, **options: Any) -> np.ndarray:
    """What the analysis gives back of the wave that `loud` has more than `quiet`."""
    before, after = (rtgamma.analyze(each, "oddball", **options) for each in (quiet, loud))
    return average(after, site) - average(before, site)


def drift(recordings: list[Recording]) -> None:
    for highpass_hz in (0, 0.1):
        # Nothing is rejected, so that both averages hold the same trials.
        settings = {"highpass_hz": highpass_hz, "reject_dry_uv": 10_000}
        waves = [
            returned(
                each,
                planted(each, {"P": 1}, 19.2, onsets(each) + 0.35, 0.055),
                "Pz",
                settings=settings,
            )
            for each in recordings
        ]
        peaks, dips = [wave.max() for wave in waves], [wave.min() for wave in waves]
        print(f"19.2 µV, highpass_hz={highpass_hz}: {np.round(peaks, 2)}, dips {np.round(dips, 2)}")


def reference(caps: list[Recording]) -> None:
    def against_cz(cap: Recording) -> Recording:
        half = row_of(cap, "A2") / 2
        cap = with_channels(cap, {Channel("A1"): -half, Channel("A2"): half})
        rows = [
            r for r in cap.info.indices("eeg") if cap.info.labels[r] not in ("EEG Cz", "EEG A2-A1")
        ]
        info = replace(cap.info, channels=tuple(cap.info.channels[r] for r in rows), reference="Cz")
        return replace(cap, info=info, samples=cap.samples[:, :][rows] - row_of(cap, "Cz"))

    recordings = [against_cz(planted(cap, N100, -10, onsets(cap) + 0.1, 0.02)) for cap in caps]
    for wanted in ("recorded", None):
        results = [rtgamma.analyze(each, "oddball", reference=wanted) for each in recordings]
        n = sum(each["conditions"]["target"]["peaks"]["N100"]["present"] for each in results)
        print(f"N100 recorded against Cz, reference {results[0]['reference']}: {n} of {len(caps)}")


def blinks(recordings: list[Recording]) -> None:
    rng = np.random.default_rng(0)
    n_false = n_silent = n_found = n_cases = 0
    for each in recordings:
        at_s = onsets(each)[rng.random(N_TONES) < 0.9]
        for uv in (50, 150):
            blinking = planted(each, BLINK, uv, at_s + rng.normal(0.35, 0.04, at_s.size), 0.07)
            result = rtgamma.analyze(blinking, "oddball", picks="Fz,Cz,Pz")
            n_cases, n_false = n_cases + 1, n_false + has_p300(result)
            is_named = any(text.startswith(("Blinks", "The target")) for text in result["caveats"])
            n_silent += has_p300(result) and not is_named
        n_found += has_p300(
            rtgamma.analyze(planted(each, P300, 19.2, onsets(each) + 0.35, 0.055), "oddball")
        )
    print(f"Blinks after 90% of tones: a P300 in {n_false} of {n_cases}, {n_silent} with no caveat")
    print(f"A true P300: found in {n_found} of {len(recordings)}")


def cleaning(caps: list[Recording]) -> None:
    rng, kept = np.random.default_rng(0), np.zeros(2, int)
    for cap in caps:
        cap = with_channels(cap, {Channel("VEOG", "eog"): row_of(cap, "Fp1") - row_of(cap, "F7")})
        cap = planted(cap, BLINK, 150, np.cumsum(rng.uniform(2, 7, 60)), 0.07)
        cap = planted(cap, N100, -10, onsets(cap) + 0.1, 0.02)
        kept += [
            rtgamma.analyze(cap, "oddball", clean=clean)["n_trials"] for clean in (False, True)
        ]
    print(f"Of {N_TONES * len(caps)} trials, kept without and with --clean: {kept}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    data = parser.parse_args().data
    gel = [read_recording(path) for path in sorted(data.parent.glob("background_cap/*.gz"))]
    dry = [read_recording(path, headset="unicorn") for path in sorted(data.glob("*unicorn/*.xdf"))]
    recordings = [with_tones(each, seed) for seed, each in enumerate(gel + dry)]
    drift(recordings)
    reference(recordings[: len(gel)])
    blinks(recordings)
    cleaning(recordings[: len(gel)])


if __name__ == "__main__":
    main()
