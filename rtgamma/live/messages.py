"""The messages between a session and its acquisition, analysis and presenter processes.

A process gets its setup once, then takes orders and sends reports. To add a message, write a
frozen dataclass and put it in one of the unions: mypy then names each `match` that lacks it.
A plan travels as `RunPlan.to_dict()`, since a paradigm's functions cannot be pickled.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

    import numpy as np

    from devices.source import SourceInfo
    from rtgamma.core.events import Event
    from rtgamma.core.result import Result
    from rtgamma.core.rig import Rig
    from rtgamma.live.sources import ReplayContents
    from rtgamma.live.status import Prompt
    from rtgamma.online.quality import Change
    from rtgamma.pipeline.closed_loop import Feedback


# From any process


@dataclass(frozen=True)
class Ready:
    """The process has opened what its setup names."""


@dataclass(frozen=True)
class Failed:
    """The last message of a process that ends on an error."""

    error: Exception


# Acquisition


@dataclass(frozen=True)
class AcquisitionSetup:
    device: str
    rig: Rig
    source_id: str  # of the EEG stream to publish


@dataclass(frozen=True)
class PlayReplay:
    """Start a replay from its beginning."""


@dataclass(frozen=True)
class SimulateResponses:
    """Let a simulated participant respond to the stimuli of a marker stream."""

    stream: str
    source_id: str | None
    plan: dict[str, Any]


@dataclass(frozen=True)
class DeviceOpened:
    info: SourceInfo
    replay: ReplayContents | None


@dataclass(frozen=True)
class OrderDone:
    """The last order has been carried out."""


@dataclass(frozen=True)
class Reconnecting:
    reason: str


@dataclass(frozen=True)
class Reconnected:
    """The device is open again, with the same channels and rate."""


@dataclass(frozen=True)
class ReplayEnded:
    last_stamp: float


DeviceChange = Reconnecting | Reconnected | ReplayEnded
AcquisitionOrder = PlayReplay | SimulateResponses
AcquisitionReport = DeviceOpened | OrderDone | DeviceChange


# Analysis


@dataclass(frozen=True)
class AnalysisSetup:
    info: SourceInfo
    rig: Rig
    source_id: str  # of the EEG stream to read


@dataclass(frozen=True)
class BeginRun:
    plan: dict[str, Any]
    recorded: Path | None  # a recording of the run so far, to catch up from
    shift_s: float  # by which its stamps are ahead of the stream's
    unmarked: bool = False  # no marker will start a block, so all the EEG is one


@dataclass(frozen=True)
class AddEvent:
    event: Event


@dataclass(frozen=True)
class EndRun:
    """Stop estimating. The scope and the signal quality go on."""


@dataclass(frozen=True)
class ForgetParticipant:
    """Judge contacts and timing afresh, since another head is coming."""


@dataclass(frozen=True)
class NewEstimate:
    result: Result
    feedback: Feedback


@dataclass(frozen=True)
class EstimatesStopped:
    """The paradigm has a mistake, which a new process would only meet again."""

    reason: str


@dataclass(frozen=True)
class ScopeChunk:
    labels: list[str]
    times: np.ndarray  # (n,)
    samples: np.ndarray  # (n_labels, n) µV, decimated but not filtered
    sfreq: float  # after decimation
    mains_hz: tuple[float, ...]  # what to notch: the one that was found, or else both
    markers: list[tuple[float, str]]  # since the last chunk


@dataclass(frozen=True)
class QualitySnapshot:
    values: dict[str, Any]  # the page's "quality" event


@dataclass(frozen=True)
class ChannelChanged:
    change: Change


AnalysisOrder = BeginRun | AddEvent | EndRun | ForgetParticipant
AnalysisReport = (
    Ready | NewEstimate | EstimatesStopped | ScopeChunk | QualitySnapshot | ChannelChanged
)


# Presenter


@dataclass(frozen=True)
class PresenterSetup:
    plan: dict[str, Any]
    rig: Rig
    info: SourceInfo
    attended: bool
    source_id: str  # of the marker stream to publish


@dataclass(frozen=True)
class StartPresenting:
    n_done: int  # trials that an interrupted run already has


@dataclass(frozen=True)
class SetPaused:
    paused: bool


@dataclass(frozen=True)
class Reply:
    """The experimenter's answer to the prompt."""

    number: int | None


@dataclass(frozen=True)
class Steer:
    """What the analysis makes of the trials so far."""

    feedback: Feedback


@dataclass(frozen=True)
class StopPresenting:
    """Silence the stimuli at once, and present no more."""


@dataclass(frozen=True)
class PromptChanged:
    prompt: Prompt | None


@dataclass(frozen=True)
class PresentingDone:
    """The last step is over, or the presenter has stopped."""


PresenterOrder = StartPresenting | SetPaused | Reply | Steer | StopPresenting
PresenterReport = Ready | PromptChanged | PresentingDone
