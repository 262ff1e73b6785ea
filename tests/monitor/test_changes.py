"""A change is one transaction: what it checks, what it stores and its audit entry."""

import pytest
from typer.testing import CliRunner

from shm.cli.app import build_app
from shm.monitor import assessing, retention, tokens
from shm.monitor.alerting import actions, alert_on_assessment
from shm.monitor.definitions import apply_definition
from shm.monitor.evidence import add_evidence, list_evidence
from shm.monitor.exclusions import exclude, list_exclusions, withdraw_exclusion
from shm.monitor.importing import import_files
from shm.monitor.importing.history import list_imports, withdraw_imports
from shm.monitor.retirement import retire
from shm.monitor.work import assess_stored
from shm.store.tables import audit, structures
from shm.times import DAY, now, parse_time
from tests.support.alerting import WebReceiver
from tests.support.sites import alerts_of, site, stored
from tests.web.bridges import model

# Beta is 2, so each assessment raises an alarm.
WEAK = model("b", capacity=90, more='[sensors.s]\nunit = "mm"')


@pytest.fixture
def weak(installation):
    apply_definition(installation, WEAK)
    return installation


@pytest.fixture
def imported(weak, tmp_path):
    (file := tmp_path / "old.csv").write_text("time,s\n2024-01-01T00:00:00Z,1\n2024-01-01T00:10:00Z,2\n")
    import_files(weak, "b", [file], by="Ada")
    return weak


def entries(installation, action):
    with installation.store.state.read() as connection:
        found, _ = audit.newest(connection, None, 100, 0)
    return [(one.who, one.structure, one.detail) for one in reversed(found) if one.action == action]


def overtake(installation, rival):
    """Let `rival` finish just before the next transaction that writes begins."""
    state = installation.store.state

    def write(*arguments):
        del state.write
        rival()
        return state.write(*arguments)

    state.write = write


def test_a_structure_that_is_retired_while_it_is_assessed_gets_no_alarm(weak):
    computed = assessing.compute(weak, "b")
    assert computed.result["limit_states"]["bearing"]["status"] == "below_target"
    overtake(weak, lambda: retire(weak, "b", by="Ada", reason="Demolished"))
    assessing.record(weak, "b", computed)
    assert alerts_of(weak) == []


def test_an_assessment_that_a_new_revision_overtakes_clears_no_alarm(weak):
    assess_stored(weak, "b")
    apply_definition(weak, model("b"))
    sound = assessing.compute(weak, "b")
    overtake(weak, lambda: apply_definition(weak, WEAK))
    assessing.record(weak, "b", sound)
    assert [(one["kind"], one["active"]) for one in alerts_of(weak)] == [("beta", True)]


def test_a_beta_alarm_that_is_left_on_a_retired_structure_can_be_closed(weak):
    result = assess_stored(weak, "b")
    with pytest.raises(ValueError, match="still watched"):
        actions.close(weak, 1, by="Ada", reason="In the way")
    retire(weak, "b", by="Ada", reason="Demolished")
    with weak.store.state.write() as connection:
        alert_on_assessment(connection, weak.structure("b"), result, now())
    (left,) = [one for one in alerts_of(weak) if one["active"]]
    assert not actions.close(weak, left["id"], by="Ada", reason="Demolished")["active"]


def test_of_two_withdrawals_of_an_exclusion_the_first_stands(weak):
    number = exclude(weak, "b", 0, DAY, "Load test", by="Ada")["id"]
    overtake(weak, lambda: withdraw_exclusion(weak, "b", number, by="Ada", reason="Postponed"))
    with pytest.raises(ValueError, match="withdrawn already"):
        withdraw_exclusion(weak, "b", number, by="Ben", reason="Wrong day")
    withdrawn = list_exclusions(weak, "b")[0]["withdrawn"]
    assert (withdrawn["by"], withdrawn["reason"]) == ("Ada", "Postponed")
    assert entries(weak, "exclusion.withdraw") == [("Ada", "b", "Withdrew exclusion 1. Postponed")]


def test_of_two_withdrawals_of_an_import_only_the_first_is_on_record(imported):
    overtake(imported, lambda: withdraw_imports(imported, "b", [1], "Ada", "Wrong zone"))
    assert withdraw_imports(imported, "b", [1], "Ben", "Wrong unit") == []
    assert entries(imported, "import.withdraw") == [("Ada", "b", "Import 1. Wrong zone")]


def test_a_change_whose_audit_entry_cannot_be_written_is_not_made(imported, monkeypatch):
    def everything():
        lists = (listed(imported, "b") for listed in (list_exclusions, list_evidence, list_imports))
        return *lists, tokens.list_tokens(imported), alerts_of(imported), stored(imported)[1].tolist()

    def refuse(*_):
        raise OSError("The disk is full.")

    exclude(imported, "b", 0, DAY, "Load test", by="Ada")
    tokens.create_token(imported, "viewer")
    before = everything()
    monkeypatch.setattr(audit, "add", refuse)
    for use_case in (
        lambda: exclude(imported, "b", 0, DAY, "Works", by="Ada"),
        lambda: withdraw_exclusion(imported, "b", 1, by="Ada"),
        lambda: add_evidence(imported, "b", {"variable": "C", "value": 95, "uncertainty": 4}, by="Ada"),
        lambda: withdraw_imports(imported, "b", [1], "Ada"),
        lambda: tokens.create_token(imported, "admin"),
        lambda: tokens.revoke_token(imported, 1),
        lambda: assess_stored(imported, "b", by="Ada"),
        lambda: retention.expire(imported, "b", parse_time("2024-06-01"), by="Ada"),
    ):
        with pytest.raises(OSError, match="disk is full"):
            use_case()
        assert everything() == before


def test_what_a_change_saw_before_it_was_undone_is_forgotten(weak):
    with pytest.raises(ZeroDivisionError), weak.change("Ada", "b") as change:
        structures.set_retired(change.connection, "b", change.at)
        assert change.applied.retired
        raise ZeroDivisionError
    apply_definition(weak, model("b"))
    assert (weak.structure("b").revision, weak.structure("b").retired) == (2, False)


def test_an_imported_file_is_on_record_once(imported, tmp_path):
    import_files(imported, "b", [tmp_path / "old.csv"], by="Ben")
    ((who, structure, detail),) = entries(imported, "readings.import")
    assert (who, structure) == ("Ada", "b")
    assert detail.startswith("2 readings from")


def test_assessing_and_testing_a_channel_by_command_are_on_record(tmp_path):
    with WebReceiver() as hook, site(tmp_path, f'[channels.hook]\nwebhook = "{hook.url}"') as installation:
        apply_definition(installation, WEAK)
        for command in ("assess b --method form", "channels test hook"):
            done = CliRunner().invoke(build_app(), command, env={"SHM_DATA": str(tmp_path), "LOGNAME": "ada"})
            assert done.exit_code == 0, done.exception
        assert entries(installation, "assessment.run") == [("ada", "b", "Assessment 1, by the method form.")]
        assert entries(installation, "channel.test") == [("ada", None, "hook")]
