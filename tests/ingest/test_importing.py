"""Imports through the real store."""

import pytest

from ingest.files import text
from shm.monitor.errors import NotFound
from shm.monitor.importing import import_files, import_options
from shm.monitor.importing.history import list_conflicts, list_imports, withdraw_imports
from shm.monitor.intake import Counts
from shm.monitor.rejections import list_rejections
from tests.ingest.reading import at, define, stored
from tests.support import run_shm, shm_json

T = at("2025-05-16T08:30:00Z")
S = 10**6


@pytest.fixture
def load(installation, tmp_path):
    def run(content, dry_run=False, **options):
        path = tmp_path / "logger.csv"
        path.write_text(content)
        return import_files(installation, "b", [path], import_options(**options), dry_run=dry_run)

    return run


def test_names_match_whatever_their_case_and_units_are_converted(installation, load):
    define(installation, w_mid="mm", t="degC")
    report = load(f"time, W_MID  [m],T (°F),battery\n{T},0.5,212,12\n")
    assert stored(installation, "w_mid") == [(T, 500)]
    assert stored(installation, "t") == [(T, pytest.approx(100))]
    assert report.unmatched == ["battery"]


@pytest.mark.parametrize(
    ("heading", "cause"),
    [("a [kN],b", "cannot be converted to mm.*--unit"), ("a [blips],b", "not a known unit"), ("a,A", "both lead to")],
)
def test_a_file_that_would_be_stored_wrongly_stores_nothing(installation, load, heading, cause):
    define(installation, a="mm", b="mm")
    with pytest.raises(ValueError, match=cause):
        raise ValueError(*load(f"time,{heading}\n{T},1,2\n").failures)
    assert (stored(installation, "a"), stored(installation, "b"), list_imports(installation, "b")) == ([], [], [])


def test_options_put_names_and_units_right(installation, load):
    define(installation, a="mm", b="mm")
    report = load(f"time,a,CH 2 [V],b\n{T},1,2,3\n", map={"ch2": "a", "b": "", "typo": "b"}, unit={"CH 2": "m"})
    assert (stored(installation, "a"), stored(installation, "b")) == ([(T, 2000)], [])
    contradiction, unused = report.files[0].warnings
    assert ("is in V, but --unit gives m" in contradiction, "typo" in unused) == (True, True)


def test_a_name_that_ends_in_another_unit_gets_a_warning(installation, load):
    define(installation, w_m="mm", w_mm="mm")
    (warning,) = load(f"time,w_m,w_mm\n{T},1,2\n").files[0].warnings
    assert "--unit 'w_m=m'" in warning


def test_the_zone_comes_from_the_option_the_heading_or_the_structure_and_is_never_assumed(installation, load):
    def first(heading="time", **options):
        report = load(f"{heading},a\n2025-05-16 08:30,1\n", dry_run=True, **options)
        return report.failures[0] if report.failures else (T - report.files[0].first) / 3600 / S

    define(installation, a="")
    assert "--timezone" in first()
    define(installation, 'timezone = "Europe/Berlin"', a="")
    assert (first(), first("time (UTC)"), first(timezone="-03:30")) == (2, 0, -3.5)
    define(installation, 'timezone = "Europe/Berlin"\nlogger_timezone = "+01:00"', a="")
    assert first() == 1


def test_each_reading_is_in_exactly_one_count(installation, load):
    define(installation, more="missing = [-9999]", a="")
    load(f"time,a\n{T},1\n{T + S},2\n")
    cells = ["1", "7", "3", "", "-9999", "oops", "NAN"]
    report = load("time,a\n" + "".join(f"{T + n * S},{cell}\n" for n, cell in enumerate(cells)))
    assert report.counts == Counts(stored=1, duplicates=1, conflicts=1, missing=3, rejected=1)
    assert [(one["kept"], one["refused"]) for one in list_conflicts(installation, "b")] == [(2, 7)]
    assert [one["origin"].rpartition("/")[2] for one in list_rejections(installation)] == ["logger.csv, line 7"]


def test_a_code_for_no_value_is_not_converted_into_a_value(installation, load):
    define(installation, more="missing = [-9999]", a="mm")
    assert load(f"time,a [m]\n{T},-9999\n").counts == Counts(missing=1)
    assert stored(installation, "a") == [(T, -9999)]


def test_a_likely_code_that_the_sensor_does_not_declare_gets_a_warning(installation, load):
    define(installation, a="mm")
    assert "missing = [-9999]" in load(f"time,a\n{T},-9999\n").files[0].warnings[0]


def test_many_bad_rows_are_all_counted_but_not_all_listed(installation, load):
    define(installation, a="")
    report = load(f"time,a\n{T},1\n" + "".join(f"{T + n},1\nlost,1\n" for n in range(1, 2001)), accept_loss=True)
    assert report.counts == Counts(stored=2001, rejected=2000)
    assert sum(one["readings"] for one in list_rejections(installation)) == 2000
    assert len(list_rejections(installation)) == 101


def test_a_dry_run_counts_but_changes_nothing(installation, load):
    define(installation, a="mm")
    assert load(f"time,a\n{T},1\nlost,2\n{T + S},3\n", dry_run=True).counts == Counts(stored=2, rejected=1)
    assert (stored(installation, "a"), list_imports(installation, "b"), list_rejections(installation)) == ([], [], [])
    assert installation.structure("b").series["a"].raw_unit is None


def test_an_import_that_was_cut_off_is_completed_by_running_it_again(installation, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4096)
    define(installation, a="")
    path = tmp_path / "long.csv"
    path.write_text("time,a\n" + "".join(f"{T + n * S},{n}\n" for n in range(1000)))

    def interrupt(name, done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        import_files(installation, "b", [path], progress=interrupt)
    before = len(stored(installation, "a"))
    assert 0 < before < 1000
    assert [one["state"] for one in list_imports(installation, "b")] == ["incomplete"]
    assert import_files(installation, "b", [path]).counts == Counts(stored=1000 - before, duplicates=before)
    assert stored(installation, "a") == [(T + n * S, n) for n in range(1000)]
    assert [one["state"] for one in list_imports(installation, "b")] == ["complete"]


def test_withdrawing_the_wrong_zone_lets_the_right_one_count(installation, load):
    define(installation, a="")
    content = "time,a\n2025-05-16 08:30,1\n2025-05-16 09:30,2\n"
    wrong = load(content, timezone="UTC").files[0].source
    assert load(content, timezone="+01:00").counts == Counts(stored=1, conflicts=1)
    with pytest.raises(NotFound, match="none was withdrawn"):
        withdraw_imports(installation, "b", [wrong, 99])
    assert withdraw_imports(installation, "b", [wrong]) == [wrong]
    assert stored(installation, "a") == [(T - 3600 * S, 1), (T, 2)]


def test_in_a_folder_notes_are_skipped_and_a_refused_file_stops_no_other(installation, tmp_path):
    define(installation, a="")
    folder = tmp_path / "files"
    (folder / "2025").mkdir(parents=True)
    (folder / "1.csv").write_text("time,a\n2025-05-16 08:30,1\n")
    (folder / "2025" / "2.csv").write_text(f"time,a\n{T},2\n")
    (folder / "README.md").write_text("# Notes on the test of 2025\n\nThe jacks gave 400 kN in 7 steps of 5 mm.\n")
    (folder / "photo.jpg").write_bytes(bytes(range(256)))
    report = import_files(installation, "b", [folder])
    assert [(bool(file.refused), bool(file.skipped)) for file in report.files] == [(1, 0), (0, 0), (0, 1), (0, 1)]
    assert stored(installation, "a") == [(T, 2)]


def test_the_commands_from_draft_to_withdrawal(tmp_path):
    data, logger, definition = tmp_path / "data", tmp_path / "logger.csv", tmp_path / "b.toml"
    logger.write_bytes("Zeit;Weg Mitte [mm]\r\n16.05.2025 09:30;0,1\r\n16.05.2025 09:40;50\r\n".encode("cp1252"))
    run_shm("init", definition, "--from", logger)
    definition.write_text(definition.read_text() + '[thresholds.w]\nsignal = "Weg_Mitte"\nalarm = 45\n')
    run_shm("apply", definition, data=data)
    assert "--timezone" in run_shm("import", "b", logger, data=data, status=1).stderr

    shown = run_shm("import", "b", logger, "--timezone", "+01:00", "--dry-run", data=data).stdout
    for fact in ("decimal mark: comma", "UTC+01:00", "from 2025-05-16T08:30:00Z to 2025-05-16T08:40:00Z", "Weg_Mitte"):
        assert fact in shown
    result = shm_json("import", "b", logger, "--timezone", "+01:00", data=data)
    assert [result[key] for key in ("stored", "duplicates", "conflicts", "missing", "rejected")] == [2, 0, 0, 0, 0]
    alerts = shm_json("alerts", "list", data=data)
    assert [one["raised_at"] for one in alerts if one["kind"] == "threshold"] == ["2025-05-16T08:40:00Z"]

    run_shm("imports", "withdraw", "b", result["files"][0]["import"], data=data)
    assert run_shm("export", "b", "Weg_Mitte", data=data).stdout.split() == ["time,value"]


@pytest.mark.parametrize(("bad", "rows", "refused"), [(20, 399, True), (20, 400, False), (19, 20, False)])
@pytest.mark.parametrize("damage", ["{t},x", "{t},inf", "never,1", "{t},1,2", "4102444800,1"])
def test_a_large_loss_stores_nothing_until_it_is_accepted(installation, load, damage, bad, rows, refused):
    define(installation, a="")
    lines = [(damage if 0 < n <= bad else "{t},1").format(t=T // S + n) for n in range(rows)]
    content = "\n".join(["time,a", *lines])
    report = load(content, time_format="unix")
    if rows == 20:
        # The bad rows are then the table's usual ones, which may refuse it for another reason.
        assert not any("--accept-loss" in one for one in report.failures)
        return
    assert ["20 of 399 cells" in one and "--accept-loss" in one for one in report.failures] == [True] * refused
    if refused:
        assert (stored(installation, "a"), list_imports(installation, "b")) == ([], [])
        report = load(content, accept_loss=True)
    assert report.counts == Counts(stored=rows - bad, rejected=bad)


def test_missing_values_and_unmatched_columns_are_no_loss(installation, load):
    define(installation, a="")
    report = load("time,a,remark\n" + "".join(f"{T + n * S},{['', 'n/a', 1][n % 3]},rain\n" for n in range(90)))
    assert report.counts == Counts(stored=30, missing=60)


def test_a_large_loss_names_the_option_that_reads_the_file(installation, load):
    define(installation, a="")
    content = "time;a\n" + "".join(f"{T + n * S};1,5\n" for n in range(30))
    assert "--decimal" in load(content, decimal="point").failures[0]
