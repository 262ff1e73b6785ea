"""One file that holds the embedded stores and the settings as they were at one moment."""

import json
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from shm.store import belonging, sqlite_file
from shm.store.blocks import SqliteBlocks
from shm.store.errors import StoreError, written_by_newer_version
from shm.store.journal import Journal
from shm.store.state import SqliteState
from shm.times import iso, now

FORMAT = 1
_OPEN: dict[str, Callable[[Path], Journal | SqliteBlocks | SqliteState]] = {
    belonging.JOURNAL_FILE: lambda path: Journal(path, 0),
    belonging.READINGS_FILE: SqliteBlocks,
    belonging.STATE_FILE: SqliteState,
}
STORES = tuple(_OPEN)
SETTINGS = "shm.toml"
_MANIFEST = "manifest.json"


def embedded(readings: str | None, state: str | None) -> list[str]:
    """The stores that lie in the data directory, under these settings."""
    on_servers = {belonging.READINGS_FILE: readings, belonging.STATE_FILE: state}
    return [name for name in STORES if not on_servers.get(name)]


def back_up(directory: Path, file: Path, stores: Sequence[str] = STORES) -> dict[str, Any]:
    """The file appears only once it is whole, and only its owner can read it. Return its manifest."""
    if file.is_dir() or not file.parent.is_dir():
        raise StoreError(f"Cannot write {file}. Name a file in a directory that exists.")
    if file.exists() and not _is_backup(file):
        raise StoreError(f"{file} exists and is not a backup, so it is left alone. Choose another name.")
    with tempfile.TemporaryDirectory(prefix=".shm-backup-", dir=file.parent) as place:
        scratch = Path(place)
        try:
            with _one_moment(directory, stores) as views:
                manifest = {
                    "bridge-shm backup": FORMAT,
                    "version": version("bridge-shm"),
                    "taken_at": iso(now()),
                    "stores": list(stores),
                }
                for name, view in views.items():
                    with closing(sqlite3.connect(scratch / name)) as copy:
                        view.backup(copy)
        except sqlite3.DatabaseError as error:
            raise StoreError(
                f"The backup failed: {error}. It needs room for twice the data in {file.parent}."
            ) from None
        with (scratch / "whole").open("wb") as output:
            os.fchmod(output.fileno(), 0o600)
            with zipfile.ZipFile(
                output, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
            ) as archive:
                archive.writestr(_MANIFEST, json.dumps(manifest))
                for name in stores:
                    _check(scratch / name, directory / name)
                    archive.write(scratch / name, name)
                    (scratch / name).unlink()
                if (directory / SETTINGS).is_file():
                    archive.write(directory / SETTINGS, SETTINGS)
            output.flush()
            os.fsync(output.fileno())
        (scratch / "whole").replace(file)
    _flush(file.parent)
    return manifest


def restore(file: Path, directory: Path) -> dict[str, Any]:
    """Into a directory that holds no store. Settings that are there already stay. Return the manifest."""
    manifest = _manifest(file)
    stores = [name for name in STORES if name in manifest["stores"]]
    with belonging.use(directory, alone=True), tempfile.TemporaryDirectory(prefix=".restore-", dir=directory) as place:
        if any((directory / f"{name}{suffix}").exists() for name in STORES for suffix in ("", "-wal")):
            raise StoreError(f"{directory} holds data, which is left alone. Restore into a new directory with --data.")
        scratch = Path(place)
        try:
            with zipfile.ZipFile(file) as archive:
                settings = [SETTINGS] if SETTINGS in archive.namelist() and not (directory / SETTINGS).exists() else []
                for name in (*settings, *stores):
                    with archive.open(name) as packed, (scratch / name).open("wb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
        except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, NotImplementedError, RuntimeError):
            raise StoreError(f"{file} is damaged, and nothing was restored. Take another backup.") from None
        for name in stores:
            _check(scratch / name, file)
            try:
                _OPEN[name](scratch / name).close()
            except StoreError as error:
                raise StoreError(str(error).replace(str(scratch), str(file))) from None
        for name in settings:
            (scratch / name).chmod(0o600)
        # The state last: without it, a restore that was cut short is refused and not taken for a whole one.
        for name in (*settings, *stores):
            _flush(scratch / name)
            (scratch / name).replace(directory / name)
        _flush(directory)
    return manifest


@contextmanager
def _one_moment(directory: Path, stores: Sequence[str]) -> Iterator[dict[str, sqlite3.Connection]]:
    """Writers are held up only while the views are opened. The stores then stand as they would after a crash."""
    with ExitStack() as opened:
        views = {name: opened.enter_context(closing(sqlite_file.connect(directory / name))) for name in stores}
        with ExitStack() as paused:
            for name in reversed(stores):
                paused.enter_context(closing(sqlite_file.connect(directory / name))).execute("BEGIN IMMEDIATE")
            for view in views.values():
                view.execute("BEGIN")
                view.execute("SELECT count(*) FROM sqlite_schema").fetchall()
        yield views


def _check(path: Path, shown: Path) -> None:
    try:
        with closing(sqlite3.connect(path)) as connection:
            verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        raise StoreError(f"{shown} is damaged ({' '.join(verdict.split())}). Check the disk; use an earlier backup.")


def _manifest(file: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
        newer = manifest["bridge-shm backup"] > FORMAT
        if not newer and belonging.JOURNAL_FILE not in manifest["stores"]:
            raise KeyError(belonging.JOURNAL_FILE)
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError, RuntimeError):
        raise _NotABackup(f"{file} is not a whole backup of bridge-shm. Name a file that `shm backup` wrote.") from None
    if newer:
        raise written_by_newer_version(file)
    return manifest


class _NotABackup(StoreError):
    pass


def _is_backup(file: Path) -> bool:
    # An empty file is what mktemp leaves.
    if file.is_file() and not file.stat().st_size:
        return True
    try:
        return file.is_file() and bool(_manifest(file))
    except _NotABackup:
        return False


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
