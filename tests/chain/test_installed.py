"""The package as a user gets it: in a fresh environment, far from this checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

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


def dependencies(package, extras, found):
    """All that pip would install with a package, each in a version that is allowed."""
    for needed in map(Requirement, package.requires or ()):
        if needed.marker is None or any(needed.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            present = distribution(needed.name)
            assert needed.specifier.contains(present.version, prereleases=True), needed
            if (key := (present.name, frozenset(needed.extras))) not in found:
                found[key] = present
                dependencies(present, needed.extras, found)
    return found


def link_dependencies(installed):
    """`make install` has fetched and compiled them already. Only the declared ones can be imported."""
    ours = Distribution.at(next(installed.glob("bridge_shm-*.dist-info")))
    for package in dependencies(ours, (), {}).values():
        # A program, such as the broker, lies outside site-packages.
        entries = {file if file.parts[0] == ".." else file.parts[0] for file in package.files} - {"__pycache__"}
        for entry in entries:
            if not (link := Path(os.path.normpath(installed / entry))).exists():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(package.locate_file(entry))


def test_a_wheel_and_a_git_url_install_the_same_files_and_their_demo_tells_its_whole_story(tmp_path):
    source, environment = tmp_path / "source", tmp_path / "environment"
    for name in ("shm", "ingest", "alerts"):
        shutil.copytree(PROJECT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(PROJECT / name, source)
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    python = environment / "bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", git_url(source))
    installed = next(environment.glob("lib/python*/site-packages"))
    with zipfile.ZipFile(wheel(source)) as built:
        names = [name for name in built.namelist() if not name.endswith("RECORD")]
        assert len(names) > 300
        assert [name for name in names if built.read(name) != (installed / name).read_bytes()] == []
    shutil.rmtree(source)
    link_dependencies(installed)
    assert [name for name in ("numpy", "pytest", "psycopg", "dask") if (installed / name).exists()] == ["numpy"]

    (tmp_path / "elsewhere").mkdir()
    demo = run(environment / "bin/shm", "demo", "--once", "--port", "0", cwd=tmp_path / "elsewhere")
    assert demo.stderr == ""
    for told in ("simulated", "/sign-in#", "Monitoring replaces", "w_mid is", "tendon_stress is", "BELOW TARGET"):
        assert told in demo.stdout
    assert not any((tmp_path / "elsewhere").iterdir())
