"""Telling bad input and other expected errors from faults in the program."""

import dis
import logging

log = logging.getLogger(__name__)

_OWN_PACKAGES = ("shm", "ingest", "alerts")


class ExpectedError(Exception):
    """No fault in the program: its message tells people what is wrong, and needs no traceback."""


class InputError(ExpectedError, ValueError):
    """What the user gave is wrong. The message says what, where, and what to do."""


class InternalError(ValueError):
    """A `ValueError` from another process, where it was found to be a fault."""


def is_bad_input(error: BaseException) -> bool:
    """Whether an error that has been raised refuses the user's input.

    Besides `InputError`, that is any `ValueError` from a `raise` statement in our own packages, which is how the
    mathematics, `ingest` and `alerts` refuse an argument. One from inside numpy, another library or an operation of
    Python is a fault. Text that is not Unicode can only have come from outside, wherever it is noticed.
    """
    if isinstance(error, InputError | UnicodeError):
        return True
    if not isinstance(error, ValueError) or isinstance(error, InternalError) or not (origin := error.__traceback__):
        return False
    while origin.tb_next:
        origin = origin.tb_next
    frame = origin.tb_frame
    # Compiled code has no frame, so its errors seem to start in ours, but at a call or an operator.
    is_ours = frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES
    return is_ours and dis.opname[frame.f_code.co_code[origin.tb_lasti]] == "RAISE_VARARGS"


def is_fault(error: BaseException) -> bool:
    """Whether the program is to blame, and neither the input nor the machine, a store or a server."""
    return not (isinstance(error, ExpectedError | OSError) or is_bad_input(error))


def describe(error: BaseException) -> str:
    """What people are told of an error. A fault's own message would read as if it were about their input."""
    return f"An internal error occurred ({type(error).__name__}); see the log." if is_fault(error) else str(error)


def explain(error: BaseException) -> str:
    """As `describe`, and log a fault with its traceback."""
    if is_fault(error):
        log.error("This is a fault in bridge-shm. Please report it.", exc_info=error)
    return describe(error)
