"""What a device sent while `doctor` listened: for judging its stamps, and for a bug report."""

from dataclasses import asdict
from typing import Any

import numpy as np

from devices.clock.lag import impossible_lag, lags_in
from devices.habits import habits_of
from devices.liblsl import local_clock
from devices.source import Block, Source


class StreamLog:
    """A `Source` that passes another on, and keeps each block with the time when it was read."""

    def __init__(self, source: Source) -> None:
        self.info, self._source = source.info, source
        self._blocks: list[Block] = []
        self._read_at: list[float] = []
        self._notes: list[tuple[float, str]] = []

    def read(self) -> Block:
        block = self._source.read()
        self._notes += block.markers
        if block.stamps.size:
            self._blocks.append(block)
            self._read_at.append(local_clock())
        return block

    def close(self) -> None:
        self._source.close()

    @property
    def silent_s(self) -> float:
        return local_clock() - self._read_at[-1] if self._read_at else np.inf

    def impossible_stamps(self) -> str | None:
        """Why the stamps cannot be the times of live samples, if they cannot."""
        if self.info.replayed or not self._blocks:  # a replay may run fast
            return None
        lags = np.array(self._read_at) - [block.stamps[-1] for block in self._blocks]
        if not np.isfinite(lags).any():
            return "The samples have no stamps."
        return impossible_lag(lags[np.isfinite(lags)].tolist())

    def to_dict(self) -> dict[str, Any]:
        """The description, stamps and counters. No other samples, and no markers.

        A stream's or file's name is left out, since it may be a person's or hold a serial number.
        """
        info = self.info
        rows = [
            row
            for row, channel in enumerate(info.channels)
            if channel.kind == "counter" or (channel.kind, channel.label) == ("misc", "Counter")
        ]
        is_board = info.name.startswith("brainflow:")
        left_out = {
            "name": info.name if is_board else None,
            "warnings": () if info.replayed else info.warnings,
        }

        def joined(parts: list[np.ndarray]) -> list[float | None]:
            values = np.concatenate([np.empty(0), *parts]).tolist()
            return [value if np.isfinite(value) else None for value in values]

        blocks = self._blocks
        return {
            "description": info.to_dict() | left_out,
            "habits": asdict(habits_of(info.name)),
            "raw_stamps": joined(
                [b.stamps if b.sent_stamps is None else b.sent_stamps for b in blocks]
            ),
            "stamps": joined([block.stamps for block in blocks]),
            "counters": [joined([block.samples[row] for block in blocks]) for row in rows],
            "read_at": self._read_at,
            "samples_per_read": [block.stamps.size for block in blocks],
            "lags_s": lags_in(self._notes),
        }
