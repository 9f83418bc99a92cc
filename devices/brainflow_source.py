"""`brainflow:BOARD`: any board that BrainFlow drives."""

import contextlib
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from devices.brainflow_boards import board_layout, find_board, load_brainflow
from devices.channels import VOLTAGES, apply_channel_map, with_measured_counter
from devices.clock.mapping import WallClock
from devices.errors import DeviceError, DeviceLost
from devices.habits import centre_uv, cyton_full_scale_uv, habits_of, with_possible_rail
from devices.liblsl import local_clock
from devices.receiver import Receiver
from devices.source import Block, Electrodes, SourceInfo
from devices.spec import DeviceSpec, Options
from devices.trigger_channel import TriggerMarkers
from devices.trigger_codes import parse_mask
from devices.units import choose_scale, parse_unit

_TEXT_PARAMETERS = (
    "serial_port",
    "mac_address",
    "ip_address",
    "serial_number",
    "other_info",
    "file",
)
_WRAPPERS = ("playback_file", "streaming")  # these carry the data of a `master_board`
_BUFFER_S = 120
_PROBE_S = 0.3
_FIRST_DATA_S = 10.0
_CLOSE_S = 2.0
_WATCH_S = 0.001  # between looks for samples whose arrival the driver does not stamp
_MOST_VOLTS = 5  # no amplifier's input goes further
_ADVICE = {
    "UNABLE_TO_OPEN_PORT": "Check the port (`rtgamma devices` lists them), close other programs "
    "that use it and, on Linux, join the group dialout.",
    "INVALID_ARGUMENTS": "Say how it is connected, such as ,serial_port=PORT or ,mac_address=MAC.",
    "ANOTHER_BOARD_IS_CREATED": "It is still open in this program; close it first.",
    "UNSUPPORTED_BOARD": "BrainFlow has no driver for it on this operating system, or it takes no "
    "config=. Stream it to LSL with its maker's program, and use lsl:NAME.",
}


def _connection(options: Options) -> Any:
    parameters = load_brainflow().BrainFlowInputParams()
    for key in _TEXT_PARAMETERS:
        setattr(parameters, key, options.text(key, ""))
    parameters.ip_port = options.integer("ip_port", 0, 0, 65535)
    protocols = ["none", "udp", "tcp"]
    parameters.ip_protocol = protocols.index(options.choice("ip_protocol", "none", protocols))
    parameters.timeout = options.integer("timeout", 0, 0, 600)
    return parameters


def _mapped(info: SourceInfo, labels: tuple[str, ...]) -> SourceInfo:
    """Apply a channel map, to the impedance channels' names too."""
    channels = apply_channel_map(info.channels, labels)
    renamed = {
        f"{old.label} impedance": f"{new.label} impedance"
        for old, new in zip(info.channels, channels, strict=True)
    }
    named = (replace(c, label=renamed.get(c.label, c.label)) for c in channels)
    return replace(info, channels=tuple(named))


class BrainFlowSource:
    """Reads a BrainFlow board, in µV and on this computer's LSL clock."""

    def __init__(self, spec: DeviceSpec) -> None:
        self._brainflow = load_brainflow()
        self._name, board_id = find_board(spec.name)
        options = Options(spec)
        parameters = _connection(options)
        master = options.text("master_board", None)
        channel_map = options.labels("channels")
        commands = options.labels("config")
        sfreq = options.number("sfreq", None, 1, 100_000)
        unit = options.text("unit", None)
        electrodes = options.choice("electrodes", None, ["gel", "dry"])
        mask = parse_mask(options.text("trigger_mask", None))
        options.refuse_others()
        if unit is not None:
            parse_unit(unit)
        if (self._name in _WRAPPERS) != (master is not None):
            raise DeviceError(
                "master_board=BOARD names the board whose data brainflow:playback_file or "
                "brainflow:streaming carries. Those two need it, and no other board takes it."
            )
        if master is not None:
            parameters.master_board = find_board(master)[1]

        self._layout = board_layout(master or self._name)
        info = _mapped(self._layout.info, channel_map) if channel_map else self._layout.info
        self.info = replace(
            info,
            sfreq=sfreq or info.sfreq,
            electrodes=cast(Electrodes, electrodes or info.electrodes),
            replayed=self._name == "playback_file",
        )
        self._habits = habits_of(info.name)
        if info.name.startswith("brainflow:cyton"):
            self.info = replace(self.info, full_scale_uv=cyton_full_scale_uv(commands))
        self._receiver: Receiver[tuple[np.ndarray, np.ndarray]] | None = None
        self._port = Path(parameters.serial_port)
        self._wall_clock = WallClock()
        self._board = self._brainflow.BoardShim(board_id, parameters)
        try:
            first = self._start(commands)
            self._held = [self._with_arrivals(first)]
            self._check_first_samples(first[list(self._layout.rows)], unit)
            if self._habits.stamps == "device":
                self._receiver = Receiver(self._await_samples)
        except BaseException:
            self.close()
            raise
        self._pulses = TriggerMarkers(self.info, mask)

    def _start(self, commands: tuple[str, ...]) -> np.ndarray:
        """Connect, and wait for the first samples."""
        board = self._board
        try:
            board.prepare_session()
            for command in commands:
                board.config_board(command)
            board.start_stream(round(_BUFFER_S * self.info.sfreq))
            deadline = time.monotonic() + _FIRST_DATA_S
            while board.get_board_data_count() < max(64, _PROBE_S * self.info.sfreq):
                if time.monotonic() > deadline:
                    raise DeviceError(
                        f"brainflow:{self._name} connected, but sent {board.get_board_data_count()}"
                        f" sample(s) in {_FIRST_DATA_S:g} s. Check its battery and restart it."
                    )
                time.sleep(0.01)
            return np.asarray(board.get_board_data())
        except self._brainflow.BrainFlowError as error:
            code = self._brainflow.BrainFlowExitCodes(error.exit_code).name.removesuffix("_ERROR")
            advice = _ADVICE.get(code, "Check that it is on, charged, in range and not in use.")
            raise DeviceError(f"brainflow:{self._name} did not start ({code}). {advice}") from None

    def _check_first_samples(self, first: np.ndarray, unit: str | None) -> None:
        """Check the counter, unit and rail against real samples, and set the way to our units."""
        info, habits = self.info, self._habits
        if habits.counter == "measured":
            measured = with_measured_counter(info, first)
            if measured.indices("counter"):  # or it may yet show that it counts
                info = measured
        eeg = first[info.indices("eeg")]
        if unit is None and habits.unit == "V" and np.all(np.abs(eeg) < _MOST_VOLTS):
            unit = "V"
        scale, warning = choose_scale(eeg, info.sfreq, "uV", unit)
        self._scales, self._centres = np.ones((len(first), 1)), np.zeros((len(first), 1))
        self._scales[info.indices(*VOLTAGES)] = scale
        self._scales[info.indices("impedance")] = habits.kohm_per_impedance
        self._centres[info.indices(*VOLTAGES)] = centre_uv(info.name, eeg)
        info = with_possible_rail(info, first * self._scales - self._centres)
        self.info = replace(info, warnings=(warning,) if warning else ())

    def _with_arrivals(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`data` that has just been fetched, and its stamps on the LSL clock."""
        if self._habits.stamps == "device":
            return data, np.full(data.shape[1], local_clock())
        wall_stamps = data[self._layout.stamp_row]
        return data, wall_stamps + self._wall_clock.offsets(wall_stamps)

    def _fetch(self) -> tuple[np.ndarray, np.ndarray]:
        try:
            return self._with_arrivals(self._board.get_board_data())
        except self._brainflow.BrainFlowError as error:
            raise DeviceLost(f"brainflow:{self._name} stopped: {error}") from None

    def _await_samples(self) -> tuple[np.ndarray, np.ndarray] | None:
        time.sleep(_WATCH_S)
        data, stamps = self._fetch()
        return (data, stamps) if stamps.size else None

    def read(self) -> Block:
        chunks, self._held = self._held, []
        if not chunks:
            chunks = self._receiver.take() if self._receiver else [self._fetch()]
        if not chunks:
            return Block(np.empty((len(self._scales), 0), np.float32), np.empty(0))
        data, stamps = (np.concatenate(parts, axis=-1) for parts in zip(*chunks, strict=True))
        # BrainFlow itself goes on silently when a dongle is pulled.
        if not stamps.size and self._port.root == "/" and not self._port.exists():
            raise DeviceLost(f"The port {self._port} is gone. Plug the device in again.")
        samples = (data[list(self._layout.rows)] * self._scales - self._centres).astype(np.float32)
        markers = self._pulses.push(samples, stamps)
        return Block(samples, stamps, markers, data[self._layout.stamp_row])

    def close(self) -> None:
        if self._receiver is not None:
            self._receiver.close()
        # A driver may wait for a dead device for ever; the caller must not.
        releasing = threading.Thread(target=self._release, daemon=True)
        releasing.start()
        releasing.join(_CLOSE_S)

    def _release(self) -> None:
        with contextlib.suppress(self._brainflow.BrainFlowError):
            self._board.release_session()
