"""Child processes that cannot outlive their parent, and messages to and from them.

Messages are pickled over the child's stdin and stdout. However the parent ends, the system closes
that pipe, and the child takes this as its order to go.
"""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Generic, TypeVar

from devices.errors import DeviceError
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.system.terminal_window import apart_from_terminal
from rtgamma.live.lsl.config import configure_lsl
from rtgamma.live.messages import Failed
from stimuli.errors import StimulusError

Incoming = TypeVar("Incoming")
Outgoing = TypeVar("Outgoing")
Setup = TypeVar("Setup")
Order = TypeVar("Order")
Report = TypeVar("Report")
Expected = TypeVar("Expected")

GRACE_S = 1.5  # to release devices, before a child ends by force
_WAKE_S = 0.05  # how soon a wait for a message notices that the other side has gone


class MessagePipe(Generic[Incoming, Outgoing]):
    """Carries messages both ways. Sending never blocks, so a stuck process holds up no other."""

    def __init__(
        self,
        incoming: IO[bytes],
        outgoing: IO[bytes],
        on_message: Callable[[Incoming], None] | None = None,
    ) -> None:
        self.closed = threading.Event()  # the other side has gone
        self._inbox: queue.SimpleQueue[Incoming] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._deliver = on_message or self._inbox.put
        self._writer = threading.Thread(target=self._write, args=(outgoing,), daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, args=(incoming,), daemon=True).start()

    def send(self, message: Outgoing) -> None:
        self._post(message)

    def received(self) -> list[Incoming]:
        return [self._inbox.get() for _ in range(self._inbox.qsize())]

    def next(self) -> Incoming | None:
        """The next message, or None if none comes within a moment."""
        try:
            return self._inbox.get(timeout=_WAKE_S)
        except queue.Empty:
            return None

    def hang_up(self) -> None:
        self._outbox.put(None)
        self._writer.join(GRACE_S)

    def _post(self, message: object) -> None:
        if not self.closed.is_set():
            self._outbox.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (data := self._outbox.get()) is not None:
                pipe.write(data)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        try:
            with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
                while True:
                    self._deliver(pickle.load(pipe))
        finally:
            self.closed.set()


class Worker(MessagePipe[Report | Failed, Order], Generic[Setup, Order, Report]):
    """Runs `serve(parent: MessagePipe)` of `rtgamma.live.<name>` in a process of its own."""

    def __init__(
        self, name: str, on_message: Callable[[Report | Failed], None] | None = None
    ) -> None:
        self._name = name.removesuffix("_process")
        # -P keeps a lab's own stimuli.py, in the current folder, from being taken for ours.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rtgamma.live.worker", name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # On Windows the child's console is not ours, and nobody would see its errors.
            stderr=subprocess.PIPE if sys.platform == "win32" else None,
            env={"OMP_NUM_THREADS": "1", **os.environ},
            **apart_from_terminal(),  # Ctrl-C is for the parent, which ends the run in order
        )
        assert self._process.stdin and self._process.stdout
        if self._process.stderr:
            threading.Thread(
                target=_relay_errors, args=(self._process.stderr,), daemon=True
            ).start()
        super().__init__(self._process.stdout, self._process.stdin, on_message)

    def set_up(self, setup: Setup) -> None:
        """Send the first message. Until it comes, the process does its imports."""
        self._post(setup)

    def expect(self, kind: type[Expected], timeout_s: float) -> Expected:
        """Wait for the next report, which must be of this kind. The child's error is raised."""
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            had_closed = self.closed.is_set()
            report = self.next()
            if isinstance(report, Failed):
                raise report.error
            if report is not None:
                return _of_kind(report, kind)
            if had_closed:
                raise self.exit_fault()
        raise Fault(
            f"The {self._name} process did not answer in {timeout_s:g} s. Run `rtgamma doctor`."
        )

    def exit_fault(self) -> Fault:
        """The error for a child that has ended without reporting why."""
        self.close()
        return Fault(f"The {self._name} process ended with code {self._process.returncode}.")

    def close(self) -> None:
        self.hang_up()
        try:
            self._process.wait(GRACE_S + 1)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _relay_errors(pipe: IO[bytes]) -> None:
    with pipe:
        for line in pipe:
            with contextlib.suppress(OSError):
                os.write(2, line)


def await_setup(parent: MessagePipe[Any, Any], kind: type[Setup]) -> Setup:
    """Wait for the parent's first message. The process ends if the parent goes first."""
    while (message := parent.next()) is None:
        if parent.closed.is_set():
            raise Fault("The session has ended.")
    return _of_kind(message, kind)


def _of_kind(message: object, kind: type[Expected]) -> Expected:
    if not isinstance(message, kind):
        raise TypeError(f"Expected {kind.__name__}, but got {type(message).__name__}.")
    return message


def _end_after_parent(parent: MessagePipe[Any, Any]) -> None:
    parent.closed.wait()
    time.sleep(GRACE_S)
    os._exit(0)


def _serve(name: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a library reads or prints must stay out of the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    parent: MessagePipe[Any, Any] = MessagePipe(incoming, outgoing)
    exit_code = 0
    threading.Thread(target=_end_after_parent, args=(parent,), daemon=True).start()
    try:
        configure_lsl()
        importlib.import_module(f"rtgamma.live.{name}").serve(parent)
    except (InputError, DeviceError, StimulusError, Fault) as error:
        parent.send(Failed(error))
    except OSError as error:
        parent.send(Failed(Fault(str(error))))
    except Exception:
        sys.excepthook(*sys.exc_info())  # a bug; the parent sees the pipe close
        exit_code = 1
    parent.hang_up()
    sys.stderr.flush()
    os._exit(exit_code)  # native threads of audio and device drivers can block an ordinary exit


if __name__ == "__main__":
    _serve(sys.argv[1])
