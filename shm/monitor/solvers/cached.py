"""A solver for the time of one piece of work: what the cache lacks is run, several at a time."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

from shm.monitor.installation import Installation
from shm.monitor.solvers.running import TimedOut, request, run
from shm.store.tables import solver_runs
from shm.structure import Structure
from shm.structure.models.solvers import Answer, Exchange
from shm.times import SECOND, now

# Of the time limit of a whole assessment. The rest is left for the limit states that need no solver.
_SHARE_OF_TIME = 0.8
# A larger file, such as the program itself, is known by its size and its time of change.
_LARGEST_HASHED = 2**24


def with_solvers(installation: Installation, structure: Structure) -> Structure:
    """The structure, ready to be assessed once: the solvers' time runs from now."""
    if not (needed := structure.solvers & installation.settings.solvers.keys()):
        return structure
    deadline = time.monotonic() + _SHARE_OF_TIME * installation.settings.time_limit / SECOND
    return structure.with_solvers({name: _Solver(installation, name, deadline) for name in needed})


class _Solver:
    def __init__(self, installation: Installation, name: str, deadline: float) -> None:
        self._state, self._directory = installation.store.state, installation.directory
        self._name, self._settings, self._deadline = name, installation.settings.solvers[name], deadline
        # A failed run is not stored, since its cause may pass, but it is not tried again within this work.
        self._failed: dict[str, str] = {}
        self._given_up: str | None = None
        self._runs = 0

    def __call__(self, exchange: Exchange, cases: Sequence[Mapping[str, float]]) -> list[Answer]:
        requests = [request(exchange, case) for case in cases]
        keys = [hashlib.sha256((self._identity + told).encode()).hexdigest() for told in requests]
        with self._state.read() as connection:
            answers: dict[str, Answer] = solver_runs.known(connection, set(keys)) | self._failed
        missing = {key: told for key, told in zip(keys, requests, strict=True) if key not in answers}
        if self._runs + len(missing) > self._settings.most_runs:
            raise ValueError(
                f"This needs more than {self._settings.most_runs} new runs of the solver {self._name}. "
                "Use the method auto, or raise its most_runs in the settings."
            )
        self._runs += len(missing)
        outputs = [name for name, _ in exchange.outputs]
        with ThreadPoolExecutor(self._settings.parallel) as pool:
            try:
                found = pool.map(lambda key: self._run(key, missing[key], outputs), missing)
                answers |= dict(zip(missing, found, strict=True))
            finally:
                pool.shutdown(cancel_futures=True)
        return [answers[key] for key in keys]

    def _run(self, key: str, told: str, outputs: Sequence[str]) -> Answer:
        own, left = self._settings.time_limit / SECOND, self._deadline - time.monotonic()
        try:
            if self._given_up or left <= 0:
                raise TimedOut
            answer = run(self._command, self._environment, told, outputs, min(own, left))
        except TimedOut:
            self._given_up = self._given_up or (
                f"The solver {self._name} did not answer within its time limit of {own:g} s, and was ended."
                if own < left
                else f"The solver {self._name} has used up the time_limit of the settings. Its runs so far are kept, "
                "so the next attempt gets further."
            )
            raise ValueError(self._given_up) from None
        except OSError as error:
            raise ValueError(f"The solver {self._name} cannot be run: {error.strerror}.") from None
        if isinstance(answer, str):
            self._failed[key] = answer
        else:
            with self._state.write() as connection:
                solver_runs.add(connection, self._name, {key: dict(answer)}, now())
        return answer

    @cached_property
    def _command(self) -> list[str]:
        """A word that names a file in the data directory becomes its full path, since a run starts elsewhere."""
        program, *words = (self._located(word) for word in self._settings.command)
        if (found := shutil.which(program, path=self._environment.get("PATH"))) is None:
            raise ValueError(
                f"The solver {self._name} is missing: {Path(program).name} is no program that can be run. "
                f"Check the command under [solvers.{self._name}] in the settings."
            )
        return [str(Path(found).absolute()), *words]

    @cached_property
    def _environment(self) -> dict[str, str]:
        """Without the service's own settings, some of which are secrets."""
        return {name: value for name, value in os.environ.items() if not name.startswith("SHM_")} | self._settings.env

    @cached_property
    def _identity(self) -> str:
        """It changes with the settings and with any file that the command names."""
        files = [
            _fingerprint(Path(word)) for word in self._command if Path(word).is_absolute() and _is_file(Path(word))
        ]
        return json.dumps([self._name, self._command, self._settings.version, self._settings.env, files])

    def _located(self, word: str) -> str:
        return str(self._directory / word) if _is_file(self._directory / word) else word


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _fingerprint(path: Path) -> str:
    status = path.stat()
    if status.st_size > _LARGEST_HASHED or not os.access(path, os.R_OK):
        return f"{status.st_size} {status.st_mtime_ns}"
    return hashlib.sha256(path.read_bytes()).hexdigest()
