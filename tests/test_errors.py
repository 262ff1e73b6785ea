import math

import numpy as np
import pytest

from ingest.instants import from_unix
from shm.errors import describe, is_bad_input, is_fault
from shm.expressions import parse
from shm.monitor.errors import not_found
from shm.reliability import distribution
from shm.structure import load_structure
from shm.times import iso, parse_time


def raised_by(call):
    with pytest.raises(Exception) as raised:
        call()
    return raised.value


def in_our_code(source):
    return lambda: exec(source, {"__name__": "shm.example", "np": np, "math": math})


@pytest.mark.parametrize(
    "call",
    [
        lambda: parse_time("2025-02-30"),
        lambda: distribution("normal", mean=1, std=-1),
        lambda: parse("1 +"),
        lambda: load_structure("[structure"),
        lambda: from_unix(1e30),
        lambda: "\ud800".encode(),
        in_our_code("try:\n raise ValueError('No.')\nexcept ValueError as error:\n raise error"),
    ],
)
def test_what_our_packages_refuse_is_bad_input_and_a_value_error(call):
    error = raised_by(call)
    assert isinstance(error, ValueError) and is_bad_input(error)
    assert describe(error) == str(error)


@pytest.mark.parametrize(
    "call",
    [
        in_our_code("np.ones(2) + np.ones(3)"),
        in_our_code("np.linalg.inv(np.zeros((2, 2)))"),
        in_our_code("np.random.default_rng(0).normal(0, -1)"),
        in_our_code("math.sqrt(-1)"),
        in_our_code("a, b = [1]"),
        in_our_code("raise ValueError(f'{max([])}')"),
        in_our_code("try:\n np.ones(0).max()\nexcept ValueError as error:\n raise error"),
        in_our_code("raise KeyError('x')"),
        lambda: iso(math.nan),
    ],
)
def test_what_a_library_or_python_raises_in_our_code_is_a_fault(call):
    error = raised_by(call)
    assert is_fault(error) and not is_bad_input(error)
    assert describe(error).startswith("An internal error occurred")


def test_a_missing_record_or_file_is_no_fault():
    assert not is_fault(not_found("sensor", "s", []))
    assert not is_fault(FileNotFoundError("bridge.toml"))
