"""One run of a solver: its request, its process and its answer."""

import json
import math
import os
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from shm.structure.models.solvers import Answer, Exchange

FORMAT = 1
_LONGEST_ANSWER = 2**20
_QUOTED = 200
# The shell leaves a watcher in the run's own process group. When our end of the pipe closes, however we end, the
# watcher ends the group, and so whatever the program has started.
_GUARDED = ["/bin/sh", "-c", 'exec 3<&0; (read _ <&3; kill -9 0) & exec "$@" <input.json 3<&-', "solver"]


class TimedOut(Exception):
    """The run passed its time limit, and was ended."""


def request(exchange: Exchange, inputs: Mapping[str, float]) -> str:
    units, outputs = dict(exchange.inputs), dict(exchange.outputs)
    return json.dumps({"format": FORMAT, "model": exchange.model, "inputs": inputs, "units": units, "outputs": outputs})


def run(
    command: Sequence[str], environment: Mapping[str, str], told: str, outputs: Sequence[str], limit: float
) -> Answer:
    """In a directory of its own, which is removed afterwards. `limit` is in seconds."""
    with tempfile.TemporaryDirectory(prefix="shm-solver-", ignore_cleanup_errors=True) as name:
        directory = Path(name)
        (directory / "input.json").write_text(told + "\n", encoding="utf-8")
        with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as errors:
            with subprocess.Popen(
                [*_GUARDED, *command],
                cwd=directory,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=printed,
                stderr=errors,
                start_new_session=True,
            ) as process:
                try:
                    status = process.wait(limit)
                except subprocess.TimeoutExpired:
                    raise TimedOut from None
                finally:
                    with suppress(ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)
            output, complaints = _tail(printed.fileno()), _tail(errors.fileno())
        if status:
            ending = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
            said = " ".join(" ".join((complaints or output).splitlines()[-3:]).split())[-_QUOTED:]
            return f"It {ending}: {said!r}." if said else f"It {ending}."
        if (answer := directory / "output.json").is_file():
            with answer.open("rb") as file:
                return _answer(file.read(_LONGEST_ANSWER), outputs, "wrote to output.json")
        return _answer(output.rpartition("\n")[2].encode(), outputs, "printed as its last line")


def _tail(descriptor: int) -> str:
    tail = os.pread(descriptor, _LONGEST_ANSWER, max(os.fstat(descriptor).st_size - _LONGEST_ANSWER, 0))
    return tail.decode(errors="replace").strip()


def _answer(content: bytes, outputs: Sequence[str], how: str) -> Answer:
    try:
        found = json.loads(content, parse_int=float)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        return f"What it {how} is no JSON object: {content[:_QUOTED].decode(errors='replace')!r}."
    for name in outputs:
        if name not in found:
            return f"What it {how} has no '{name}'."
        if found[name] is not None and not (type(found[name]) is float and math.isfinite(found[name])):
            return f"Its '{name}' is no finite number: {found[name]!r:.{_QUOTED}}."
    return {name: found[name] for name in outputs}
