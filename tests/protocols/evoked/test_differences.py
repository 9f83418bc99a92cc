import numpy as np
import pytest

from tests.support.evoked import Run, bump, device


def test_the_difference_wave_holds_what_only_targets_have():
    run = Run("oddball", device("Fz Cz Pz"), noise_uv=0.2)
    n100, p300 = bump(run.times, 0.11, 0.04, -8), bump(run.times, 0.4, 0.15, 12)
    for name in ["standard"] * 12 + ["target"] * 6:
        run.add(name, {"Pz": n100 + p300 * (name == "target")})
    values = run.values()

    target = values["conditions"]["target"]["channels"]["Pz"]["mean_amplitude_uv"]
    assert target["P300"] == pytest.approx(6, abs=0.3)  # cos² averages to a half
    assert target["N100"] == pytest.approx(-8 * 0.04 / 0.09, abs=0.3)
    difference = values["differences"]["conditions"]["target - standard"]["channels"]["Pz"]
    expected = np.interp(values["times_s"], run.times, p300)
    np.testing.assert_allclose(difference["erp_uv"], expected, atol=0.5)
    assert difference["mean_amplitude_uv"]["N100"] == pytest.approx(0, abs=0.3)
    assert "differences" not in run.summary(final=False).values
