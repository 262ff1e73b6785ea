from zoneinfo import ZoneInfo

import pytest

from shm.times import SECOND, parse_time


@pytest.mark.parametrize("text", ["2025-05-06", "20250506", "2025-05-06 00:00", " 2025-05-05T22:00:00Z "])
def test_a_time_without_an_offset_is_in_the_zone(text):
    assert parse_time(text, ZoneInfo("Europe/Berlin")) == 1_746_482_400 * SECOND


@pytest.mark.parametrize("text", ["1701011200000", "2025-05-06+02:00", "06.05.2025", ""])
def test_what_only_looks_like_an_iso_time_is_refused(text):
    with pytest.raises(ValueError, match="is not a time"):
        parse_time(text)
