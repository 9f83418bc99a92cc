"""What a paradigm module provides. docs/paradigms.md walks through one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Generic, Literal, Protocol, TypeVar, runtime_checkable

import numpy as np

from devices.sim.responses import Response
from devices.source import SourceInfo
from rtgamma.core.panels import Panel
from rtgamma.core.reference import Reference
from rtgamma.core.settings import merged, setting, shown, to_mapping
from rtgamma.core.timing import StimulusTiming
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.texts import Texts
from stimuli.keys import KeyTask
from stimuli.schedule import Step, arrange

Modality = Literal["sound", "screen", "none"]  # "none" presents nothing, and only records
USABLE_BAND = 0.45  # of the sampling rate: above it, an amplifier's anti-alias filter cuts in
_WORDING = ("instructions", "question", "texts")  # as is each setting whose name ends in _text


@dataclass(frozen=True)
class Settings:
    """What every protocol has. A paradigm's subclass adds its own and sets the paper's defaults.

    Checks across fields go in `__post_init__` and raise InputError, naming key and value.
    """

    trials: int = setting(100, "number of trials", low=1, high=100_000)
    channels: tuple[str, ...] = setting((), "channels to analyse; empty for the paradigm's own")
    instructions: str = setting("", "shown before the first trial")
    practice_trials: int = setting(0, "trials before the real ones, not analysed", low=0, high=1000)
    block_trials: int = setting(0, "trials between breaks; 0 for no breaks", low=0, high=100_000)
    break_text: str = setting("Take a short break.", "shown at each break")
    highpass_hz: float | None = setting(
        None, "causal high-pass; 0 removes only drift; left out, the paradigm's", low=0, high=10
    )
    show_window: bool = setting(False, "give a run of sounds a window for the participant too")
    texts: Texts = field(
        default_factory=Texts, metadata={"doc": "what else the participant reads, to translate"}
    )

    @property
    def key_task(self) -> KeyTask | None:
        """The keys that answer the trials, if any do."""
        return None

    @property
    def examples(self) -> dict[str, str]:
        """The text for each condition that is shown or played beforehand."""
        return {}

    def departures(self, standard: "Settings | None" = None) -> list[str]:
        """A sentence for each setting, wording aside, that is not `standard`'s or the default."""
        defaults = to_mapping(standard or type(self)())
        return [
            f"{key} is {shown(value)} instead of {shown(defaults[key])}."
            for key, value in to_mapping(self).items()
            if value != defaults[key] and key not in _WORDING and not key.endswith("_text")
        ]


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Context:
    """The data that an analysis is about to see."""

    info: SourceInfo
    picks: tuple[int, ...] = ()  # rows the user chose, by --picks or `channels`; else empty
    conditions: tuple[str, ...] = ()  # names given by --event; else empty: use the settings'
    mains_hz: float | None = None  # from the rig; None: find it in the data
    refresh_hz: float | None = None  # of the screen, when known
    timing: StimulusTiming = field(default_factory=StimulusTiming)  # `is_good`, and its `reason`
    reference: Reference = field(default_factory=Reference)  # the epochs come against it

    @property
    def recorded(self) -> SourceInfo:
        """`info` without a channel that only re-referencing restores."""
        restored = self.reference.restored
        return replace(self.info, channels=self.info.channels[:-1]) if restored else self.info


@dataclass(frozen=True)
class Summary:
    """What the data support so far. Valid at any number of trials, zero included."""

    headline: str  # a few words, read across the room: "IGF 38.2 Hz", "No response"
    sentences: Sequence[str]  # the result in plain words
    values: dict[str, Any]  # merged into the JSON result; NumPy values are fine, NaN becomes null
    panels: Sequence[Panel]
    warnings: Sequence[str] = ()
    departures: Sequence[str] = ()  # from the protocol, such as stand-in channels
    finished: bool = False  # the answer is in, and a live run may stop
    caveats: Sequence[str] = ()  # short, shown beside the headline: they change its meaning
    methods: Sequence[str] = ()  # what was done with these data, for the methods paragraph
    next_clicks_s: tuple[float, ...] | None = None  # for the adaptive trials to come

    def joined(self, *parts: "Summary") -> "Summary":
        """Add all of `parts` to this one, but for their headlines and `finished`."""
        every = (self, *parts)
        return replace(
            self,
            sentences=[text for each in every for text in each.sentences],
            values=reduce(merged, (each.values for each in parts), self.values),
            panels=[panel for each in every for panel in each.panels],
            warnings=list(dict.fromkeys(text for each in every for text in each.warnings)),
            departures=list(dict.fromkeys(text for each in every for text in each.departures)),
            caveats=list(dict.fromkeys(text for each in every for text in each.caveats)),
            methods=list(dict.fromkeys(text for each in every for text in each.methods)),
        )


class Analysis(Protocol):
    """A running estimate. It keeps per-trial features, never the epochs."""

    spec: EpochSpec

    def wants(self, name: str) -> bool:
        """Whether markers of this name are trials."""

    def add(self, epoch: Epoch) -> str | None:
        """Take one trial. Return None if it was kept, else a short reason such as "blink"."""

    def summary(self, final: bool) -> Summary:
        """Summarise the trials: after each, then once with `final` for slower statistics.

        The final summary depends on the epochs alone, not on how often this was called before.
        """


@runtime_checkable
class RejectsChannels(Protocol):
    """An analysis that tells which channels it left out of a kept trial, for `Epoch.usable`."""

    rejected_channels: tuple[int, ...]  # of the last kept trial, as indices into `spec.picks`


@dataclass(frozen=True)
class KeptTrials(Generic[S]):
    """Every kept epoch of a recording, for the analyses that need them all at once."""

    settings: S
    context: Context
    spec: EpochSpec
    epochs: Sequence[Epoch]


@dataclass(frozen=True)
class Paradigm(Generic[S]):
    """A kind of experiment: its settings, stimuli, analysis and simulated response."""

    name: str
    title: str  # one line, for menus
    modality: Modality
    settings: type[S]
    # Trials, and a CountQuestion where the task has one. Instructions, practice and breaks
    # are added from the common settings.
    schedule: Callable[[S, np.random.Generator], Sequence[Step]]
    # Raises InputError, with the reason, for a device that cannot serve, such as a slow one.
    analysis: Callable[[S, Context], Analysis]
    simulated_response: Callable[[S, str], Sequence[Response]]  # to a marker of this name
    # For a paper: one sentence on the stimulus, which another program's file leaves out, then
    # the analysis. Levels, devices, reference and filter are added.
    methods: Callable[[S], str]
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # --preset NAME
    extras: Mapping[str, Callable[[KeptTrials[S]], Summary]] = field(default_factory=dict)  # --with
    # The paper's: "earlobes", "mastoids", "nose", "average", or other words for one that no
    # channel can give. The pipeline applies it where it can.
    reference: Callable[[S], str] = lambda _: ""
    modality_of: Callable[[S], Modality] | None = None  # where the settings decide it
    # The presets that are published protocols themselves, and so no departure from one.
    standards: tuple[str, ...] = ()

    def for_settings(self, settings: S) -> "Paradigm[S]":
        """This paradigm, with the modality that it has under these settings."""
        return replace(self, modality=self.modality_of(settings)) if self.modality_of else self

    def steps(self, settings: S, seed: int) -> list[Step]:
        """The whole run; the same seed gives the same steps."""
        return arrange(
            self.schedule(settings, np.random.default_rng(seed)),
            instructions=settings.instructions,
            practice_trials=settings.practice_trials,
            block_trials=settings.block_trials,
            break_text=settings.break_text,
            examples=settings.examples,
            practice_texts=(settings.texts.practice, settings.texts.practice_over),
        )
