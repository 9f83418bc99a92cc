"""What a run is to do. It is stored in the recording, so that the result can be made again."""

import json
import platform
import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from importlib import metadata
from typing import Any

from devices.source import SourceInfo
from devices.spec import DeviceSpec
from rtgamma._version import __version__
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.montage import find_channels
from rtgamma.core.reference import choose_reference
from rtgamma.core.rig import Rig
from rtgamma.core.settings import to_mapping
from rtgamma.core.timing import StimulusTiming
from rtgamma.protocols.base import Analysis, Context
from rtgamma.protocols.catalog import Protocol
from rtgamma.recording.event_names import matches
from rtgamma.recording.run_log import MAX_NOTE_LENGTH
from stimuli.schedule import Trial

MAX_SUBJECT_LENGTH = 200
_N_SEEDS = 1 << 31  # a drawn seed fits any program's 32-bit integer


@dataclass(frozen=True)
class BatteryStep:
    """Where a run stands in a battery, from which the console finds its place again."""

    file: str  # its name, without the folder
    number: int  # from 1
    n_steps: int
    session: str  # the label of the whole battery


@dataclass(frozen=True)
class RunPlan:
    protocol: Protocol
    subject: str = ""
    seed: int | None = None  # of the schedule; drawn at the start if None
    sham: bool = False
    accept_flicker: bool = False
    markers: str | None = None  # another program's LSL stream, instead of presenting here
    events: Mapping[str, str] = field(default_factory=dict)  # foreign marker: condition
    picks: tuple[str, ...] = ()
    max_trials: int | None = None
    reference: str = ""  # as for --reference; empty for the rig's, or else the paper's
    session: str = ""  # the visit's label, such as "pre"
    details: Mapping[str, str] = field(default_factory=dict)  # of the participant, such as "age"
    notes: str = ""  # written before the run
    battery: BatteryStep | None = None

    def __post_init__(self) -> None:
        for what, length, limit in (
            ("participant's ID", len(self.subject), MAX_SUBJECT_LENGTH),
            ("session label", len(self.session), MAX_SUBJECT_LENGTH),
            ("note", len(self.notes), MAX_NOTE_LENGTH),
            ("list of details", sum(len(k + v) for k, v in self.details.items()), MAX_NOTE_LENGTH),
        ):
            if length > limit:
                raise InputError(f"The {what} has over {limit} characters.")
        if self.max_trials is not None and self.max_trials < 1:
            raise InputError(f"The number of trials is {self.max_trials}. Give 1 or more.")
        if self.seed is not None and self.seed < 0:
            raise InputError(f"The seed is {self.seed}. Give 0 or more.")

    def presents_here(self, device: str) -> bool:
        """False without stimuli, or if a replay, another program or a trigger line marks them."""
        spec = DeviceSpec.parse(device)
        return self.protocol.paradigm.modality in ("sound", "screen") and not (
            self.markers or self.events or spec.kind == "replay" or "markers" in spec.options
        )

    @property
    def may_end_early(self) -> bool:
        """Whether the run ends as soon as its answer is in."""
        return getattr(self.protocol.settings, "stop_early", False)

    def as_battery(self, protocols: Sequence[Protocol], file: str) -> list["RunPlan"]:
        """This plan with each protocol in turn.

        A paradigm that comes twice gets numbered sessions, or a group would join before and after.
        """
        if len(protocols) == 1:
            return [replace(self, protocol=protocols[0])]
        names, plans = [protocol.name for protocol in protocols], []
        for number, protocol in enumerate(protocols, 1):
            turn = names[:number].count(protocol.name) if names.count(protocol.name) > 1 else ""
            step = BatteryStep(file, number, len(protocols), self.session)
            session = f"{self.session} {turn}".strip()
            plans.append(replace(self, protocol=protocol, session=session, battery=step))
        return plans

    def for_device(self, device: str, n_trials: int | None) -> "RunPlan":
        """This plan on `device`. Markers from elsewhere have no seed, and `n_trials` ends them."""
        return self if self.presents_here(device) else replace(self, max_trials=n_trials, seed=None)

    def seeded(self) -> "RunPlan":
        """This plan, with a new seed if it has none."""
        return replace(self, seed=secrets.randbelow(_N_SEEDS)) if self.seed is None else self

    def trials(self) -> list[Trial]:
        """The schedule's trials, practice included."""
        return [step for step in self.protocol.steps(self.seed or 0) if isinstance(step, Trial)]

    def duration_s(self) -> float:
        """How long the trials take, without instructions and breaks."""
        return sum(trial.stimulus.duration_s + trial.gap_s for trial in self.trials())

    def analysis_for(self, info: SourceInfo, rig: Rig) -> Analysis:
        """Check the plan against a device, and return its analysis, as yet without trials.

        Raises InputError if the device lacks the channels or the sampling rate.
        """
        return self.protocol.paradigm.analysis(self.protocol.settings, self.context(info, rig))

    def context(self, info: SourceInfo, rig: Rig) -> Context:
        wanted = self.picks or self.protocol.settings.channels
        papers = self.protocol.paradigm.reference(self.protocol.settings)
        info, reference = choose_reference(info, self.reference or rig.rereference, papers, wanted)
        picks = find_channels(info, wanted) if wanted else ()
        if not picks and not info.indices("eeg"):
            raise InputError(f"{info.name} has no EEG channel. Choose channels with --picks.")
        if len(picks) == 1 and picks == reference.rows:
            raise InputError(
                f"{reference.name} is the reference, so nothing is left of it to analyse. "
                "Pick another channel, or another reference."
            )
        conditions = tuple(dict.fromkeys(self.events.values()))
        part = rig.sound if self.protocol.paradigm.modality == "sound" else rig.screen
        jitter_ms = _simulated_jitter_ms(info.name) if info.simulated else None
        timing = StimulusTiming(part.jitter_ms if jitter_ms is None else jitter_ms)
        return Context(info, picks, conditions, rig.mains_hz, timing=timing, reference=reference)

    def named(self, event: Event) -> Event:
        """`event` under the name of its condition, if it is one of `events`."""
        if event.note_kind is None:
            for code, name in self.events.items():
                if matches(code, event.name):
                    return replace(event, name=name)
        return event

    def to_dict(self) -> dict[str, Any]:
        return {
            **vars(self),
            "protocol": self.protocol.to_dict(),
            "events": dict(self.events),
            "details": dict(self.details),
            "battery": self.battery and asdict(self.battery),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "RunPlan":
        known = {key: stored[key] for key in cls.__dataclass_fields__ if key in stored}
        protocol = Protocol.from_dict(stored["protocol"])
        if known.get("battery"):
            known["battery"] = BatteryStep(**known["battery"])
        return cls(**{**known, "protocol": protocol, "picks": tuple(known.get("picks", ()))})

    @classmethod
    def declared(cls, description: str | None) -> "RunPlan | None":
        """The plan in a marker stream's header, if `rtgamma present` sends that stream."""
        stored = json.loads(description or "{}")
        return cls.from_dict(stored) if "protocol" in stored else None

    def as_presented(self, description: str | None) -> "RunPlan":
        """This plan, with what the marker stream says about the stimuli that it really presents."""
        remote = self.declared(description)
        if remote is None:
            return self
        if remote.protocol.name != self.protocol.name:
            raise InputError(
                f"{self.markers} presents {remote.protocol.name}, not {self.protocol.name}. "
                "Give the same protocol on both computers."
            )
        return replace(self, protocol=remote.protocol, seed=remote.seed, sham=remote.sham)

    def as_replayed(self, run: Mapping[str, Any]) -> "RunPlan":
        """This plan, with what a recording of ours says was presented, unless the user chose."""
        if run.get("protocol", {}).get("paradigm") != self.protocol.name:
            return self
        stored, defaults = self.from_dict(run), self.protocol.paradigm.settings()
        is_unchanged = replace(self.protocol.settings, trials=defaults.trials) == defaults
        protocol = stored.protocol if is_unchanged else self.protocol
        return replace(
            self, protocol=protocol, events=self.events or stored.events, sham=stored.sham
        )

    def record(self, device: str, rig: Rig) -> dict[str, Any]:
        """The `run` of a new recording."""
        return {
            **self.to_dict(),
            "modality": self.protocol.paradigm.modality,
            "device": device,
            "rig": to_mapping(rig),
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "versions": versions(),
        }


def _simulated_jitter_ms(name: str) -> float | None:
    """The jitter that a simulated participant's name states; None for another simulation."""
    if not name.startswith("sim:"):
        return None
    stated = re.search(r"jitter_ms=(\d*\.?\d+)", name)
    return float(stated[1]) if stated else 0.0


def versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "pylsl", "brainflow", "sounddevice")
    return {
        "rtgamma": __version__,
        "python": platform.python_version(),
        "system": platform.platform(terse=True),
        **{name: metadata.version(name) for name in libraries},
    }
