"""A text file of any size, as blocks of whole lines in UTF-8."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ingest.files.model import FileError, NoReadings

BLOCK_BYTES = 4 * 2**20
MAX_LINE_BYTES = 2**20
_HEAD_BYTES = 2 * MAX_LINE_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_BYTES = bytes(set(range(1, 32)) - set(b"\t\n\r\f\x1a"))


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_AS_WINDOWS_1252 := "ingest-windows-1252", _as_windows_1252)


@dataclass(frozen=True)
class Block:
    """`content` ends with a line feed."""

    content: bytes
    first_line: int
    lines: int
    done: float

    @cached_property
    def each_line(self) -> list[bytes]:
        return self.content.split(b"\n")[:-1]


class Text:
    def __init__(self, path: Path, encoding: str | None = None, growing: bool = False) -> None:
        self._path, self._growing = path, growing
        # What a logger appends later has not been checked, so it is not read.
        self._size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(4096)
        self._codec = _codec_of(start, encoding)
        self.encoding = self._codec.upper()
        self.open_end = False
        if self._codec == "utf-8" and len(start.translate(None, _CONTROL_BYTES)) < 0.95 * len(start):
            raise NoReadings("This is neither text nor a known format. Export it from the logger's program as text.")

    def head(self, count: int) -> list[str]:
        """At most the first `count` lines."""
        block = next(self.blocks(size=_HEAD_BYTES), None)
        return [line.decode() for line in block.content.split(b"\n", count)[:-1]] if block else []

    def blocks(self, first_line: int = 1, size: int | None = None) -> Iterator[Block]:
        line, rest = 1, b""
        for piece, done in self._pieces(size or BLOCK_BYTES):
            content = rest + piece
            if done < 1:
                # A CR at the very end may be the first half of a CR LF.
                end = max(content.rfind(b"\n"), content.rfind(b"\r", 0, -1)) + 1
                content, rest = content[:end], content[end:]
            elif self._growing:
                end = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1
                content, self.open_end = content[:end], bool(content[end:].strip(b" \t\x1a\0"))
            content = self._plain(content)
            if content and not content.endswith(b"\n"):
                content += b"\n"
            count = content.count(b"\n")
            if len(rest) > MAX_LINE_BYTES or _has_long_line(content):
                raise FileError(f"A line is longer than {MAX_LINE_BYTES:,} bytes, which is the limit.")
            if (skipped := max(first_line - line, 0)) < count:
                yield Block(content.split(b"\n", skipped)[-1], line + skipped, count - skipped, done)
            line += count

    def _pieces(self, size: int) -> Iterator[tuple[bytes, float]]:
        decoder = codecs.getincrementaldecoder(self._codec)("replace")
        with self._path.open("rb") as file:
            position = 0
            while position < self._size:
                if not (piece := file.read(min(size, self._size - position))):
                    raise FileError("The file became shorter while it was read. Import it again.")
                position += len(piece)
                if self._codec != "utf-8":
                    piece = decoder.decode(piece, position == self._size).encode(errors="replace")
                yield piece, position / self._size

    def _plain(self, content: bytes) -> bytes:
        if not content.isascii():
            try:
                content.decode()
            except UnicodeDecodeError:
                # Byte by byte, so that one such character does not garble the rest of a UTF-8 file.
                content = content.decode(errors=_AS_WINDOWS_1252).encode()
                self.encoding = "Windows-1252"
            content = content.replace(codecs.BOM_UTF8, b"")
        if b"\r" in content:
            content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        # DOS ends a file with 1A, and a logger that sets space aside ends it with zeros.
        return content.rstrip(b"\x1a\0")


def _has_long_line(content: bytes) -> bool:
    position = 0
    while position + MAX_LINE_BYTES < len(content):
        if (position := content.rfind(b"\n", position, position + MAX_LINE_BYTES + 1) + 1) == 0:
            return True
    return False


def _codec_of(start: bytes, given: str | None) -> str:
    for mark, codec in _MARKS.items():
        if start.startswith(mark):
            return codec
    if given:
        try:
            "".encode(given)
        except LookupError:
            raise FileError(f"{given!r} is not an encoding. Give --encoding one such as cp850 or cp1250.") from None
        if (codec := codecs.lookup(given).name) not in ("utf-16", "utf-32"):
            return codec
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
