"""Outside solvers as real programs: small scripts that go wrong in every way, and OpenSees."""

import json
import math
import subprocess
import sys

import psutil
import pytest

from shm.assessment import assess
from shm.examples import example_text
from shm.mechanics import Bar, Beam, Concrete, PointLoad, Section, Steel, Supports, Tee, Tendon
from shm.monitor import Installation
from shm.monitor.solvers import with_solvers
from shm.structure import StructureError, load_structure
from tests.support import run_shm, shm_json, wait_for

FILE = """
[structure]
id = "b"
[sensors.w]
unit = "mm"
[variables.R]
distribution = "normal"
mean = 420
std = 20
unit = "kN"
[variables.P]
distribution = "normal"
mean = 150
std = 45
unit = "kN"
[models.fe]
kind = "solver"
solver = "mine"
inputs = { r = { value = "R", unit = "MN" }, p = { value = "P", unit = "N" } }
outputs = { margin = "kN", w = "m" }
[limit_states.outside]
g = "fe.margin"
[limit_states.formula]
g = "R - P"
kind = "serviceability"
"""
THRESHOLD = '[thresholds.t]\nsignal = "w"\nlimit_state = "outside"\nvariable = "P"\nresponse = "fe.w"\n'
BETA = 270 / math.hypot(20, 45)
HEAD = """
import json, os, sys, time
given = json.load(sys.stdin)["inputs"]
with open(os.environ["LOG"], "a") as log:
    log.write(f"{os.getpid()}\\n")
answer = {"margin": 1000 * given["r"] - given["p"] / 1000, "w": given["p"] / 7.4e6}
"""
ANSWER = 'print("A banner")\nprint(json.dumps(answer))'


@pytest.fixture
def solver(tmp_path):
    def install(body=ANSWER, settings="", command=(sys.executable, "-S", "solver.py")):
        (tmp_path / "solver.py").write_text(HEAD + body)
        log = json.dumps(str(tmp_path / "log"))
        (tmp_path / "shm.toml").write_text(
            f"[solvers.mine]\ncommand = {json.dumps(command)}\nenv.LOG = {log}\n{settings}"
        )

    return install


def assessed(directory, text=FILE, method="auto"):
    with Installation(directory) as installation:
        return assess(with_solvers(installation, load_structure(text)), method=method)


def runs(directory):
    return [int(line) for line in (directory / "log").read_text().split()]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_auto_takes_few_runs_and_repeats_none_until_the_program_changes(tmp_path, solver):
    solver()
    found = assessed(tmp_path).limit_states["outside"].reliability
    assert (found.method, found.beta) == ("response-surface", pytest.approx(BETA, abs=1e-4))
    assert (count := len(runs(tmp_path))) < 40
    assert assessed(tmp_path).limit_states["outside"].beta == found.beta
    assert len(runs(tmp_path)) == count
    solver('answer["margin"] -= 50\nopen("output.json", "w").write(json.dumps(answer))')
    assert assessed(tmp_path).limit_states["outside"].beta == pytest.approx(220 / math.hypot(20, 45), abs=1e-4)


def test_a_stored_structure_gets_its_beta_and_thresholds_from_the_solver(tmp_path, solver):
    solver()
    (path := tmp_path / "b.toml").write_text(FILE + THRESHOLD)
    run_shm("apply", path, data=tmp_path)
    result = shm_json("assess", "b", data=tmp_path)
    assert result["limit_states"]["outside"]["beta"] == pytest.approx(BETA, abs=1e-4)
    assert [result["thresholds"]["t"][key] for key in ("warning", "alarm")] == pytest.approx([22.536, 44.054], abs=0.02)


def test_runs_go_side_by_side(tmp_path, solver):
    solver('while len(open(os.environ["LOG"]).readlines()) < 3: time.sleep(0.01)\n' + ANSWER, "parallel = 3")
    assert assessed(tmp_path).limit_states["outside"].status == "ok"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (ANSWER + '\nsys.exit("no licence")', "status 1: 'no licence'"),
        ("os.kill(os.getpid(), 9)", "signal 9"),
        ('print("Lorem ipsum")', "no JSON object: 'Lorem ipsum'"),
        ("pass", "no JSON object"),
        ("sys.stdout.buffer.write(bytes(range(256)))", "no JSON object"),
        ("print({})", "no 'margin'"),
        ('answer["margin"] = float("nan")\n' + ANSWER, "no finite number"),
        ('answer["margin"] = "12"\n' + ANSWER, "no finite number"),
        ('answer["margin"] = True\n' + ANSWER, "no finite number"),
        ('assert given["p"] < 250_000\n' + ANSWER, "AssertionError"),
        ('assert answer["margin"] > 30\n' + ANSWER, "AssertionError"),
    ],
)
def test_a_run_that_fails_is_neither_safe_nor_failed(tmp_path, solver, body, words):
    solver(body)
    states = assessed(tmp_path).limit_states
    assert states["outside"].status == "undetermined"
    assert "solver mine" in states["outside"].reliability.warnings[0]
    assert words in states["outside"].reliability.warnings[0]
    assert states["formula"].beta == pytest.approx(BETA, abs=1e-4)


def test_sampling_stops_at_the_first_crash_and_at_the_allowed_runs(tmp_path, solver):
    solver("sys.exit(3)")
    assert "status 3" in assessed(tmp_path, method="form").limit_states["outside"].reliability.warnings[0]
    solver(settings="most_runs = 100")
    assert "most_runs" in assessed(tmp_path, method="mc").limit_states["outside"].reliability.warnings[0]


def test_a_solver_that_hangs_is_ended_with_its_children_and_not_asked_again(tmp_path, solver):
    solver(
        'if not os.fork(): open(os.environ["LOG"], "a").write(f"{os.getpid()}\\n")\ntime.sleep(60)',
        'time_limit = "1 s"',
    )
    result = assessed(tmp_path, FILE + THRESHOLD)
    assert (
        "solver mine did not answer within its time limit of 1 s"
        in result.limit_states["outside"].reliability.warnings[0]
    )
    assert result.thresholds["t"].alarm is None
    assert result.limit_states["formula"].status == "ok"
    assert len(runs(tmp_path)) <= 4
    wait_for(lambda: not any(map(alive, runs(tmp_path))))


def test_a_solver_does_not_outlive_the_command(tmp_path, solver):
    solver("time.sleep(60)")
    (path := tmp_path / "b.toml").write_text(FILE)
    with subprocess.Popen([sys.executable, "-m", "shm", "assess", path, "--data", tmp_path]) as command:
        wait_for(lambda: (tmp_path / "log").exists() and runs(tmp_path))
        command.kill()
    wait_for(lambda: not any(map(alive, runs(tmp_path))))


def test_a_missing_solver_is_named(tmp_path, solver):
    assert "[solvers.mine]" in assessed(tmp_path).limit_states["outside"].reliability.warnings[0]
    solver(command=["no-such-program"])
    assert "mine is missing: no-such-program" in assessed(tmp_path).limit_states["outside"].reliability.warnings[0]


def test_a_structure_file_cannot_hold_a_command():
    with pytest.raises(StructureError, match="Unknown key 'command'"):
        load_structure(FILE.replace('solver = "mine"', 'solver = "mine"\ncommand = ["ls"]'))


@pytest.mark.parametrize("spans", [1, 2])
def test_beams_agree_with_opensees_up_to_near_failure(tmp_path, spans):
    if subprocess.run(
        [sys.executable, "-c", "import openseespy.opensees"], capture_output=True, check=False
    ).returncode:
        pytest.skip("OpenSeesPy cannot be imported. It needs Debian's libblas3 and liblapack3.")
    command = json.dumps([sys.executable, "-m", "shm.examples.opensees_beam"])
    (tmp_path / "shm.toml").write_text(f"[solvers.opensees]\ncommand = {command}")
    bars, strand = Steel(560.0, 1.08 * 560), Steel(0.9 * 1836, 1836.0, 195_000.0, 0.02)
    layers, tendons = (Bar(1890, 750, bars), Bar(1130, 50, bars)), (Tendon(840, 600, strand, 8e5),)
    section = Section(Tee(1500, 800, 300, 250), Concrete(38.0, tensile_strength=0.0), layers, tendons)
    supports = Supports(13_000 * spans, tuple(13_000 * i for i in range(spans + 1)))
    beam = Beam(section, supports, tuple(PointLoad(1000.0, 6500 + 13_000 * i) for i in range(spans)))
    loads = [share * beam.load_factor() for share in (0.2, 0.6, 0.85, 0.95)]
    values = {"P": loads, "f_c": 38, "f_y": 560, "f_p": 1836, "d_p": 600}
    with Installation(tmp_path) as installation:
        structure = with_solvers(
            installation, load_structure(example_text("opensees").replace("spans = 1", f"spans = {spans}"))
        )
        assert beam.deflection(6500, loads) == pytest.approx(
            structure.compile("beam.deflection").evaluate(values), rel=0.03
        )
        assert beam.load_factor() == pytest.approx(
            structure.compile("beam.capacity", "kN").evaluate(values)[0], rel=0.03
        )
