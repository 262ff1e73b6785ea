"""Lossless compression of a block of readings.

A block is a header (format, decimals, count) and one zstd frame. The frame holds the second differences of the times,
then the values, both as byte planes. Values that are short decimals are stored as differences of scaled integers.
"""

import struct

import numpy as np
import zstandard
from numpy.typing import NDArray

from shm.store.errors import written_by_newer_version
from shm.store.merging import Readings, Times, Values

_HEADER = struct.Struct("<BbI")
_FORMAT = 1
_NOT_DECIMAL = -1
_MOST_DECIMALS = 9


def encode(times: Times, values: Values) -> bytes:
    """Pack sorted readings so that `decode` gives every value back, bit for bit."""
    steps = _differences(_differences(times))
    decimals = _decimals(values)
    if decimals == _NOT_DECIMAL:
        body = _planes(values.astype("<f8").view("<u8"))
    else:
        missing = np.isnan(values)
        scaled = np.rint(np.where(missing, 0, values) * 10.0**decimals).astype(np.int64)
        # Integers have neither NaN nor the -0.0 that rounding a small negative value gives.
        marks = np.concatenate((missing, (values == 0) & np.signbit(values)))
        body = _planes(_zigzag(_differences(scaled))) + np.packbits(marks).tobytes()
    frame = zstandard.ZstdCompressor(level=3, write_checksum=True).compress(_planes(_zigzag(steps)) + body)
    return _HEADER.pack(_FORMAT, decimals, len(times)) + frame


def decode(block: bytes) -> Readings:
    version, decimals, count = _HEADER.unpack_from(block)
    if version != _FORMAT:
        raise written_by_newer_version("A block of readings")
    content = np.frombuffer(zstandard.decompress(block[_HEADER.size :]), np.uint8)
    times = np.cumsum(np.cumsum(_unzigzag(_words(content[: 8 * count]))))
    words = _words(content[8 * count : 16 * count])
    if decimals == _NOT_DECIMAL:
        return times, words.view("<f8")
    values = np.cumsum(_unzigzag(words)) / 10.0**decimals
    missing, negative_zero = np.unpackbits(content[16 * count :], count=2 * count).view(bool).reshape(2, count)
    values[missing] = np.nan
    values[negative_zero] = -0.0
    return times, values


def _decimals(values: Values) -> int:
    """The fewest decimal places that give every value back exactly."""
    present = values[~np.isnan(values)]
    largest = float(np.abs(present).max(initial=0))
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if largest >= 2**52 / scale:
            break
        # A few values rule out most scales cheaply.
        if all((np.rint(part * scale) / scale == part).all() for part in (present[:16], present)):
            return decimals
    return _NOT_DECIMAL


def _differences(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    steps = numbers.copy()
    steps[1:] -= numbers[:-1]
    return steps


def _zigzag(numbers: NDArray[np.int64]) -> NDArray[np.uint64]:
    return ((numbers << 1) ^ (numbers >> 63)).astype("<i8").view("<u8")


def _unzigzag(words: NDArray[np.uint64]) -> NDArray[np.int64]:
    return (words >> np.uint64(1)).view(np.int64) ^ -(words & np.uint64(1)).view(np.int64)


def _planes(words: NDArray[np.uint64]) -> bytes:
    return words.view(np.uint8).reshape(-1, 8).T.tobytes()


def _words(planes: NDArray[np.uint8]) -> NDArray[np.uint64]:
    return np.ascontiguousarray(planes.reshape(8, -1).T).view("<u8").ravel()
