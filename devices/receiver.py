"""Waiting for samples in a thread, for sources that must know when each chunk arrived."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Chunk = TypeVar("Chunk")


class Receiver(Generic[Chunk]):
    """Calls `receive` again and again. It should wait a moment for a chunk, or else return None."""

    def __init__(self, receive: Callable[[], Chunk | None]) -> None:
        self._chunks: deque[Chunk] = deque()
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(receive,), daemon=True)
        self._thread.start()

    def _run(self, receive: Callable[[], Chunk | None]) -> None:
        try:
            while not self._closing.is_set():
                if (chunk := receive()) is not None:
                    self._chunks.append(chunk)
        except Exception as error:
            self._error = error

    def take(self) -> list[Chunk]:
        """The chunks since the last call. After the last of them, raise what ended the thread."""
        error = self._error
        chunks = [self._chunks.popleft() for _ in range(len(self._chunks))]
        if error is not None and not chunks:
            raise error
        return chunks

    def close(self, timeout_s: float = 1.0) -> None:
        self._closing.set()
        self._thread.join(timeout_s)
