import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgamma.analysis.tfca.frft import frft, frft_axis

AXIS = frft_axis(400)
angles = st.floats(-3, 3)


def atom(time, frequency):
    return np.exp(-np.pi * (AXIS - time) ** 2 + 2j * np.pi * frequency * AXIS)


@pytest.mark.parametrize("angle", [0.4, 1.0, np.pi / 2, -2.2])
def test_it_is_the_integral_that_defines_it(angle):
    signal = atom(1.5, -1) + 0.5 * atom(-2, 2)
    cot, u, t = 1 / np.tan(angle), AXIS[:, None], AXIS
    kernel = np.exp(1j * np.pi * (cot * (u**2 + t**2) - 2 * u * t / np.sin(angle)))
    integral = np.sqrt(1 - 1j * cot) * kernel @ signal * (AXIS[1] - AXIS[0])
    near = np.abs(AXIS) < 3.5  # farther out, the sampled kernel aliases
    np.testing.assert_allclose(frft(signal, angle)[near], integral[near], atol=1e-3)


@given(angles, st.integers(0, 99))
def test_the_opposite_angle_undoes_it_for_any_signal(angle, seed):
    signal = np.random.default_rng(seed).normal(size=101)
    np.testing.assert_allclose(frft(frft(signal, angle), -angle), signal, atol=1e-9)


@given(angles, angles)
def test_angles_add(first, second):
    signal = atom(2, 1)
    np.testing.assert_allclose(
        frft(frft(signal, first), second), frft(signal, first + second), atol=1e-6
    )
