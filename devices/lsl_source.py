"""`lsl:NAME`: any EEG stream on LSL."""

import json
import time
from dataclasses import replace
from typing import cast

import numpy as np

from devices.channels import apply_channel_map, describe_channels
from devices.clock.lag import LagMeter
from devices.clock.mapping import StreamClock
from devices.errors import DeviceError, DeviceLost
from devices.habits import with_possible_rail
from devices.liblsl import local_clock
from devices.lsl_find import find_stream
from devices.lsl_inlet import Inlet
from devices.lsl_markers import MarkerInlet
from devices.presets import PRESETS
from devices.receiver import Receiver
from devices.source import Block, Electrodes, SourceInfo
from devices.spec import DeviceSpec, Options
from devices.trigger_channel import TriggerMarkers
from devices.trigger_codes import parse_mask
from devices.units import parse_unit

_PROBE_S = 0.5  # of samples, to tell units and counters by
_WAIT_S = 0.05  # for a chunk, and so the longest that closing takes
_CLOCK_WARNINGS = {
    "unix": "The stream is stamped in Unix time, not LSL time; its stamps are converted.",
    "arrival": "The stream is stamped by an unknown clock, so it is timed by its arrival. "
    "Latencies include the transport's delay; `rtgamma calibrate` measures it.",
}


class LslSource:
    """Reads EEG from an LSL stream, in µV and on this computer's clock.

    With `pulses_as_markers`, a trigger channel's pulses are reported as markers too.
    """

    def __init__(self, spec: DeviceSpec, *, pulses_as_markers: bool = True) -> None:
        options = Options(spec)
        source_id, host = options.text("source_id", None), options.text("host", None)
        timeout_s = options.number("timeout", 5.0, 0, 3600)
        unit = options.text("unit", None)
        preset = options.choice("headset", None, list(PRESETS))
        channel_map = options.labels("channels")
        electrodes = options.choice("electrodes", None, ["gel", "dry"])
        marker_stream = options.text("markers", None)
        self._by_arrival = options.choice("stamps", "sender", ["sender", "arrival"]) == "arrival"
        mask = parse_mask(options.text("trigger_mask", None))
        options.refuse_others()
        if unit is not None:
            parse_unit(unit)

        stream = find_stream(
            spec.name, markers=False, timeout_s=timeout_s, source_id=source_id, host=host
        )
        self._markers = (
            MarkerInlet(marker_stream, timeout_s=timeout_s, trigger_mask=mask)
            if marker_stream
            else None
        )
        self._inlet = Inlet(stream)
        own = self._inlet.own_description
        self._clock = StreamClock(self._inlet.correction, trusted=own is not None)
        self._offset: float | None = None
        self._held: list[Block] = []
        # Our own stream is sent at each poll, or replayed at any speed, so its lag says nothing.
        self._lag = LagMeter() if own is None and not self._by_arrival else None
        self._receiver = Receiver(self._receive)
        try:
            self.info, self._scales = self._describe(
                spec.name, timeout_s, unit, preset, channel_map
            )
        except BaseException:
            self.close()
            raise
        if electrodes is not None:
            self.info = replace(self.info, electrodes=cast(Electrodes, electrodes))
        if not self._by_arrival and (warning := _CLOCK_WARNINGS.get(self._clock.kind)):
            self.info = replace(self.info, warnings=(*self.info.warnings, warning))
        self._pulses = TriggerMarkers(self.info, mask) if pulses_as_markers else None

    def _describe(
        self,
        name: str,
        timeout_s: float,
        unit: str | None,
        preset: str | None,
        channel_map: tuple[str, ...],
    ) -> tuple[SourceInfo, np.ndarray]:
        """The stream's description, and the factors (n_channels,) that bring it to µV."""
        own = self._inlet.own_description
        if own is not None and unit is None and preset is None:
            info = self._own_info(own, channel_map)
            return info, np.ones(len(info.channels))
        first = self._probe(max(timeout_s, 2.0))
        info, scales = describe_channels(
            name,
            self._inlet.stream.nominal_srate(),
            first,
            *map(self._inlet.declared, ("label", "type", "unit")),
            unit=unit,
            preset=preset,
            channel_map=channel_map,
        )
        if own is not None:
            sent = self._own_info(own, ())
            info = replace(info, simulated=sent.simulated, replayed=sent.replayed)
        return with_possible_rail(info, first * scales[:, None]), scales

    def _own_info(self, text: str, channel_map: tuple[str, ...]) -> SourceInfo:
        try:
            info = SourceInfo.from_dict(json.loads(text))
        except (ValueError, TypeError, KeyError):
            info = None
        if info is None or len(info.channels) != self._inlet.stream.channel_count():
            raise DeviceError(
                f"The LSL stream {self._inlet.name!r} comes from another version of rtgamma. "
                "Install the same version on both computers."
            )
        if channel_map:
            return replace(info, channels=tuple(apply_channel_map(info.channels, channel_map)))
        return info

    def _probe(self, timeout_s: float) -> np.ndarray:
        """Wait for the first samples, which `read` then delivers."""
        wanted = max(64, _PROBE_S * self._inlet.stream.nominal_srate())
        deadline = time.monotonic() + timeout_s
        while (n := sum(len(block.stamps) for block in self._held)) < wanted:
            if time.monotonic() > deadline:
                if n > 2:
                    break
                raise DeviceError(
                    f"The LSL stream {self._inlet.name!r} sent {n} sample(s) in {timeout_s:g} s. "
                    "Switch the amplifier on and start streaming in its program."
                )
            time.sleep(0.005)
            self._held += self._receiver.take()
        return np.concatenate([block.samples for block in self._held], axis=1)

    def _receive(self) -> Block | None:
        """Wait for samples in the stream's unit, with notes on its clock's offset and its lag."""
        values, stamps = self._inlet.await_chunk(_WAIT_S)
        arrival = local_clock()
        offsets = self._clock.offsets(stamps)
        if not len(stamps):
            return None
        if self._by_arrival:
            return Block(values.T, np.full(len(stamps), arrival), [], stamps)
        times = stamps + offsets
        notes = self._lag.add(float(times[-1]), arrival) if self._lag else []
        previous = np.nan if self._offset is None else self._offset
        for index in np.flatnonzero(np.diff(offsets, prepend=previous)):
            self._offset = float(offsets[index])
            details = json.dumps({"offset_s": self._offset, "clock": self._clock.kind})
            notes.append((float(times[index]), f"rtgamma/clock_offset {details}"))
        return Block(values.T, times, notes, stamps)

    def read(self) -> Block:
        blocks, self._held = self._held or self._receiver.take(), []
        blocks = blocks or [Block(np.empty((len(self._scales), 0)), np.empty(0))]
        raw = np.concatenate([block.samples for block in blocks], axis=1)
        samples = (raw * self._scales[:, None]).astype(np.float32)
        stamps = np.concatenate([block.stamps for block in blocks])
        markers = [marker for block in blocks for marker in block.markers]
        if self._pulses is not None:
            markers += self._pulses.push(samples, stamps)
        if self._markers is not None:
            try:
                markers += self._markers.read()
            except DeviceLost:  # the stimulus program has ended; the EEG goes on
                self._markers = None
        sent = [np.empty(0), *(b.sent_stamps for b in blocks if b.sent_stamps is not None)]
        return Block(samples, stamps, markers, np.concatenate(sent))

    def close(self) -> None:
        self._receiver.close()
        self._inlet.close()
        if self._markers is not None:
            self._markers.close()
