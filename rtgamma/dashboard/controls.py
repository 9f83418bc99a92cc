"""What the page may ask of a session. A request is a JSON object."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtgamma.dashboard import fields
from rtgamma.dashboard.console import Console
from rtgamma.dashboard.fields import Request
from rtgamma.dashboard.study import Study
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol

if TYPE_CHECKING:
    from rtgamma.live.session import Session


class Controls:
    """Maps each POST route to what it does. Only the console has a study, and starts protocols."""

    def __init__(
        self,
        session: "Session",
        console: bool,
        protocol_files: Sequence[Path],
        record_as: str | None,
    ) -> None:
        self.hello = {"console": console, "record_as": record_as}
        self.study: Study | None = None
        self.by_route: dict[str, Callable[[Request], Any]] = {
            "pause": lambda _: session.pause(),
            "resume": lambda _: session.resume(),
            "stop": lambda _: session.stop(),
            "reply": lambda request: session.reply(fields.count(request)),
            "answer": lambda request: session.give_answer(
                fields.text(request, "question"), fields.optional_text(request, "choice")
            ),
            "mark": lambda request: session.mark_channel(
                fields.text(request, "label"), fields.flag(request, "bad")
            ),
            "note": lambda request: session.add_note(fields.text(request, "text")),
        }
        if record_as is not None:
            self.by_route["record"] = lambda request: session.start(
                RunPlan(
                    load_protocol("record"), fields.optional_text(request, "subject") or record_as
                )
            )
        if console:
            self.study = Study(session)
            self.by_route |= self.study.routes | Console(session, self.study, protocol_files).routes
