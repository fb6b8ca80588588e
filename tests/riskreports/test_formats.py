from datetime import UTC, datetime
from decimal import Decimal

import pytest

from riskreports import formats


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (formats.percent, 0.03256, "3.26%"),
        (formats.percent, float("nan"), formats.MISSING),
        (formats.change, 0.01, "+1.00%"),
        (formats.change, -0.01, f"{formats.MINUS}1.00%"),
        (formats.change, -1e-9, "0.00%"),
        (formats.level, Decimal("0.9950"), "99.5%"),
        (formats.p_value, 1e-9, "<0.001"),
        (formats.rupiah, -1234567.4, f"{formats.MINUS}Rp1,234,567"),
        (formats.short_rupiah, 2_345_678_901, "Rp2.35\N{NO-BREAK SPACE}bn"),
        (formats.short_rupiah, None, formats.MISSING),
        (formats.moment, datetime(2025, 2, 21, 18, 5, tzinfo=UTC), "22 Feb 2025 01:05 WIB"),
        (formats.duration, 119.7, "2 min 00 s"),
    ],
)
def test_a_figure_is_written_with_its_sign_and_unit(write, value, text):
    assert write(value) == text
