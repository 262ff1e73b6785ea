"""The line of each key in a TOML document, which `tomllib` does not keep."""

import re
import tomllib
from collections import deque

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}'''
    r"""|'''.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|\#[^\n]*|[][{}=,.\n]|[^][{}=,.\s#"']+""",
    re.DOTALL,
)


class KeyLines:
    """Scans text that `tomllib` has already accepted."""

    def __init__(self, text: str) -> None:
        self._lines: dict[KeyPath, int] = {}
        self._last_index: dict[KeyPath, int] = {}
        self._tokens: deque[tuple[str, int]] = deque()
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")
        table: KeyPath = ()
        while self._tokens:
            if self._skip("["):
                table = self._header()
            elif not self._skip("\n"):
                self._pair(table)

    def line_of(self, path: KeyPath) -> int:
        """The line of a key or, where the key is absent, of the nearest table around it."""
        while path and path not in self._lines:
            path = path[:-1]
        return self._lines.get(path, 1)

    def _skip(self, *tokens: str) -> bool:
        found = self._tokens[0][0] in tokens
        if found:
            self._tokens.popleft()
        return found

    def _key(self, path: KeyPath) -> KeyPath:
        while True:
            token, line = self._tokens.popleft()
            path = (*path, tomllib.loads(f"key = {token}")["key"] if token[0] in "\"'" else token)
            self._lines.setdefault(path, line)
            if not self._skip("."):
                return path
            if path in self._last_index:
                path = (*path, self._last_index[path])

    def _header(self) -> KeyPath:
        line = self._tokens[0][1]
        repeated = self._skip("[")
        path = self._key(())
        if repeated:
            self._last_index[path] = self._last_index.get(path, -1) + 1
            path = (*path, self._last_index[path])
        self._lines[path] = line
        while self._skip("]"):
            pass
        return path

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table)
        self._skip("=")
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        if self._skip("{"):
            while not self._skip("}"):
                if not self._skip(",", "\n"):
                    self._pair(path)
        elif self._skip("["):
            index = 0
            while not self._skip("]"):
                if not self._skip(",", "\n"):
                    self._lines[(*path, index)] = self._tokens[0][1]
                    self._value((*path, index))
                    index += 1
        else:
            while self._tokens[0][0] not in (",", "]", "}", "\n"):
                self._tokens.popleft()
