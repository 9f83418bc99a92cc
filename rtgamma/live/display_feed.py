"""What a session shows. A viewer may fall behind or vanish; publishing never waits."""

import threading
from collections import defaultdict, deque
from typing import Any, Literal

Topic = Literal["status", "scope", "quality", "estimate"]
SCOPE_CHUNKS = 200  # enough to fill a page that has just been opened


class DisplayFeed:
    """Holds the latest of each topic for the displays, and the last few seconds of the scope.

    These are copies to show: a session and its runs never read them back.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._counts: dict[Topic, int] = defaultdict(int)
        self._recent: dict[Topic, deque[Any]] = defaultdict(lambda: deque(maxlen=1))
        self._recent["scope"] = deque(maxlen=SCOPE_CHUNKS)

    def publish(self, topic: Topic, payload: Any) -> None:
        with self._changed:
            self._recent[topic].append(payload)
            self._counts[topic] += 1
            self._changed.notify_all()

    def latest(self, topic: Topic) -> Any:
        with self._changed:
            return self._recent[topic][-1] if self._recent[topic] else None

    def forget(self, topic: Topic) -> None:
        with self._changed:
            self._recent[topic].clear()

    def wait(self, seen: dict[Topic, int], timeout: float | None) -> list[tuple[Topic, Any]]:
        """What has been published since `seen`, which is updated. Start with an empty dict."""
        with self._changed:
            self._changed.wait_for(
                lambda: any(seen.get(topic, 0) != n for topic, n in self._counts.items()), timeout
            )
            news: list[tuple[Topic, Any]] = []
            for topic, count in self._counts.items():
                if unseen := count - seen.get(topic, 0):
                    news += [(topic, payload) for payload in list(self._recent[topic])[-unseen:]]
            seen.update(self._counts)
            return news
