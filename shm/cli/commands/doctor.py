"""`shm doctor`: check the settings and each connection."""

from dataclasses import asdict
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption
from shm.cli.output import print_json, say


def doctor(
    broker: Annotated[str | None, typer.Option(metavar="URL", help="The broker that `shm serve` is given.")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Check the settings and each connection, and say what to mend. Exits with 1 if a check fails."""
    from shm.monitor.doctor import examine

    findings = []
    for finding in examine(data, broker):
        findings.append(finding)
        if not json:
            say(f"{finding.status.replace('failed', 'FAILED'):8} {finding.check:11} {finding.detail}")
    sound = all(finding.status != "failed" for finding in findings)
    if json:
        print_json({"ok": sound, "checks": [asdict(finding) for finding in findings]})
    if not sound:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(doctor)
