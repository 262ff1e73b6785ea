"""How the kernels are compiled and run."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

from shm.mechanics.values import Floats

_THREADS = min(os.cpu_count() or 1, 4)
# Fewer are done before a thread has started.
_LEAST_SAMPLES = 100


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A division by zero gives NaN or infinity, as in numpy, so that one sample cannot stop the others."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # Nowhere to keep the cache, as in a container with a read-only file system.
        return numba.njit(nogil=True, error_model="numpy")(function)


def over_samples(loop: Callable[..., None], *arrays: Floats) -> None:
    """Run a kernel whose arrays all have a row for each sample. Many rows are shared out among the cores."""
    samples = len(arrays[0])
    threads = min(_THREADS, samples // _LEAST_SAMPLES)
    if threads < 2:
        return loop(*arrays)
    step = math.ceil(samples / threads)
    first, *others = ([array[start : start + step] for array in arrays] for start in range(0, samples, step))
    # A pool of its own each time, since one that is kept would not survive a fork.
    with ThreadPoolExecutor(len(others)) as pool:
        running = [pool.submit(loop, *part) for part in others]
        loop(*first)
        for one in running:
            one.result()
