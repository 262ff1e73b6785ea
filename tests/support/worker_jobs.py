"""Jobs that a worker process can import."""

import os
import threading

import numpy as np

from shm.times import parse_time


def process_id(installation):
    return os.getpid()


def refuse(installation):
    raise ValueError("no good")


def read_a_wrong_time(installation):
    parse_time("noon")


def add_unequal_arrays(installation):
    return np.ones(2) + np.ones(3)


def die(installation):
    os._exit(9)


def hang(installation):
    threading.Event().wait()
