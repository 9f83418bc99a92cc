"""One component of TFCA and its distribution (Karakaş et al. 2006, §2.4.3, steps 2–10).

The work is done in a dimensionless plane around the component, in which the window that found it
is round. After the rotation, u runs along the component and v across it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from rtgamma.analysis.tfca.frft import frft, frft_axis
from rtgamma.analysis.tfca.support import Support

_ANGLES = np.deg2rad(np.arange(-87, 91, 3))
_ROTATION_COST = 0.05  # of a support's thickness for each radian, to break ties
# Lengths are in the scaled plane of the fractional Fourier transform.
_MARGIN = 1.5  # around a support
_SPINE_SMOOTHING = 0.25
_MASK_TAIL = 0.002  # the share of the rough estimate's energy past each edge of a mask
_MASK_SLOPE = 0.5  # over which a mask's edge falls to zero
_SLICE_STEP = 0.04
_SLICE_SMOOTHING = 0.1


def _sample(values: np.ndarray, axis: np.ndarray, at: np.ndarray) -> np.ndarray:
    """An oversampled signal between its samples, and 0 outside them."""
    index = (at - axis[0]) / (axis[1] - axis[0])
    return ndimage.map_coordinates(values, [index], order=5, mode="grid-constant")


def _mask(axis: np.ndarray, low: float, high: float) -> np.ndarray:
    """1 from `low` to `high`, falling smoothly to 0 on each side."""
    outside = np.maximum(low - axis, axis - high)
    return np.sin(np.pi / 2 * np.clip(1 - outside / _MASK_SLOPE, 0, 1)) ** 2


def _extent(axis: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    energy = np.cumsum(np.abs(values) ** 2)
    low, high = np.interp([_MASK_TAIL, 1 - _MASK_TAIL], energy / energy[-1], axis)
    return low, high


def _turned(x: np.ndarray, y: np.ndarray, angle: float) -> tuple[np.ndarray, np.ndarray]:
    return x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)


def _thickness(u: np.ndarray, v: np.ndarray, weights: np.ndarray) -> float:
    """The variance of a support about its spine, the mean v at each u."""
    bins = ((u - u.min()) / _SPINE_SMOOTHING).astype(int)
    spine = np.bincount(bins, weights * v)[bins] / np.bincount(bins, weights)[bins]
    return float(np.average((v - spine) ** 2, weights=weights))


class RotatedPlane:
    """The fractional Fourier domain in which a support is thinnest, and so single-valued."""

    def __init__(self, support: Support, sfreq: float) -> None:
        self._sfreq, self._n_times = sfreq, len(support.signal)
        self._scale_s = support.sigma_s * np.sqrt(2 * np.pi)
        self._time = np.average(support.times, weights=support.power)
        self._hz = np.average(support.freqs, weights=support.power)
        x, y = self._scaled(support.times, support.freqs)
        thickness = np.array([_thickness(*_turned(x, y, a), support.power) for a in _ANGLES])
        # A round support is as thin at any angle; then the least rotation wins.
        self.angle = float(_ANGLES[np.argmin(thickness * (1 + _ROTATION_COST * np.abs(_ANGLES)))])
        self._radius = np.hypot(x, y).max() + _MARGIN
        self.axis = frft_axis(fft.next_fast_len(int((5 * self._radius) ** 2)))

    def _scaled(self, times: np.ndarray, freqs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (times - self._time) / self._scale_s, (freqs - self._hz) * self._scale_s

    def coordinates(self, times: np.ndarray, freqs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seconds and Hz -> (u, v)."""
        return _turned(*self._scaled(times, freqs), self.angle)

    def time_and_frequency(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = _turned(u, v, -self.angle)
        return self._time + x * self._scale_s, self._hz + y / self._scale_s

    def enter(self, analytic: np.ndarray) -> np.ndarray:
        """Step 3: the fractional Fourier transform of the signal around the support."""
        n_fft, up = 2 * self._n_times, 4
        spectrum = fft.fft(np.pad(analytic, self._n_times // 2), n_fft)[: n_fft // 2 + 1]
        times = (np.arange(n_fft * up) / up - self._n_times // 2) / self._sfreq
        x, y = self._scaled(times, fft.rfftfreq(n_fft, 1 / self._sfreq))
        near = (-self._radius, self._radius)
        fine = up * fft.ifft(spectrum * _mask(y, *near), n_fft * up)
        centred = fine * np.exp(-2j * np.pi * self._hz * times) * _mask(x, *near)
        return frft(_sample(centred, x, self.axis), self.angle)

    def leave(self, rotated: np.ndarray) -> np.ndarray:
        times = np.arange(self._n_times) / self._sfreq
        centred = _sample(frft(rotated, -self.angle), self.axis, self._scaled(times, times)[0])
        return centred * np.exp(2j * np.pi * self._hz * times)


def estimate_spine(rotated: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """ψ(u): the smoothed instantaneous frequency, held level where the signal has faded."""
    step = axis[1] - axis[0]
    advance = rotated[1:] * rotated[:-1].conj()
    energy = np.abs(advance)

    def smoothed(values: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter1d(values, _SPINE_SMOOTHING / step)

    weight = smoothed(energy)
    strong = weight > 2e-3 * weight.max()
    frequency = smoothed(energy * np.angle(advance))[strong] / weight[strong] / (2 * np.pi * step)
    # Each estimate belongs at the centre of the energy that made it, or a slope would flatten.
    where = smoothed(energy * (axis[1:] - step / 2))[strong] / weight[strong]
    return np.interp(axis, where, frequency)


class Warp:
    """Steps 4, 5 and 10: the change of variable ζ = Γ⁻¹(f_ψ t) that straightens a spine.

    The warped signal is also shifted by −f_ψ, so the straightened component lies at frequency 0.
    """

    def __init__(self, spine: np.ndarray, axis: np.ndarray) -> None:
        self._axis = axis
        # δ_f keeps ψ + δ_f positive, and within 1:1.5 so that the warped signal is not aliased.
        self._shift = 2 * np.ptp(spine) + 1 - spine.min()
        rate = spine + self._shift
        phase = np.append(0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(axis)))  # Γ
        self._carrier = phase[-1] / (axis[-1] - axis[0])  # f_ψ
        self.inverse = axis[0] + phase / self._carrier
        self.zeta = np.interp(axis, self.inverse, axis)

    def apply(self, rotated: np.ndarray) -> np.ndarray:
        cycles = self._shift * self.zeta - self._carrier * self._axis
        return _sample(rotated, self._axis, self.zeta) * np.exp(2j * np.pi * cycles)

    def undo(self, warped: np.ndarray) -> np.ndarray:
        cycles = self._carrier * self.inverse - self._shift * self._axis
        return _sample(warped, self._axis, self.inverse) * np.exp(2j * np.pi * cycles)


@dataclass(frozen=True)
class Component:
    analytic: np.ndarray  # (n_times,); the real part is the component
    distribution: np.ndarray  # (n_freqs, n_times) unit²/Hz, scaled like the Wigner distribution
    angle: float  # radians, in the plane where the window that found it is round
    spine_s: np.ndarray  # from the first sample
    spine_hz: np.ndarray
    over_noise: float


def extract_component(
    residual: np.ndarray, support: Support, sfreq: float, freqs: np.ndarray
) -> Component:
    """Cut the component on `support` out of the (n_times,) analytic `residual`."""
    plane = RotatedPlane(support, sfreq)
    axis = plane.axis
    rough = plane.enter(support.signal)
    spine = estimate_spine(rough, axis)
    warp = Warp(spine, axis)

    # Step 6: the incision, by a mask in frequency (H1) and then one in time (h2).
    rough = warp.apply(rough)
    band = fft.ifftshift(_mask(axis, *_extent(axis, fft.fftshift(fft.fft(rough)))))
    span = _extent(axis, rough)
    warped = _mask(axis, *span) * fft.ifft(band * fft.fft(warp.apply(plane.enter(residual))))

    times = np.arange(len(residual)) / sfreq
    u, v = plane.coordinates(*np.meshgrid(times, freqs))
    reach = np.abs(fft.ifftshift(axis)[band > 0]).max() + _MASK_SLOPE
    distribution = _slices(
        warped, warp, axis, np.interp(u, axis, warp.inverse), v - np.interp(u, axis, spine), reach
    )
    along = (warp.inverse >= span[0]) & (warp.inverse <= span[1])
    spine_s, spine_hz = plane.time_and_frequency(axis[along], spine[along])
    return Component(
        plane.leave(warp.undo(warped)),
        distribution * support.sigma_s * np.sqrt(2 * np.pi),
        plane.angle,
        spine_s,
        spine_hz,
        support.over_noise,
    )


def _slices(
    warped: np.ndarray, warp: Warp, axis: np.ndarray, at: np.ndarray, off: np.ndarray, reach: float
) -> np.ndarray:
    """Steps 7–9: the distribution at warped times `at`, on the slices `off` from the spine.

    A slice is the Wigner distribution of the warped component, moved by its offset Δψ, taken at
    the carrier and smoothed along the spine alone, which costs no resolution across it.
    """
    present = np.flatnonzero(warped)
    every = max(1, int(1 / (6 * reach * (axis[1] - axis[0]))))
    kept = slice(present[0], present[-1] + 1, every)
    signal, zeta, times = warped[kept], warp.zeta[kept], axis[kept]
    n, step = len(signal), times[1] - times[0]
    duration = times[-1] - times[0]
    offsets = np.arange(-reach, reach, min(_SLICE_STEP, 0.25 / duration))
    moved = signal * np.exp(-2j * np.pi * offsets[:, None] * zeta)
    # The sum over lags of y(t + τ/2) y*(t − τ/2) is a convolution of y with y*, taken at 2t.
    wigner = fft.ifft(fft.fft(moved, 2 * n) * fft.fft(moved.conj(), 2 * n)).real[:, ::2]
    wigner *= 2 * step * np.gradient(zeta, step)
    smooth = ndimage.gaussian_filter1d(wigner, _SLICE_SMOOTHING / step, axis=1, mode="constant")
    index = [(off - offsets[0]) / (offsets[1] - offsets[0]), (at - times[0]) / step]
    return ndimage.map_coordinates(smooth, index, order=1)
