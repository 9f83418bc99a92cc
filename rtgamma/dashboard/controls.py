"""What the page may ask of a session. A request is a JSON object, checked here."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtgamma.core.errors import InputError
from rtgamma.dashboard import menus
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import Protocol, parse_changes

if TYPE_CHECKING:
    from rtgamma.live.session import Session

Request = Mapping[str, Any]
MAX_TEXT_LENGTH = 4000
MAX_COUNT = 1_000_000  # far more targets than any run has


class Controls:
    """Maps each POST route to what it does to the session."""

    def __init__(self, session: "Session", console: bool, protocol_files: Sequence[Path]) -> None:
        self.console = console
        self._session = session
        self._files = protocol_files
        self.by_route: dict[str, Callable[[Request], Any]] = {
            "pause": lambda _: session.pause(),
            "resume": lambda _: session.resume(),
            "stop": lambda _: session.stop(),
            "reply": lambda request: session.reply(_count(request)),
            "mark": lambda request: session.mark_channel(
                _text(request, "label"), _flag(request, "bad")
            ),
            "note": lambda request: session.add_note(_text(request, "text")),
        }
        if console:
            self.by_route |= {
                "devices": lambda _: {"entries": menus.device_menu(session.rig)},
                "protocols": lambda _: {"entries": menus.protocol_menu(protocol_files)},
                "connect": lambda request: session.connect(_text(request, "device").strip()),
                "disconnect": lambda _: session.disconnect(),
                "test-sound": lambda request: session.play_test_sound(self._protocol(request)),
                "start": self._start,
            }

    def _protocol(self, request: Request) -> Protocol:
        protocol = menus.chosen_protocol(_text(request, "protocol"), self._files)
        if not request.get("settings"):
            return protocol
        try:
            assignments = shlex.split(_text(request, "settings"))
        except ValueError as error:
            raise InputError(f"The changed settings cannot be read: {error}.") from None
        return protocol.changed(**parse_changes(assignments))

    def _start(self, request: Request) -> None:
        plan = RunPlan(
            self._protocol(request),
            _text(request, "subject").strip(),
            sham=_flag(request, "sham"),
            accept_flicker=_flag(request, "accept_flicker"),
        )
        self._session.start(plan)


def _text(request: Request, key: str) -> str:
    text = request.get(key)
    if not isinstance(text, str) or not text.strip() or len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"Give the {key}, in 1 to {MAX_TEXT_LENGTH} characters.")
    return text.encode(errors="replace").decode()  # JSON allows half of a surrogate pair


def _flag(request: Request, key: str) -> bool:
    flag = request.get(key, False)
    if not isinstance(flag, bool):
        raise InputError(f"{key} must be true or false.")
    return flag


def _count(request: Request) -> int | None:
    number = request.get("number")
    if number is not None and not (type(number) is int and 0 <= number <= MAX_COUNT):
        raise InputError(f"The count must be a whole number from 0 to {MAX_COUNT}.")
    return number
