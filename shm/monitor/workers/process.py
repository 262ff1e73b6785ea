"""The program of a worker: calls what it is sent, until the process that started it has gone."""

import gc
import os
import pickle
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from pathlib import Path

from shm.errors import InputError, InternalError, is_bad_input

# Readings and their alerts come first where cores are few.
_NICENESS = 10


def main(descriptor: int, directory: Path) -> None:
    threading.Thread(target=_end_when_orphaned, daemon=True).start()
    os.nice(_NICENESS)
    # As in the command itself: what the imports make stays, and need not be walked through again and again.
    gc.set_threshold(50_000)
    from shm.monitor.installation import Installation

    connection = Connection(descriptor)
    installation = None
    while True:
        try:
            call = connection.recv_bytes()
        except (EOFError, OSError):
            return
        try:
            function, arguments, settings = pickle.loads(call)
            installation = installation or Installation(directory, settings)
            answer = pickle.dumps((True, function(installation, *arguments)))
        except Exception as error:
            answer = pickle.dumps((False, _portable(error)))
        connection.send_bytes(answer)


def _portable(error: Exception) -> Exception:
    """The error with its traceback as a note, or its text alone if it would not survive the journey."""
    origin = "".join(traceback.format_exception(error))
    # Only its traceback says whether such an error is bad input, and a traceback cannot be pickled.
    if isinstance(error, ValueError) and not isinstance(error, InputError):
        error = (InputError if is_bad_input(error) else InternalError)(str(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = (InputError if isinstance(error, InputError) else RuntimeError)(str(error))
    error.add_note(f"In the worker:\n{origin}")
    return error


def _end_when_orphaned() -> None:
    # The input ends when the parent does, however that happens.
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
