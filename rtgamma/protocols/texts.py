"""What the participant reads besides a protocol's instructions, for a lab to translate."""

from collections.abc import Mapping
from dataclasses import dataclass

from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting


@dataclass(frozen=True)
class Texts:
    seizure_warning: str = setting(
        "Flashes and patterns can cause seizures in people with photosensitive epilepsy. Do not go "
        "on if the participant or a close relative has had a seizure. Stop at any discomfort.",
        "opens every visual run",
    )
    sham: str = setting("", "in place of our directions for a sham run")
    go_on: str = setting("Press the space bar to go on.", "under every message")
    enter_number: str = setting("Type the number, then press Enter.", "under every question")
    target: str = setting("This is the target.", "while the target is shown or played")
    press: str = setting("For this one, press {key}.", "likewise, if it calls for a key")
    key_names: Mapping[str, str] = setting(
        {
            "space": "the space bar",
            "return": "Enter",
            "left": "←",
            "right": "→",
            "up": "↑",
            "down": "↓",
        },
        "what to call a key in place of {key}",
    )
    practice: str = setting("First comes some practice, which does not count.", "before practice")
    practice_over: str = setting("The practice is over. Now the task begins.", "after practice")
    correct: str = setting("Correct.", "feedback in practice")
    wrong: str = setting("Wrong key.", "feedback in practice")
    missed: str = setting("You missed that one.", "feedback in practice")
    false_alarm: str = setting("Do not press for that one.", "feedback in practice")
    true_count: str = setting("The right number was {count}.", "feedback on a count in practice")
    paused: str = setting("Paused. Please stay still and wait.", "during a pause")
    closing: str = setting("This part is over. Thank you.", "after the last trial")

    def __post_init__(self) -> None:
        if not self.seizure_warning.strip():
            raise InputError("texts.seizure_warning is empty. Translate it, or leave the key out.")

    def for_key(self, key: str) -> str:
        """The line that tells which key to press."""
        return self.press.replace("{key}", self.key_names.get(key, key.upper()))
