import pytest

from rtgamma.core.timing import StimulusTiming


@pytest.mark.parametrize(
    ("known", "verdict"),
    [
        ({}, "unknown"),
        ({"clock": "good"}, "unknown"),
        ({"jitter_ms": 0.5}, "good"),
        ({"jitter_ms": 10.0, "stage": "good"}, "poor"),
        ({"jitter_ms": 10.0, "trigger": "Status"}, "poor"),
        ({"jitter_ms": 10.0, "clock": "poor", "sensor": "AUX"}, "good"),
        ({"jitter_ms": 0.5, "clock": "poor"}, "poor"),
        ({"stage": "good", "clock": "good"}, "good"),
        ({"stage": "good", "clock": "marginal"}, "unknown"),
        ({"stage": "degraded", "clock": "good"}, "poor"),
        ({"trigger": "Status", "clock": "poor"}, "good"),
    ],
)
def test_timing_is_good_only_where_something_shows_it(known, verdict):
    assert StimulusTiming(**known).verdict == verdict
