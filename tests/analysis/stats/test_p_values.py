import pytest

from rtgamma.analysis.stats.p_values import p_rounded, p_text


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.0, "p < 0.001"),
        (0.00099, "p < 0.001"),
        (0.001, "p = 0.0010"),
        (0.00962, "p = 0.0096"),
        (0.5, "p = 0.50"),
        (1, "p = 1.0"),
    ],
)
def test_p_is_written_with_two_digits(p, text):
    assert p_text(p) == text


def test_a_small_p_keeps_its_size_when_rounded():
    assert p_rounded(1.23456e-40) == 1.23e-40
