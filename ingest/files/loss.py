"""The rule on large losses: a file that would lose many of its cells stores nothing until the user decides."""

from collections import Counter
from collections.abc import Iterable

from ingest.files.model import BadRow, Chunk, FileError

LARGEST_SHARE = 0.05
FEWEST_CELLS = 20


def is_large(rejected: int, cells: int) -> bool:
    return rejected >= FEWEST_CELLS and rejected > LARGEST_SHARE * cells


def check_loss(chunks: Iterable[Chunk]) -> None:
    """Refuse the file if too many of its cells are rejected, with the commonest cause and the option for it."""
    read = 0
    lost: Counter[str] = Counter()
    examples: dict[str, BadRow] = {}
    for chunk in chunks:
        read += sum(len(readings.times) for readings in chunk.readings)
        for row in chunk.bad:
            lost[row.remedy] += row.readings
            examples.setdefault(row.remedy, row)
    rejected = lost.total()
    if is_large(rejected, read + rejected):
        example = examples[lost.most_common(1)[0][0]]
        place = f"Line {example.line}: " if example.line else ""
        remedy = f" {example.remedy}" if example.remedy not in example.reason else ""
        raise FileError(
            f"{rejected:,} of {read + rejected:,} cells ({rejected / (read + rejected):.1%}) would be rejected, so"
            f" nothing was stored. {place}{example.reason}{remedy} To store the rest without them, give --accept-loss."
        )
