"""Continuing an interrupted run in a new file that begins with all of the old one."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from devices.liblsl import local_clock
from devices.source import SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.core.settings import from_mapping
from rtgamma.pipeline.pipeline import is_user_mark
from rtgamma.pipeline.plan import RunPlan
from rtgamma.recording.xdf.reader import OwnFile, is_own, scan_own
from rtgamma.recording.xdf.writer import XdfWriter

COPY_SAMPLES = 4096
GAP_AFTER_RESTART_S = 60.0  # the true gap is unknown; this one is longer than any epoch


def can_go_on(run: Mapping[str, Any]) -> bool:
    """Whether a recording's `run` was on a device. A replay would start from its beginning."""
    return "protocol" in run and not str(run.get("device", "")).lower().startswith("replay:")


@dataclass(frozen=True)
class Continuation:
    """An interrupted recording, and the plan to go on with."""

    path: Path
    old: OwnFile
    plan: RunPlan

    @classmethod
    def of(cls, path: Path) -> "Continuation":
        old = scan_own(path) if is_own(path) else None
        if old is None or not can_go_on(old.run):
            raise InputError(f"{path} is not a run that rtgamma recorded, so it cannot go on.")
        return cls(path, old, RunPlan.from_dict(old.run))

    @property
    def rig(self) -> Rig:
        """As recorded, so that the rest is as loud as the beginning."""
        return from_mapping(Rig, self.old.run.get("rig", {}), f"The rig in {self.path}")

    @property
    def marked_bad(self) -> tuple[str, ...]:
        """The channels that the experimenter had taken out by the end."""
        marks = {e.details["label"]: e.details["bad"] for e in self.old.events if is_user_mark(e)}
        return tuple(label for label, is_bad in marks.items() if is_bad)

    def check(self, info: SourceInfo) -> None:
        old = self.old.info
        if not info.continues(old):
            raise InputError(
                f"{self.path} was recorded with {old.name} ({len(old.channels)} channels, "
                f"{old.sfreq:g} Hz). Continue it with the same device and channels."
            )

    def copy_into(self, writer: XdfWriter) -> float:
        """Copy the old recording. Returns what to add to new stamps so that they follow it."""
        stamps = self.old.stamps
        for start in range(0, stamps.size, COPY_SAMPLES):
            span = slice(start, start + COPY_SAMPLES)
            writer.add_samples(self.old.samples[:, span], stamps[span])
            writer.flush()
        for event in self.old.events:
            writer.add_event(event)
        last = max([*stamps[-1:].tolist(), *(event.time for event in self.old.events), 0.0])
        now = local_clock()
        shift_s = 0.0 if now > last else last + GAP_AFTER_RESTART_S - now
        writer.add_event(Event.note(now + shift_s, "continued", of=self.path.name, shift_s=shift_s))
        writer.flush()
        return shift_s
