"""The state of a session and its run, and the one object that changes it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from devices.source import Electrodes, SourceInfo
from rtgamma.live.run_timer import RunTimer
from rtgamma.pipeline.plan import RunPlan

Phase = Literal[
    "idle", "connecting", "monitoring", "starting", "running", "paused", "finishing", "done"
]


@dataclass(frozen=True)
class Prompt:
    """Instructions or a question, at which a run waits for the experimenter."""

    text: str
    wants_number: bool


@dataclass(frozen=True)
class Question:
    """What a command asks between runs. The page may answer it as well as the terminal."""

    text: str
    choices: dict[str, str]  # the label of each answer; the first is the usual one


@dataclass(frozen=True)
class ConnectedDevice:
    spec: str
    name: str
    sfreq: float
    channels: tuple[str, ...]  # of EEG
    electrodes: Electrodes


@dataclass(frozen=True)
class Status:
    """A session at one moment. The fields are the keys of the page's "status" event."""

    state: Phase = "idle"
    device: ConnectedDevice | None = None
    simulated: bool = False
    replayed: bool = False
    protocol: str | None = None
    title: str | None = None
    subject: str | None = None
    session: str = ""
    modality: str | None = None
    sham: bool = False
    presented: int = 0
    planned: int = 0  # 0 if it is not known
    elapsed_s: int = 0
    left_s: int | None = None
    may_end_early: bool = False  # once its answer is in
    stopped: bool = False  # by a person, and not by coming to its end
    alarm: str | None = None  # while set, no stimulus may start
    prompt: Prompt | None = None
    question: Question | None = None
    warnings: tuple[str, ...] = ()
    marked_bad: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # added during the run
    recording: str | None = None
    report: str | None = None
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class SessionState:
    """Owns the `Status`. Any thread may call it; `on_change` gets each new status, in order."""

    def __init__(self, on_change: Callable[[Status], None]) -> None:
        self._on_change = on_change
        self._lock = threading.Lock()
        self._status = Status()
        self._timer: RunTimer | None = None
        on_change(self._status)

    @property
    def status(self) -> Status:
        return self._status

    def disconnected(self) -> None:
        self._update(lambda _: Status())

    def connecting(self) -> None:
        self._update(lambda _: Status("connecting"))

    def connected(self, spec: str, info: SourceInfo) -> None:
        channels = tuple(info.labels[row] for row in info.indices("eeg"))
        self._update(
            lambda old: replace(
                old,
                state="monitoring",
                device=ConnectedDevice(spec, info.name, info.sfreq, channels, info.electrodes),
                simulated=info.simulated,
                replayed=info.replayed,
                warnings=info.warnings,
            )
        )

    def cleared(self, info: SourceInfo) -> None:
        """Forget the last run and its participant, and keep the device."""
        fresh = Status(
            "monitoring", simulated=info.simulated, replayed=info.replayed, warnings=info.warnings
        )
        self._update(lambda old: replace(fresh, device=old.device, alarm=old.alarm))

    @contextmanager
    def starting(self, info: SourceInfo) -> Iterator[None]:
        """Clear the last run's outcome. If the block raises, it comes back."""
        before = self._status
        self._update(
            lambda old: replace(
                old, state="starting", error=None, report=None, warnings=info.warnings
            )
        )
        try:
            yield
        except BaseException:
            self._update(lambda old: replace(before, alarm=old.alarm, marked_bad=old.marked_bad))
            raise

    def run_opened(self, plan: RunPlan, recording: Path, presented: int, planned: int) -> None:
        device = self._status.device
        presents_here = device is not None and plan.presents_here(device.spec)
        self._timer = RunTimer(plan, presents_here, presented, planned)
        self._update(
            lambda old: replace(
                old,
                protocol=plan.protocol.name,
                title=plan.protocol.paradigm.title,
                subject=plan.subject,
                session=plan.session,
                modality=plan.protocol.paradigm.modality,
                sham=plan.sham,
                may_end_early=plan.may_end_early,
                stopped=False,
                notes=(),
                presented=presented,
                planned=planned,
                recording=str(recording),
            )
        )

    def running(self, presented: int, paused: bool = False) -> None:
        phase: Phase = "paused" if paused else "running"
        elapsed_s, left_s = self._timer.read(presented) if self._timer else (0, None)
        self._update(
            lambda old: replace(
                old, state=phase, presented=presented, elapsed_s=elapsed_s, left_s=left_s
            )
        )

    def finishing(self) -> None:
        self._update(lambda old: replace(old, state="finishing", prompt=None, left_s=None))

    def recording_closed(self, recording: Path, presented: int) -> None:
        self._update(lambda old: replace(old, recording=str(recording), presented=presented))

    def report_written(self, report: Path) -> None:
        self._update(lambda old: replace(old, report=str(report)))

    def done(self, error: str | None, stopped: bool = False) -> None:
        self._update(lambda old: replace(old, state="done", error=error, stopped=stopped))

    def set_alarm(self, alarm: str | None) -> None:
        self._update(lambda old: replace(old, alarm=alarm))

    def set_prompt(self, prompt: Prompt | None) -> None:
        self._update(lambda old: replace(old, prompt=prompt))

    def set_question(self, question: Question | None) -> None:
        self._update(lambda old: replace(old, question=question))

    def set_marked_bad(self, labels: tuple[str, ...]) -> None:
        self._update(lambda old: replace(old, marked_bad=labels))

    def add_note(self, text: str) -> None:
        self._update(lambda old: replace(old, notes=(*old.notes, text)))

    def warn(self, *texts: str) -> None:
        """Add the warnings that are not there yet."""
        self._update(lambda old: replace(old, warnings=tuple(dict.fromkeys(old.warnings + texts))))

    def _update(self, change: Callable[[Status], Status]) -> None:
        with self._lock:
            if (new := change(self._status)) != self._status:
                self._status = new
                self._on_change(new)
