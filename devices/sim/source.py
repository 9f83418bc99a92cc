"""`sim:NAME`: the simulated participant, in real time."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from devices.errors import DeviceError
from devices.liblsl import local_clock
from devices.sim.clicks import ClickResponse
from devices.sim.head import Locate
from devices.sim.participant import Participant, Traits
from devices.sim.presets import CAPS, HEADSETS, Headset
from devices.sim.recorded import RecordedEeg
from devices.sim.responses import Response
from devices.source import Block
from devices.spec import DeviceSpec, Options

DEFAULT_IGF_HZ = 40.0
# Samples are made this long after their time, so that the marker they answer has arrived.
LAG_S = 0.15


def simulated_participant(
    spec: DeviceSpec,
    locate: Locate,
    read_click_response: Callable[[str], ClickResponse] | None = None,
    read_background: Callable[[str, Options], RecordedEeg] | None = None,
) -> Participant:
    """The options that name files exist only where their readers are handed in."""
    if spec.kind != "sim" or spec.name not in HEADSETS:
        choices = " or ".join(f"sim:{name}" for name in HEADSETS)
        raise DeviceError(f"{spec.kind}:{spec.name} is not a simulated headset. Use {choices}.")
    options = Options(spec)
    responds = options.text("igf", "").lower() not in ("none", "0")
    mains = options.choice("mains", "50", ["50", "60", "none"])
    traits = Traits(
        HEADSETS[spec.name],
        seed=options.integer("seed", secrets.randbelow(1 << 31), 0, 1 << 63),
        responds=responds,
        hearing=options.number("igf", DEFAULT_IGF_HZ, 10, 120) if responds else DEFAULT_IGF_HZ,
        strength=options.number("strength", 1.0, 0, 1000),
        mains_hz=None if mains == "none" else float(mains),
        latency_s=options.number("latency_ms", 0.0, 0, 1000) / 1000,
        jitter_s=options.number("jitter_ms", 0.0, 0, 200) / 1000,
    )
    if read_click_response and (file := _file_name(spec, options, "click_response")):
        if responds and "igf" in spec.options:
            raise DeviceError(
                f"sim:{spec.name}: a click_response has its own IGF. Leave out igf, or give "
                "igf=none for no response."
            )
        traits = replace(traits, hearing=read_click_response(file))
    name = str(replace(spec, options={**spec.options, "seed": str(traits.seed)}))
    if read_background and (file := _file_name(spec, options, "background")):
        recorded = read_background(file, options)
        if "mains" in spec.options:
            warnings = (*recorded.info.warnings, "mains had no effect: the background has its own.")
            recorded = replace(recorded, info=replace(recorded.info, warnings=warnings))
        return Participant(name, traits, locate, recorded)
    traits = replace(traits, headset=_headset(spec, options))
    options.refuse_others()
    return Participant(name, traits, locate)


def _file_name(spec: DeviceSpec, options: Options, key: str) -> str | None:
    if (name := options.text(key, None)) == "":
        raise DeviceError(f"sim:{spec.name}: {key}= names no file. Write {key}=FILE.")
    return name


def _headset(spec: DeviceSpec, options: Options) -> Headset:
    headset = HEADSETS[spec.name]
    labels = options.labels("channels") or headset.labels
    if len(labels) == 1:
        labels = CAPS.get(labels[0], labels)
    if len(set(labels)) < len(labels):
        raise DeviceError(f"sim:{spec.name}: channels names a channel twice. Keep one.")
    return replace(headset, labels=labels, sfreq=options.integer("sfreq", headset.sfreq, 125, 8192))


class SimSource:
    def __init__(self, participant: Participant) -> None:
        self._participant = participant
        self.info = participant.info
        self._started = local_clock()

    def hear(self, time: float, responses: Sequence[Response]) -> None:
        self._participant.hear(time - self._started, responses)

    def read(self) -> Block:
        made, sfreq = self._participant.n_made, self.info.sfreq
        due = max(made, int((local_clock() - LAG_S - self._started) * sfreq))
        stamps = self._started + np.arange(made, due) / sfreq
        return Block(self._participant.next_samples(due - made), stamps)

    def close(self) -> None:
        """There is nothing to release."""
