"""What commands say must not look better, or other, than it is."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from shm.cli.app import build_app
from shm.monitor.definitions import apply_definition
from shm.times import HOUR, now
from tests.support.readings import Bridge

# Beta is the mean of R, just under the target of 4.7.
JUST_UNDER = """
[structure]
id = "a"
[variables]
R = { distribution = "normal", mean = 4.699, std = 1, unit = "kN" }
[limit_states.bending]
g = "R"
"""


@pytest.fixture
def shm(installation, tmp_path, monkeypatch):
    monkeypatch.setenv("SHM_DATA", str(installation.directory))
    monkeypatch.chdir(tmp_path)
    app = build_app()
    return lambda line: CliRunner().invoke(app, line, catch_exceptions=False)


@pytest.mark.parametrize("line", ["assess a.toml", "forecast a.toml --years 1", "plan a.toml bending"])
def test_a_beta_is_never_rounded_up_to_a_target_that_it_misses(shm, tmp_path, line):
    (tmp_path / "a.toml").write_text(JUST_UNDER)
    assert "4.69 " in shm(line).stdout.replace(",", " ")


def test_an_empty_list_of_alerts_is_no_all_clear_for_a_wrong_directory_or_a_filter(shm):
    assert "holds no structure" in shm("alerts list").stderr
    assert "There may be others" in shm("alerts list --kind fatigue").stdout


def test_samples_from_a_file_keep_the_unit_of_the_entry_and_a_missing_one_is_told(shm, installation, tmp_path):
    apply_definition(installation, JUST_UNDER)
    (tmp_path / "entry.toml").write_text('variable = "R"\nunit = "N"')
    (tmp_path / "samples.txt").write_text("4500\nNaN\n4900\n")
    done = shm("evidence add a --file entry.toml --samples-file samples.txt --json")
    assert json.loads(done.stdout)["result"] == "4500, 4900 N"
    assert "line 2 has no result" in done.stderr


def test_the_values_of_an_alternative_that_governs_are_shown(shm, installation, tmp_path):
    text = """
[sensors.tendon]
interval = "1 h"
uncertainty = 10
[variables.P_v]
distribution = "normal"
mean = 500
std = 40
monitor = { signal = "tendon", model = "level" }
[limit_states.slack]
g = "P_v - 350"
[limit_states.taut]
g = "570 - P_v"
[[evidence]]
variable = "P_v"
value = 375
uncertainty = 30
"""
    Bridge(installation, text).feed("tendon", now() - np.arange(48, 0, -1) * HOUR, 520 + np.tile([0.1, -0.1], 24))
    # N(500, 40) and a measurement of 375 ± 30 give N(420, 24), which is the worse for one limit state only.
    printed = " ".join(shm("assess b").stdout.split())
    assert "slack P_v from its prior and the evidence alone 420 24" in printed
    assert "slack 2.92 " in printed and "taut P_v" not in printed
    shm("report b --latest")
    assert "evidence alone: <strong>420 ± 24</strong>" in (tmp_path / "b-report.html").read_text()
