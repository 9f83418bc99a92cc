import numpy as np
import pytest
from scipy import signal

from rtgamma.online import biquad


@pytest.mark.parametrize(("hz", "sfreq"), [(0.1, 16384), (1, 1024), (0.5, 125), (40, 250)])
def test_the_highpass_is_scipys(hz, sfreq):
    expected = signal.butter(2, hz, "highpass", fs=sfreq, output="sos")
    np.testing.assert_allclose(biquad.highpass(hz, sfreq), expected, rtol=1e-13)


@pytest.mark.parametrize(
    "sos", [biquad.highpass(0.1, 2048), signal.butter(6, 0.1, output="sos")], ids=["high", "low"]
)
def test_filters_as_scipy_does_and_to_the_bit_the_same_in_any_chunks(sos):
    rng = np.random.default_rng(0)
    values = rng.normal(0, 20, (3, 5000)) + np.array([[0], [-400], [3e5]])
    first = values[None, :, :1]
    expected, _ = signal.sosfilt(sos, values, zi=signal.sosfilt_zi(sos)[:, None] * first)
    state = biquad.settled(sos)[:, None] * first

    whole, _ = biquad.apply(sos, values, state)
    chunks = []
    for chunk in np.split(values, [1, 2, 2, 4, *np.sort(rng.integers(5, 5000, 30))], axis=1):
        filtered, state = biquad.apply(sos, chunk, state)
        chunks.append(filtered)

    np.testing.assert_allclose(whole, expected, atol=0.01)
    np.testing.assert_allclose(whole[0], expected[0], atol=1e-6)
    np.testing.assert_array_equal(np.hstack(chunks), whole)
