"""The real command, in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

SHM = [sys.executable, "-m", "shm"]


def with_shm_on_path(**variables):
    """The environment of a shell in which the virtual environment is active."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", **variables}


def run_shm(*arguments, data=None, status=0, **options):
    """Run `shm`, and check its exit status (unless that is None) and that it showed no traceback."""
    command = [*SHM, *map(str, arguments), *(["--data", str(data)] if data else [])]
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (None, done.returncode), f"exit status {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def shm_json(*arguments, **options):
    return json.loads(run_shm(*arguments, "--json", **options).stdout)
