"""Summaries and rainflow tallies as bytes. These layouts are stored, so a change needs a migration."""

import numpy as np
import zstandard
from numpy.typing import NDArray

from shm.signals.summaries import COLUMNS, Summaries
from shm.signals.tally import Classes, Tally
from shm.signals.trace import Flag

Records = NDArray[np.void]

_FLAG_BITS = 16
RECORD = np.dtype(
    [
        *((name, "<i8") for name in ("start", "end", "count", "covered", "first", "last", "gaps")),
        ("mean", "<f8"),
        *((name, "<f8") for name in ("minimum", "maximum", "flagged_minimum", "flagged_maximum")),
        *((f"time_of_{name}", "<i8") for name in ("minimum", "maximum", "flagged_minimum", "flagged_maximum")),
        ("left_out", "<i8", _FLAG_BITS),
    ]
)
_BIT_OF_REASON = {flag.reason: flag.bit_length() - 1 for flag in Flag}


def to_records(rows: Summaries) -> Records:
    records = np.zeros(len(rows), RECORD)
    for name in COLUMNS:
        records[name] = getattr(rows, name)
    for reason, counts in rows.left_out.items():
        records["left_out"][:, _BIT_OF_REASON[reason]] = counts
    return records


def from_records(records: Records) -> Summaries:
    present = records["left_out"].sum(axis=0)
    left_out = {reason: records["left_out"][:, bit] for reason, bit in _BIT_OF_REASON.items() if present[bit]}
    return Summaries(**{name: np.ascontiguousarray(records[name]) for name in COLUMNS}, left_out=left_out)


def pack_records(records: Records) -> bytes:
    return _packed(np.frombuffer(records.tobytes(), "<i8").reshape(len(records), -1).T.ravel())


def unpack_records(content: bytes) -> Records:
    return np.frombuffer(_unpacked(content).reshape(RECORD.itemsize // 8, -1).T.tobytes(), RECORD)


def pack_tally(tally: Tally) -> bytes:
    """Words of eight bytes: the number of arrays, their lengths, and the arrays."""
    whole = [tally.by_range.keys, tally.by_range_and_mean.keys, np.array([since for since, _ in tally.residues])]
    real = [np.array([tally.max_range])]
    for classes in (tally.by_range, tally.by_range_and_mean):
        real += [classes.counts, classes.range_sums, classes.mean_sums]
    real += [residue for _, residue in tally.residues]
    arrays = [*(array.astype("<i8") for array in whole), *(array.astype("<f8").view("<i8") for array in real)]
    return _packed(np.concatenate([[len(arrays), *map(len, arrays)], *arrays]).astype("<i8"))


def unpack_tally(content: bytes) -> Tally:
    words = _unpacked(content)
    head = 1 + int(words[0])
    fine_keys, coarse_keys, starts, *rest = np.split(words[head:], np.cumsum(words[1:head])[:-1])
    real = [array.view("<f8") for array in rest]
    residues = tuple(zip(starts.tolist(), real[7:], strict=True))
    return Tally(Classes(fine_keys, *real[1:4]), Classes(coarse_keys, *real[4:7]), float(real[0][0]), residues)


def _packed(words: NDArray[np.int64]) -> bytes:
    """The first bytes of all words, then the second bytes, and so on, which compresses better."""
    return zstandard.compress(np.ascontiguousarray(words).view(np.uint8).reshape(-1, 8).T.tobytes(), 1)


def _unpacked(content: bytes) -> NDArray[np.int64]:
    return np.frombuffer(np.frombuffer(zstandard.decompress(content), np.uint8).reshape(8, -1).T.tobytes(), "<i8")
