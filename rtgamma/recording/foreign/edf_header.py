"""What MNE passes over in an EDF or BDF file: channels' own rates, and the records' own times."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.recording import limits

_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
# An onset, perhaps a duration, and texts that each end in 0x14.
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


@dataclass(frozen=True)
class EdfHeader:
    source: Path
    labels: list[str]
    samples_per_record: list[int]
    sample_bytes: int
    is_discontinuous: bool

    @classmethod
    def read(cls, path: Path, source: Path) -> "EdfHeader":
        with source.open("rb") as file:
            head = file.read(256)
            if not (count := head[252:256].strip(b" \0")).isdigit():
                raise InputError(f"{path} is not an EDF or BDF file, or its header is damaged.")
            n = int(count)
            limits.check_channels(path, n - 1)
            signals = file.read(256 * n)
        return cls(
            source,
            [signals[16 * i :][:16].strip().decode("latin-1") for i in range(n)],
            [int(signals[216 * n + 8 * i :][:8].strip(b" \0")) for i in range(n)],
            3 if head[0] == 255 else 2,
            head[192:197] in (b"EDF+D", b"BDF+D"),
        )

    def slower_channels(self) -> list[str]:
        """The channels that have a lower rate than another."""
        pairs = zip(self.labels, self.samples_per_record, strict=True)
        counts = {label: n for label, n in pairs if label not in _ANNOTATION_LABELS}
        return [label for label, n in counts.items() if n < max(counts.values())]

    def _annotation_records(self) -> Iterator[bytes]:
        ends = np.cumsum([0, *self.samples_per_record]) * self.sample_bytes
        signals = [i for i, label in enumerate(self.labels) if label in _ANNOTATION_LABELS]
        if not signals or ends[-1] <= 0:
            return
        first = 256 * (len(self.labels) + 1)
        with self.source.open("rb") as file:
            for start in range(first, self.source.stat().st_size - ends[-1] + 1, ends[-1]):
                parts = []
                for signal in signals:
                    file.seek(start + ends[signal])
                    parts.append(file.read(ends[signal + 1] - ends[signal]))
                yield b"\0".join(parts)

    def count_annotations(self) -> int:
        """How many there are, without parsing them."""
        # A list has one more 0x14 than texts, and each record's first text is empty.
        records = self._annotation_records()
        return sum(r.count(b"\x14") - r.count(b"\x14\0") - 1 for r in records)

    def timed_records(self) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
        """Each record's start, and each annotation's onset, duration and text, in seconds."""
        starts, annotations = [], []
        for record in self._annotation_records():
            lists = _ANNOTATION_LIST.findall(record)
            starts.append(float(lists[0][0]))
            annotations += [
                (float(onset) - starts[0], float(duration or 0), _decoded(text))
                for onset, duration, texts in lists
                for text in texts.split(b"\x14")
                if text
            ]
        return np.array(starts) - starts[0], annotations


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
