"""The steps of a run."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stimuli.pictures import Picture
from stimuli.sounds import Sound

TARGET = "target"  # the condition that is counted, and shown beforehand


@dataclass(frozen=True)
class Trial:
    """One stimulus and its marker. The next trial starts `gap_s` after this stimulus ends."""

    name: str  # the marker's text, and the condition that it is analysed under
    stimulus: Sound | Picture
    gap_s: float
    code: int = 1  # sent to a trigger box, 1–255
    practice: bool = False  # presented and marked, but never analysed
    adaptive: bool = False  # a live run may change its click times, and then records them
    example: bool = False  # played for the participant to know it: no marker, and no trigger
    file: str = ""  # that holds the stimulus, for the recording


@dataclass(frozen=True)
class Message:
    """Instructions or a break. An attended run waits here until told to go on."""

    text: str
    example: Sound | Picture | None = None  # played or shown with the text, and no trial
    practice: bool = False


@dataclass(frozen=True)
class CountQuestion:
    """Asks how many targets the participant counted; the answer is stored beside the truth."""

    text: str
    true_count: int
    practice: bool = False  # the participant is then told the truth, and nothing is stored


Step = Trial | Message | CountQuestion


def jittered_gaps(rng: np.random.Generator, n: int, range_s: tuple[float, float]) -> list[float]:
    """Gaps drawn from a continuous range, so that onsets fall on every phase of the mains."""
    return rng.uniform(*range_s, n).tolist()


def with_counts(trials: Sequence[Trial], block_trials: int, question: str) -> list[Step]:
    """The trials, with a question on the number of targets after each block."""
    steps: list[Step] = []
    size = block_trials or len(trials)
    for start in range(0, len(trials), size):
        block = trials[start : start + size]
        steps += [*block, CountQuestion(question, sum(trial.name == TARGET for trial in block))]
    return steps


def arrange(
    trials_and_questions: Sequence[Step],
    *,
    instructions: str,
    practice_trials: int,
    block_trials: int,
    break_text: str,
    examples: Mapping[str, str] | None = None,
    practice_texts: tuple[str, str] = ("", ""),
) -> list[Step]:
    """A paradigm's schedule with its instructions, practice and breaks put in.

    `examples` has a text for each condition to show beforehand, and `practice_texts` stand
    before and after the practice. An empty text leaves its screen out.

    A break never cuts a train of trials without gaps, such as a reversing checkerboard, and
    comes after a question on the block that it ends.
    """
    steps: list[Step] = [Message(instructions)] if instructions else []
    trials = [step for step in trials_and_questions if isinstance(step, Trial)]
    first_of = {trial.name: trial.stimulus for trial in reversed(trials)}
    steps += [
        Message(text, first_of[name])
        for name, text in (examples or {}).items()
        if text and name in first_of
    ]
    if practice_trials and trials:
        before, after = ([Message(text, practice=True)] if text else [] for text in practice_texts)
        practice = _practice(trials, practice_trials)
        steps += [*before, *practice, *_practice_count(trials_and_questions, practice), *after]
    in_block, may_break = 0, False
    for step in trials_and_questions:
        if isinstance(step, Trial):
            if may_break and 0 < block_trials <= in_block:
                steps.append(Message(break_text))
                in_block = 0
            in_block += 1
            may_break = step.gap_s > 0 or not isinstance(step.stimulus, Picture)
        steps.append(step)
    return steps


def _practice(trials: Sequence[Trial], n: int) -> list[Trial]:
    """The opening trials, with repeats swapped for any condition that they lack."""
    chosen = list(itertools.islice(itertools.cycle(trials), n))
    for name, example in {trial.name: trial for trial in trials}.items():
        names = [trial.name for trial in chosen]
        repeats = [index for index, other in enumerate(names) if other in names[:index]]
        if name not in names and repeats:
            chosen[repeats[-1]] = example
    chosen[-1] = replace(chosen[-1], gap_s=max(trial.gap_s for trial in trials))
    return [replace(trial, practice=True) for trial in chosen]


def _practice_count(steps: Sequence[Step], practice: Sequence[Trial]) -> list[CountQuestion]:
    """The task's question, if it has one, asked of the practice."""
    n_targets = sum(trial.name == TARGET for trial in practice)
    asked = [step for step in steps if isinstance(step, CountQuestion)][:1] if n_targets else []
    return [CountQuestion(question.text, n_targets, practice=True) for question in asked]
