"""The package as a user gets it: in a fresh environment, far from this checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import system_program

PROJECT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False, **options)
    assert done.returncode == 0, f"{done.stdout}\n{done.stderr}"
    return done


def wheel(source):
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", source.parent / "dist", source)
    return next((source.parent / "dist").glob("bridge_shm-*.whl"))


def git_url(source):
    git = [system_program("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Copy"]):
        run(*git, *arguments)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaged", [wheel, git_url])
def test_the_demo_tells_its_whole_story(tmp_path, packaged):
    source, environment = tmp_path / "source", tmp_path / "environment"
    for name in ("shm", "ingest", "alerts"):
        shutil.copytree(PROJECT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(PROJECT / name, source)
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        environment / "bin/python",
        "install",
        "--quiet",
        "--no-compile",
    ]
    run(*install, "--constraint", PROJECT / "constraints.txt", packaged(source))
    shutil.rmtree(source)

    (tmp_path / "elsewhere").mkdir()
    demo = run(environment / "bin/shm", "demo", "--once", "--port", "0", cwd=tmp_path / "elsewhere")
    assert demo.stderr == ""
    for told in ("simulated", "/sign-in#", "Monitoring replaces", "w_mid is", "tendon_stress is", "BELOW TARGET"):
        assert told in demo.stdout
    assert not any((tmp_path / "elsewhere").iterdir())
    shutil.rmtree(environment)
