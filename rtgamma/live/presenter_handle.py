"""The session's end of the presentation process."""

import time
import uuid
from typing import Any

from devices.source import SourceInfo
from rtgamma.core.errors import Fault
from rtgamma.core.rig import Rig
from rtgamma.live.worker import Worker
from rtgamma.pipeline.plan import RunPlan

OPEN_S = 120.0  # PsychoPy's first window can take long
STOP_S = 5.0


class PresenterProcess:
    """Ready, with the sound card or window open, once built."""

    def __init__(self, plan: RunPlan, info: SourceInfo, rig: Rig, attended: bool) -> None:
        self.source_id = f"rtgamma-{uuid.uuid4().hex}"
        self.prompt: dict[str, Any] | None = None
        self._is_done = False
        self._worker = Worker("presenter_process")
        order = {
            "plan": plan.to_dict(),
            "rig": rig,
            "real_participant": not (info.simulated or info.replayed),
            "attended": attended,
            "eeg_sfreq": info.sfreq,
            "source_id": self.source_id,
        }
        try:
            self._worker.send("open", order)
            self._worker.expect("ready", OPEN_S)
        except BaseException:
            self.close()
            raise

    def go(self, n_done: int) -> None:
        """Start, after the `n_done` trials that an interrupted run already has."""
        self._worker.send("go", n_done)

    def hold(self, held: bool) -> None:
        self._worker.send("pause", held)

    def reply(self, number: int | None) -> None:
        self._worker.send("reply", number)

    def poll(self) -> bool:
        """Whether it has finished. Raises if it failed."""
        had_closed = self._worker.closed.is_set()
        for kind, payload in self._worker.received():
            if kind == "error":
                raise payload
            self.prompt = payload
            self._is_done |= kind == "done"
        if had_closed and not self._is_done:
            raise self._worker.death()
        return self._is_done

    def stop(self) -> bool:
        """Silence it. False if it failed or hangs, so that its last trial is in doubt."""
        self._worker.send("stop")
        deadline = time.monotonic() + STOP_S
        try:
            while not self.poll() and time.monotonic() < deadline:
                time.sleep(0.02)
        except (Fault, ValueError):
            return False
        return self._is_done

    def close(self) -> None:
        self._worker.close()
