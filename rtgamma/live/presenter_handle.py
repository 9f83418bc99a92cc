"""The session's end of the presentation process."""

import time
from typing import assert_never

from devices.source import SourceInfo
from rtgamma.core.errors import Fault
from rtgamma.core.rig import Rig
from rtgamma.live.lsl.own_streams import new_source_id
from rtgamma.live.messages import (
    Failed,
    PresenterOrder,
    PresenterReport,
    PresenterSetup,
    PresentingDone,
    PromptChanged,
    Ready,
    StopPresenting,
)
from rtgamma.live.status import Prompt
from rtgamma.live.worker import Worker
from rtgamma.pipeline.plan import RunPlan

OPEN_S = 120.0  # PsychoPy's first window can take long
STOP_S = 5.0  # one that takes longer to fall silent hangs
POLL_S = 0.02


class PresenterHandle:
    """Starts and steers the presenter's process. Once built, its sound card or window is open."""

    def __init__(self, plan: RunPlan, info: SourceInfo, rig: Rig, attended: bool) -> None:
        self.source_id = new_source_id()
        self.prompt: Prompt | None = None
        self._is_done = False
        self._worker = Worker[PresenterSetup, PresenterOrder, PresenterReport]("presenter_process")
        try:
            self._worker.set_up(PresenterSetup(plan.to_dict(), rig, info, attended, self.source_id))
            self._worker.expect(Ready, OPEN_S)
        except BaseException:
            self.close()
            raise

    def send(self, order: PresenterOrder) -> None:
        self._worker.send(order)

    def poll(self) -> bool:
        """Whether it has finished. Raises if it failed."""
        had_closed = self._worker.closed.is_set()
        for report in self._worker.received():
            match report:
                case PromptChanged(prompt):
                    self.prompt = prompt
                case PresentingDone():
                    self.prompt, self._is_done = None, True
                case Failed(error):
                    raise error
                case Ready():
                    raise Fault("The presenter process opened twice.")
                case _:
                    assert_never(report)
        if had_closed and not self._is_done:
            raise self._worker.exit_fault()
        return self._is_done

    def stop(self) -> bool:
        """Silence it. False if it failed or hangs, so that its last trial is in doubt."""
        self.send(StopPresenting())
        deadline = time.monotonic() + STOP_S
        try:
            while not self.poll() and time.monotonic() < deadline:
                time.sleep(POLL_S)
        except (Fault, ValueError):
            return False
        return self._is_done

    def close(self) -> None:
        self._worker.close()
