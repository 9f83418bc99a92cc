import numpy as np
import pytest

from rtgamma.online.scope import Scope


def shown_uv(sfreq, hz):
    """The amplitude that is left of 100 µV at `hz`, which come in uneven chunks."""
    scope, times = Scope(sfreq, 1), np.arange(round(3 * sfreq)) / sfreq
    chunks = [
        scope.decimate(100 * np.sin(2 * np.pi * hz * part)[None], part)
        for part in np.array_split(times, 23)
    ]
    samples, kept = (np.concatenate(parts, axis=-1) for parts in zip(*chunks, strict=True))
    assert np.allclose(np.diff(kept), 1 / scope.sfreq) and scope.sfreq < 500
    return np.sqrt(2) * samples[0, kept > 1].std()


@pytest.mark.parametrize("sfreq", [250, 500, 512, 1200, 5000])
def test_gamma_reaches_the_page_whole(sfreq):
    assert [shown_uv(sfreq, hz) for hz in (40, 90)] == pytest.approx([100, 100], rel=0.02)


@pytest.mark.parametrize("sfreq", [500, 1000, 2048, 5000])
def test_nothing_folds_into_the_bands_that_are_shown(sfreq):
    assert max(shown_uv(sfreq, hz) for hz in (150, 180, 210, 240)) < 0.02
