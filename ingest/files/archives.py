"""The files in folders and archives, one at a time."""

import gzip
import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ingest.files.formats.workbook import is_workbook
from ingest.files.model import FileError

MAX_DEPTH = 4
MAX_MEMBERS = 100_000
MAX_UNPACKED_BYTES = 64 * 2**30
# Logger files pack to between a third and a fiftieth.
MAX_RATIO = 200
ALWAYS_UNPACKED_BYTES = 64 * 2**20

_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_CLUTTER = re.compile(r"(^|/)(\.(?!\.?/)|~\$|__MACOSX/|Thumbs\.db$|desktop\.ini$)|\.tdms_index$")


@dataclass(frozen=True)
class Member:
    """`path` is valid until the next member is asked for. With a `problem`, there is nothing to read."""

    name: str
    path: Path
    named: bool  # By the user, rather than found in a folder or among others in an archive.
    problem: str | None = None


@dataclass
class _Allowance:
    bytes: int
    members: int = MAX_MEMBERS


def allowed_bytes(size: int) -> int:
    """What a file of this size may unpack to."""
    return min(max(MAX_RATIO * size, ALWAYS_UNPACKED_BYTES), MAX_UNPACKED_BYTES)


def files_in(folder: Path) -> list[Path]:
    """In the order of their names, without what operating systems and editors leave behind."""
    found = [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]
    return sorted(path for path in found if not _CLUTTER.search(path.relative_to(folder).as_posix()) and path.is_file())


def members(paths: Iterable[Path]) -> Iterator[Member]:
    for path in paths:
        for file in files_in(path) if path.is_dir() else [path]:
            yield from members_of(Member(str(file), file, file is path))


def members_of(file: Member) -> Iterator[Member]:
    try:
        if file.path.exists() and not file.path.is_file():
            raise FileError("This is not a regular file, and it has to be read twice. Save it first.")
        size = file.path.stat().st_size
        yield from _unpacked(file, _Allowance(allowed_bytes(size)), 0)
    except FileError as error:
        yield Member(file.name, file.path, file.named, str(error))
    except (*_DAMAGE, RuntimeError) as error:
        cause = getattr(error, "strerror", None)
        problem = f"{cause}." if cause else f"The archive is damaged, cut short or encrypted ({str(error)[:100]})."
        yield Member(file.name, file.path, file.named, problem)


def _unpacked(file: Member, allowance: _Allowance, depth: int) -> Iterator[Member]:
    packed = False
    for name, content, alone in _contents(file.path):
        packed = True
        allowance.members -= 1
        if depth >= MAX_DEPTH or allowance.members < 0:
            raise FileError(f"An archive may hold {MAX_MEMBERS:,} files, {MAX_DEPTH} archives deep. Unpack it first.")
        with tempfile.TemporaryDirectory(prefix="shm-") as scratch:
            # The name in the archive is only shown, never used as a path.
            inner = Member(f"{file.name}/{name}" if name else file.name, Path(scratch, "member"), file.named and alone)
            with content, inner.path.open("wb") as target:
                while piece := content.read(2**20):
                    allowance.bytes -= target.write(piece)
                    if allowance.bytes < 0:
                        raise FileError(
                            f"The archive unpacks to more than {MAX_RATIO} times its size, or more than"
                            f" {MAX_UNPACKED_BYTES // 2**30} GiB. If that is right, unpack it first."
                        )
            yield from _unpacked(inner, allowance, depth + 1)
    if not packed:
        yield file


def _contents(path: Path) -> Iterator[tuple[str, IO[bytes] | gzip.GzipFile, bool]]:
    with path.open("rb") as file:
        start = file.read(262)
    if start.startswith(b"\x1f\x8b"):
        yield "", gzip.GzipFile(path), True
    elif start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            entries = [
                one for one in archive.infolist() if one.filename[-1:] != "/" and not _CLUTTER.search(one.filename)
            ]
            for entry in [] if is_workbook(archive) else sorted(entries, key=lambda one: one.filename):
                yield entry.filename, archive.open(entry), len(entries) == 1
    elif start[257:] == b"ustar":
        with tarfile.open(path, "r:") as bundle:
            for part in bundle:
                if part.isreg() and not _CLUTTER.search(part.name) and (content := bundle.extractfile(part)):
                    yield part.name, content, False
