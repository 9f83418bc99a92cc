"""The text that names a device: `KIND:NAME,option=value,...`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from devices.errors import DeviceError

KINDS = ("sim", "brainflow", "lsl", "replay")
_EXAMPLES = "sim:dry3, brainflow:cyton,serial_port=COM3, lsl:NAME or replay:FILE"
# Only a comma before `word=` starts an option, so names and paths may hold commas.
_BEFORE_OPTION = re.compile(r",\s*(?=[A-Za-z_]\w*\s*=)")

Default = TypeVar("Default")


@dataclass(frozen=True)
class DeviceSpec:
    kind: str
    name: str
    options: dict[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "DeviceSpec":
        kind, colon, rest = text.strip().partition(":")
        kind = kind.lower()
        if not colon or kind not in KINDS:
            raise DeviceError(f"{text!r} is not a device. Write it like {_EXAMPLES}.")
        name, *pairs = (part.strip() for part in _BEFORE_OPTION.split(rest))
        if not name:
            raise DeviceError(f"{text!r} has no name after the colon. Write it like {_EXAMPLES}.")
        if "," in name and kind in ("sim", "brainflow"):
            raise DeviceError(f"In {text!r}, write each option as ,option=value.")
        options: dict[str, str] = {}
        for pair in pairs:
            key, _, value = (part.strip() for part in pair.partition("="))
            if key in options:
                raise DeviceError(f"{text!r} gives {key} twice. Keep one.")
            options[key] = value
        return cls(kind, name, options)

    def __str__(self) -> str:
        pairs = (f"{key}={value}" for key, value in self.options.items())
        return ",".join([f"{self.kind}:{self.name}", *pairs])


class Options:
    """Takes a spec's options by type. `refuse_others` then rejects those nobody asked for."""

    def __init__(self, spec: DeviceSpec) -> None:
        self._spec = spec
        self._known: list[str] = []

    def text(self, key: str, default: Default) -> str | Default:
        self._known.append(key)
        return self._spec.options.get(key, default)

    def number(self, key: str, default: Default, low: float, high: float) -> float | Default:
        text = self.text(key, None)
        if text is None:
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise self._refusal(key, f"a number from {low:g} to {high:g}")
        return value

    def integer(self, key: str, default: Default, low: int, high: int) -> int | Default:
        text = self.text(key, None)
        if text is None:
            return default
        if not re.fullmatch(r"[+-]?[0-9]{1,30}", text) or not low <= int(text) <= high:
            raise self._refusal(key, f"a whole number from {low} to {high}")
        return int(text)

    def choice(self, key: str, default: Default, choices: Sequence[str]) -> str | Default:
        text = self.text(key, None)
        if text is None:
            return default
        if text.lower() not in choices:
            raise self._refusal(key, f"one of {', '.join(choices)}")
        return text.lower()

    def labels(self, key: str) -> tuple[str, ...]:
        """Read a list such as `Fz+Cz+Pz` (commas separate options); empty if it is absent."""
        text = self.text(key, None)
        if text is None:
            return ()
        labels = tuple(label.strip() for label in text.split("+"))
        if "," in text or not all(labels):
            raise self._refusal(key, "names joined by +, such as Fz+Cz+Pz")
        return labels

    def refuse_others(self) -> None:
        unknown = [key for key in self._spec.options if key not in self._known]
        if unknown:
            raise DeviceError(
                f"{self._spec.kind}:{self._spec.name} has no option {unknown[0]!r}. "
                f"It takes: {', '.join(sorted(set(self._known)))}."
            )

    def _refusal(self, key: str, wanted: str) -> DeviceError:
        spec = self._spec
        return DeviceError(f"{spec.kind}:{spec.name}: {key}={spec.options[key]} must be {wanted}.")
