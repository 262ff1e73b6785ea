import pytest

from shm.monitor.drafting import draft_structure
from shm.monitor.import_options import ImportOptions
from tests.support import run_shm, shm_json


def test_the_template_is_valid_and_is_never_overwritten(tmp_path):
    file = tmp_path / "bridge.toml"
    run_shm("init", file)
    assert "limit states: 1" in run_shm("check", file).stdout
    file.write_text("mine")
    assert "exists already" in run_shm("init", file, "--example", "openlab", status=1).stderr
    assert file.read_text() == "mine"


def test_an_unknown_example_names_the_nearest_and_writes_nothing(tmp_path):
    assert "'openlab'" in run_shm("init", tmp_path / "a.toml", "--example", "open-lab", status=1).stderr
    assert not (tmp_path / "a.toml").exists()


def test_check_gives_the_line_and_the_nearest_key_of_a_file_saved_on_windows(tmp_path):
    file = tmp_path / "bridge.toml"
    file.write_bytes('[structure]\r\nid = "a"\r\nnmae = "Brücke"\r\n'.encode("utf-16"))
    assert "line 3: structure.nmae: Unknown key 'nmae'. Did you mean 'name'?" in run_shm("check", file, status=1).stderr
    assert [problem["line"] for problem in shm_json("check", file, status=1)["errors"]] == [3]


@pytest.mark.parametrize(("suffix", "zone", "warnings"), [("", None, 1), ("", "+01:00", 0), ("Z", None, 0)])
def test_a_draft_says_so_if_an_import_will_need_a_zone(tmp_path, suffix, zone, warnings):
    (file := tmp_path / "logger.csv").write_text(f"time,w\n2025-05-06T08:00:00{suffix},1\n")
    said = []
    assert "[sensors.w]" in draft_structure("b", file, ImportOptions(timezone=zone), said.append)
    assert ["logger_timezone" in one for one in said] == [True] * warnings
