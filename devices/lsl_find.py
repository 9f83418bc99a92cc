"""Finding LSL streams, without ever guessing between two."""

import time
from typing import Any

from devices.errors import DeviceError
from devices.liblsl import load_pylsl

# liblsl asks the known peers half a second after its multicast, so a shorter look misses streams.
_LOOK_S = 1.0


def visible_streams() -> list[Any]:
    """List the streams that answer, each as a `pylsl.StreamInfo` without its description."""
    return sorted(load_pylsl().resolve_streams(_LOOK_S), key=lambda s: (s.name(), s.created_at()))


def carries_markers(stream: Any) -> bool:
    """Whether this is a marker stream, even one that declares a regular rate."""
    return bool(
        stream.nominal_srate() == 0
        or stream.channel_format() == load_pylsl().cf_string
        or stream.type().lower() in ("markers", "marker", "events", "annotations")
    )


def stream_summary(stream: Any) -> str:
    rate = "markers" if carries_markers(stream) else f"{stream.nominal_srate():g} Hz"
    return (
        f"{stream.name()} ({stream.type()}, {stream.channel_count()} ch, {rate}, "
        f"host={stream.hostname()}, source_id={stream.source_id()})"
    )


def find_stream(
    name: str,
    *,
    markers: bool,
    timeout_s: float,
    source_id: str | None = None,
    host: str | None = None,
) -> Any:
    """The one stream of markers, or of samples, with this name."""
    pylsl = load_pylsl()

    def is_named(stream: Any) -> bool:
        return (
            stream.name() == name
            and source_id in (None, stream.source_id())
            and host in (None, stream.hostname())
        )

    # A source ID names one stream, so the first answer will do.
    quick = source_id and "'" not in source_id
    deadline = time.monotonic() + timeout_s
    while True:
        last_look = time.monotonic() + _LOOK_S >= deadline
        if quick and not last_look:
            seen = pylsl.resolve_byprop("source_id", source_id, 1, _LOOK_S)
        else:
            seen = visible_streams()
        found = [s for s in seen if is_named(s) and carries_markers(s) == markers]
        if found or last_look:
            break
        quick = quick and not seen
    if len(found) == 1:
        return found[0]
    what = "marker" if markers else "EEG"
    if found:
        raise DeviceError(
            f"{len(found)} LSL {what} streams are named {name!r}: "
            f"{'; '.join(map(stream_summary, found))}. "
            "Close the ones you do not mean"
            + ("." if markers else ", or choose one with ,source_id=ID or ,host=HOST.")
        )
    others = "; ".join(map(stream_summary, seen)) or "none"
    raise DeviceError(
        f"No LSL {what} stream is named {name!r}. Visible: {others}. Start the program that "
        "sends it; if that is on another computer, add --lab-network."
    )
