import pytest

from patrol_dsl.integers import read_integer, written


@pytest.mark.parametrize("digits", [5, 700, 7000, 300_001])
def test_long_integers_are_written_and_read_digit_for_digit(digits):
    sevens = 7 * (10**digits - 1) // 9
    assert (written(-sevens), written(10**digits)) == ("-" + "7" * digits, "1" + "0" * digits)
    assert read_integer("7" * digits) == sevens
