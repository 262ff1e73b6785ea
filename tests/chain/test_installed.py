"""The package as a user gets it: in a fresh environment, far from this checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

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


def test_a_wheel_and_a_git_url_install_the_same_files_and_their_demo_tells_its_whole_story(tmp_path):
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
    run(*install, "--constraint", PROJECT / "constraints.txt", git_url(source))
    installed = next(environment.glob("lib/python*/site-packages"))
    with zipfile.ZipFile(wheel(source)) as built:
        names = [name for name in built.namelist() if not name.endswith("RECORD")]
        assert len(names) > 300
        assert [name for name in names if built.read(name) != (installed / name).read_bytes()] == []
    shutil.rmtree(source)

    (tmp_path / "elsewhere").mkdir()
    demo = run(environment / "bin/shm", "demo", "--once", "--port", "0", cwd=tmp_path / "elsewhere")
    assert demo.stderr == ""
    for told in ("simulated", "/sign-in#", "Monitoring replaces", "w_mid is", "tendon_stress is", "BELOW TARGET"):
        assert told in demo.stdout
    assert not any((tmp_path / "elsewhere").iterdir())
    shutil.rmtree(environment)
