"""The settings of an evoked-response paradigm whose participant has a task."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting, shown, suggestion
from rtgamma.protocols.evoked.design import EvokedSettings
from stimuli.keys import ANSWER_KEYS, NAMED_KEYS, KeyTask
from stimuli.schedule import TARGET

NO_KEY = "none"
SHORTEST_RESPONSE_S = 0.1


@dataclass(frozen=True)
class TaskSettings(EvokedSettings):
    """Adds key presses, and showing the target beforehand. A subclass names its conditions."""

    # With keys, these replace default instructions that ask for counting.
    key_instructions: ClassVar[str] = ""

    keys: Mapping[str, str] = setting(
        {}, 'the key for each condition, such as { target = "space" }; the others call for none'
    )
    response_s: tuple[float, float] = setting(
        (0.1, 1.5), "the first key press in this time is the answer", low=0, high=10
    )
    correct_only: bool = setting(False, "analyse only the trials that were answered correctly")
    show_target: bool = setting(True, "first show or play the target, or each condition with a key")

    @property
    def condition_names(self) -> tuple[str, ...]:
        return ()

    def __post_init__(self) -> None:
        super().__post_init__()
        keys = {name: key.strip().lower() for name, key in self.keys.items()}
        keys = {name: "return" if key == "enter" else key for name, key in keys.items()}
        object.__setattr__(self, "keys", keys)
        for name, key in keys.items():
            if name not in self.condition_names:
                choices = suggestion(name, self.condition_names)
                raise InputError(f"keys: there is no condition {shown(name)}. {choices}")
            if key not in (*ANSWER_KEYS, NO_KEY):
                raise InputError(
                    f"keys.{name} = {shown(key)} is not allowed. It must be a digit, a letter from "
                    f"a to z other than p (which pauses), {', '.join(NAMED_KEYS)} or {NO_KEY}."
                )
        if self.response_s[1] - self.response_s[0] < SHORTEST_RESPONSE_S:
            raise InputError(
                f"response_s = {list(self.response_s)} must span at least {SHORTEST_RESPONSE_S} s."
            )
        if self.correct_only and not self.key_task:
            raise InputError('correct_only needs keys, such as keys = { target = "space" }.')
        if self.key_task and self.key_instructions and self.instructions == type(self).instructions:
            object.__setattr__(self, "instructions", self.key_instructions)

    @property
    def key_task(self) -> KeyTask | None:
        keys = {name: key for name, key in self.keys.items() if key != NO_KEY}
        return KeyTask(keys, self.response_s, self.correct_only) if keys else None

    @property
    def examples(self) -> dict[str, str]:
        if not self.show_target:
            return {}
        if task := self.key_task:
            return {name: self.texts.for_key(key) for name, key in task.keys.items()}
        return {TARGET: self.texts.target}
