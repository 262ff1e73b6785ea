"""The real command, in a process of its own."""

import json
import subprocess
import sys

SHM = [sys.executable, "-m", "shm"]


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
