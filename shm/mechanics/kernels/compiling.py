"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A division by zero gives NaN or infinity, as in numpy, so that one sample cannot stop the others."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # Nowhere to keep the cache, as in a container with a read-only file system.
        return numba.njit(nogil=True, error_model="numpy")(function)
