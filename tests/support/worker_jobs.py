"""Jobs that a worker process can import."""

import os
import threading


def process_id(installation):
    return os.getpid()


def refuse(installation):
    raise ValueError("no good")


def die(installation):
    os._exit(9)


def hang(installation):
    threading.Event().wait()
