"""Every link, command and example on the manual's other pages."""

import json
import re
import shlex
import shutil
import tomllib
from contextlib import chdir

import jsonschema_rs
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from shm.cli.app import build_app
from shm.cli.demo.sensors import example_bridges
from shm.examples import example_names, example_text
from shm.monitor import Installation, work
from shm.monitor.definitions import apply_definition
from shm.monitor.intake import Intake
from shm.monitor.settings import Settings
from shm.structure.json_schema import json_schema
from shm.times import DAY, now
from tests.docs.pages import PAGES, PROJECT, blocks_of, name_of

APP = build_app()
REFERENCE = [page for page in PAGES if page.parent.name != "guides"]
FOLLOWED_IN_A_SHELL = ("api.md", "mqtt.md")
# These change the machine or make this very environment, and are not run.
SET_UP = re.compile(r"(sudo|pip|make|docker|dask|cd|\./prepare\.sh|\.) ")
# These never end, or need an outside program. Their own tests run them, and here only their options are checked.
ONLY_PARSED = re.compile(r"shm (serve|doctor)|fe\.toml --data")
# In place of what stands for the reader's own, and of a model that takes many seconds.
OWN = {"FILE|ID": "mill-road", "/mnt/backup/": "", "/var/lib/": "", "--example concerto": "--example steel-detail"}


def pages_with(language, but=()):
    found = [page for page in REFERENCE if any(block.language == language for block in blocks_of(page))]
    found = [page for page in found if page.name not in but]
    return pytest.mark.parametrize("page", found, ids=name_of)


def anchors_of(page):
    titles = re.findall(r"(?m)^#+ (.*)$", re.sub(r"(?ms)^```.*?^```$", "", page.read_text()))
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_named_files_lead_somewhere(page):
    text = re.sub(r"(?ms)^```.*?^```$", "", page.read_text())
    broken = []
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{file}#{anchor}")
    named = re.findall(r"\b(?<![/.])(?:shm|ingest|alerts|tests|deploy|benchmarks)/[\w/]+\.\w+", text)
    assert broken + [name for name in named if not (PROJECT / name).exists()] == []


def test_every_page_command_and_example_is_listed():
    linked = {
        (page.parent / file).resolve() for page in PAGES for file in re.findall(r"\]\(([^)#]+\.md)", page.read_text())
    }
    assert [name_of(page) for page in PAGES[1:] if page not in linked] == []
    listed = (PROJECT / "docs/commands.md").read_text()
    names = [*typer.main.get_command(APP).commands, *set(example_names()) - {"template"}]
    assert [name for name in names if not re.search(rf"`{name}[` ]", listed)] == []


@pages_with("python")
def test_python_examples_run(page):
    examples = [block.text for block in blocks_of(page) if block.language == "python"]
    for example in examples:
        exec(compile(example, name_of(page), "exec"), {})
    assert examples


@pages_with("toml")
def test_toml_examples_are_settings_or_parts_of_a_structure_file(page):
    validator = jsonschema_rs.validator_for(json_schema())
    within = {"monitor": "[variables.x]\n", "temperature": "[sensors.x]\n"}
    for block in (block for block in blocks_of(page) if block.language == "toml"):
        head = within.get(block.text.split(" ")[0])
        for text in [head + line for line in block.text.splitlines()] if head else [block.text]:
            document = json.loads(json.dumps(tomllib.loads(text), default=str))
            if document.keys() <= Settings.model_fields.keys():
                assert Settings(**document).model_fields_set == document.keys()
            else:
                assert [error.message for error in validator.iter_errors({"structure": {"id": "x"}} | document)] == []


@pytest.fixture(scope="module")
def readers_folder(tmp_path_factory):
    """What the pages take for granted: mill-road with simulated history, and some files."""
    folder = tmp_path_factory.mktemp("reader")
    bridge = next(one for one in example_bridges() if one.id == "mill-road")
    text = bridge.definition.replace("built =", 'service_life = "100 years"\nbuilt =')
    text += '[signals.stress]\nexpression = "w_mid * E"\nunit = "MPa"\n[definitions]\nE = "k / A_p"\n'
    text += '[spectra.stress]\nsignal = "stress"\ndetail = { curve = "EN 1993-1-9", category = 160 }\n'
    with Installation(folder / "shm-data") as installation:
        apply_definition(installation, text)
        Intake(installation).accept(bridge.history(now() - 95 * DAY, now()))
        work.settle(installation, "mill-road")
        work.assess_stored(installation, "mill-road")
    for name in ("mill-road.toml", "draft.toml"):
        (folder / name).write_text(text)
    (folder / "archive").mkdir()
    for number, name in enumerate(["logger.dat", *(f"archive/{day}.csv" for day in range(9))], 10):
        (folder / name).write_text(f"time,w [mm]\n2025-05-{number}T08:00:00Z,1.5\n2025-05-{number}T08:10:00Z,2.5\n")
    for seed, name in enumerate(["room", "hot", "strength", "modulus", "tests", "computed"]):
        np.savetxt(folder / f"{name}.txt", np.random.default_rng(seed).normal(40, 2, 12), "%.2f")
    return folder


@pages_with("sh", but=FOLLOWED_IN_A_SHELL)
def test_the_commands_of_a_page_run_in_their_order(page, readers_folder, tmp_path):
    blocks = blocks_of(page)
    lines = [line for block in blocks if block.language == "sh" for line in block.text.splitlines()]
    lines = [line for line in lines if line and not SET_UP.match(line)]
    assert [line for line in lines if not line.startswith("shm ")] == [], "No test runs these."
    shutil.copytree(readers_folder, tmp_path, dirs_exist_ok=True)
    if not any("init bridge.toml" in line for line in lines):
        own = [block.text for block in blocks if block.text.startswith("[structure]")]
        (tmp_path / "bridge.toml").write_text(own[0] if own else example_text("mill-road"))
    for line in lines:
        for written, real in OWN.items():
            line = line.replace(written, real)
        _, command, *arguments = shlex.split(line, comments=True)
        if ONLY_PARSED.search(line):
            assert typer.main.get_command(APP).commands[command].make_context(command, arguments).params
            continue
        with chdir(tmp_path):
            result = CliRunner().invoke(APP, [command, *arguments], catch_exceptions=False)
        assert result.exit_code == 0, f"{line}\n{result.output}"
