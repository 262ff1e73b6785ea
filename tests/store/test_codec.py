import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shm.store import StoreError, codec

decimals = st.builds(round, st.floats(-1e6, 1e6), st.integers(0, 4)) | st.just(float("nan"))


@given(st.lists(st.floats(allow_infinity=False), min_size=1) | st.lists(decimals, min_size=1), st.data())
def test_every_value_comes_back_bit_for_bit(values, data):
    moments = st.lists(st.integers(-(2**53), 2**53), min_size=len(values), max_size=len(values), unique=True)
    times, values = np.array(sorted(data.draw(moments))), np.array(values)
    found_times, found = codec.decode(codec.encode(times, values))
    assert found_times.tolist() == times.tolist()
    assert list(map(repr, found.tolist())) == list(map(repr, values.tolist()))


def test_a_block_of_a_later_format_is_refused():
    with pytest.raises(StoreError, match="newer version"):
        codec.decode(b"\x02" + codec.encode(np.array([1]), np.array([1.0]))[1:])
