"""What BrainFlow's drivers and muse-lsl emit over a lossy radio link, after their source code.

The link's delays and losses are a model. Nothing here reads the table in `devices.habits`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

START_S = 5000.0


@dataclass(frozen=True)
class Packets:
    """The radio packets that got through."""

    size: int  # samples in each
    sfreq: float  # nominal
    numbers: np.ndarray  # (n_packets,) on the device
    arrivals: np.ndarray  # (n_packets,)
    true_times: np.ndarray  # (n_packets, size)

    @property
    def sample_numbers(self) -> np.ndarray:
        return (self.numbers[:, None] * self.size + np.arange(self.size)).ravel()

    def each(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self.size)


@dataclass(frozen=True)
class Output:
    """What a driver hands over, beside the truth. All arrays are (n,)."""

    stamps: np.ndarray
    counter: np.ndarray
    arrivals: np.ndarray
    true_times: np.ndarray
    numbers: np.ndarray  # each sample's number on the device

    @property
    def n_lost(self) -> int:
        return int(self.numbers[-1] - self.numbers[0] + 1 - self.numbers.size)

    def locking(self, times: np.ndarray, after_s: float = 0.0, hz: float = 40.0) -> float:
        """The share of phase locking that the errors of `times` leave."""
        errors = (times - self.true_times)[self.true_times >= START_S + after_s]
        return float(np.abs(np.mean(np.exp(2j * np.pi * hz * errors))))


def transmit(
    sfreq: float,
    size: int,
    *,
    seed: int = 0,
    seconds: float = 120.0,
    loss: float = 0.0,
    dropouts: Sequence[tuple[float, float]] = (),
    ppm: float = 90.0,
    every_s: float = 0.015,
) -> Packets:
    """Packets leave at the radio's next turn, `every_s` apart; one in ten needs another turn.

    Each of `dropouts` is a start and a length, in seconds.
    """
    rng = np.random.default_rng(seed)
    numbers = np.arange(int(seconds * sfreq / size))
    elapsed = (numbers[:, None] * size + np.arange(size)) / (sfreq * (1 + ppm * 1e-6))
    ready = elapsed[:, -1]
    turns = np.ceil(ready / every_s + rng.random()).astype(int)
    turns += (rng.random(turns[-1] + 1) < 0.1)[turns]
    arrivals = turns * every_s + 0.002 + rng.exponential(0.001, turns.max() + 1)[turns]
    kept = rng.random(numbers.size) >= loss
    for start_s, length_s in dropouts:
        kept &= (ready < start_s) | (ready >= start_s + length_s)
    arrivals = np.maximum.accumulate(arrivals[kept]) + 1e-6 * np.arange(kept.sum()) % 1e-4
    arrivals = np.maximum.accumulate(arrivals)
    return Packets(size, sfreq, numbers[kept], START_S + arrivals, START_S + elapsed[kept])


def _output(
    packets: Packets,
    counter: np.ndarray,
    stamps: np.ndarray | None = None,
    kept: np.ndarray | slice = slice(None),
) -> Output:
    arrivals = packets.each(packets.arrivals)
    stamps = arrivals if stamps is None else stamps.ravel()
    columns = stamps, counter, arrivals, packets.true_times.ravel(), packets.sample_numbers
    return Output(*(column[kept] for column in columns))


def counted(modulus: int, by_packet: bool = False) -> Callable[[Packets], Output]:
    """Arrival stamps, and the device's count of samples or packets."""
    return lambda p: _output(p, (p.each(p.numbers) if by_packet else p.sample_numbers) % modulus)


def spread(modulus: int) -> Callable[[Packets], Output]:
    """Muse and Explore: even steps from the last arrival. The first packet only sets the time."""

    def drive(p: Packets) -> Output:
        before = np.r_[
            np.nan,
            p.arrivals[:-1],
        ][:, None]
        stamps = before + (p.arrivals[:, None] - before) * np.arange(1, p.size + 1) / p.size
        return _output(p, p.each(p.numbers + 65_000) % modulus, stamps, slice(p.size, None))

    return drive


def athena(p: Packets) -> Output:
    """Blocks of two samples. A packet's first block counts on from the last arrival."""
    stamps = p.each(p.arrivals).reshape(-1, p.size)
    before, now = p.arrivals[:-1, None], p.arrivals[1:, None]
    counted_on = before + np.array([1, 2]) / p.sfreq
    stamps[1:, :2] = np.where(counted_on <= now, counted_on, before + (now - before) * [0.5, 1])
    index = p.each(p.numbers + p.numbers // 3) % 2**16  # other sensors' packets count too
    return _output(p, index * 256 + p.sample_numbers // 2 % 256, stamps)


def crown(p: Packets) -> Output:
    """The headset's clock, 0.7 s ahead and at its nominal rate. BrainFlow passes it on in ms."""
    return _output(p, p.sample_numbers % 32, START_S + 0.7 + p.sample_numbers / p.sfreq)


def ganglion(p: Packets) -> Output:
    return _output(p, 100 + p.each(p.numbers) % 100)


def old_ganglion(p: Packets) -> Output:
    """Firmware 2: packet 0 holds one sample, and 101–200 two each."""
    place, rounds = p.each(p.numbers) % 101, p.each(p.numbers) // 101
    second = p.sample_numbers % 2 == 1
    numbers = p.sample_numbers - rounds - (place > 0)
    period = p.true_times[0, 1] - p.true_times[0, 0]
    true_times = START_S + numbers * period
    delays = p.each(p.arrivals - p.true_times[:, -1])
    arrivals = np.maximum.accumulate(true_times + (~second & (place > 0)) * period + delays)
    columns = arrivals, np.where(place, 100 + place, 0), arrivals, true_times, numbers
    return Output(*(column[(place > 0) | ~second] for column in columns))


def daisy(p: Packets) -> Output:
    """Over serial. Where only a sample's first half is lost, the number before it stays."""
    first_half_lost = np.random.default_rng(p.numbers.size).random(p.numbers.size) < (
        1 - p.numbers.size / (p.numbers[-1] + 1)
    )
    newest = np.maximum.accumulate(np.where(first_half_lost, 0, p.numbers))
    return _output(p, 2 * newest % 256)


def counted_on_arrival(p: Packets) -> Output:
    return _output(p, np.arange(p.true_times.size) + 1)


def muse_lsl(p: Packets) -> Output:
    """A running least-squares line through the origin, whose index overshoots at each loss."""
    steps = np.diff(p.numbers, prepend=p.numbers[0] - 1)
    last = np.cumsum(np.where(steps == 1, 1, steps + 2)) * p.size - 1.0
    since = p.arrivals - p.arrivals[0]
    prior = 1e4  # the weight of the nominal rate
    periods = (prior / p.sfreq + np.cumsum(last * since)) / (prior + np.cumsum(last**2))
    stamps = p.arrivals[0] + periods[:, None] * (last[:, None] + np.arange(1 - p.size, 1))
    return _output(p, np.zeros(stamps.size), stamps)


@dataclass(frozen=True)
class Family:
    board: str
    sfreq: float
    packet: int  # samples that are sent, and lost, together
    drive: Callable[[Packets], Output]
    every_s: float = 0.015

    def output(self, **link: object) -> Output:
        return self.drive(transmit(self.sfreq, self.packet, every_s=self.every_s, **link))  # type: ignore[arg-type]


FAMILIES = {
    "Cyton": Family("cyton", 250, 1, counted(256)),
    "Cyton with Daisy": Family("cyton_daisy", 125, 1, daisy),
    "Daisy over Wi-Fi": Family("cyton_daisy_wifi", 1000, 10, counted(256), 0.0103),
    "Ganglion": Family("ganglion_native", 200, 2, ganglion, 0.01125),
    "Ganglion, firmware 2": Family("ganglion", 200, 2, old_ganglion, 0.01125),
    "Muse": Family("muse_2", 256, 12, spread(2**16)),
    "Muse Athena": Family("muse_s_athena", 256, 8, athena),
    "Explore": Family("explore_8_chan", 250, 16, spread(256), 0.00375),
    "Explore, 4 channels": Family("explore_4_chan", 250, 33, spread(256), 0.00375),
    "Crown": Family("crown", 256, 16, crown, 0.002),
    "Unicorn": Family("unicorn", 250, 1, counted(2**32)),
    "BrainBit": Family("brainbit", 250, 2, counted_on_arrival),
    "BrainBit over BLED": Family("brainbit_bled", 250, 2, counted(2**11, by_packet=True)),
    "PiEEG": Family("pieeg", 250, 1, counted_on_arrival, 0.0001),
}
