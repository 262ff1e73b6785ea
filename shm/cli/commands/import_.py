"""`shm import`: load logger files."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.file_options import FilesArgument, file_progress, with_file_options
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, StructureArgument, open_installation, user_name
from shm.cli.output import print_json, print_table, say, warn

if TYPE_CHECKING:
    from shm.monitor.importing import FileReport, ImportReport
    from shm.monitor.intake import Counts

_SHOWN_BAD_ROWS = 20


@with_file_options
def import_(
    structure: StructureArgument,
    files: FilesArgument,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files are understood; store nothing.")
    ] = False,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
    *,
    options: Any,
) -> None:
    """Load logger files: delimited text, xlsx, Parquet or a maker's own format, also in archives and folders.

    A file that could be read in more than one way is refused, with the option that settles it. So is one that would
    lose over 5 % of its cells. An import that was cut off is completed by running it again.
    """
    from shm.monitor.importing import import_files

    with open_installation(data) as installation, file_progress() as progress:
        report = import_files(
            installation, structure, files, options, dry_run=dry_run, by=user_name(), progress=progress
        )
    if json:
        print_json(report.to_dict())
    else:
        _print_report(report)
    _print_warnings(report)
    if report.failures:
        raise ValueError("\nerror: ".join(report.failures))


def _print_report(report: "ImportReport") -> None:
    from shm.monitor.importing.history import as_ranges

    read = [file for file in report.files if file.format and not file.refused]
    for file in read:
        _print_file(file, report.dry_run)
    if report.dry_run:
        say("This was a dry run: nothing was stored.")
    elif len(read) > 1:
        say(f"In all: {_counted(report.counts)}")
    if numbers := as_ranges(file.source for file in report.files if file.source is not None):
        say(f"To take this back: shm imports withdraw {report.structure} {numbers}")


def _print_file(file: "FileReport", in_full: bool) -> None:
    from shm.times import iso

    say(f"{file.name} ({file.format})")
    for key, fact in file.facts.items():
        if in_full or key == "time zone":
            say(f"  {key}: {fact}")
    if file.first is not None and file.last is not None:
        say(f"  from {iso(file.first)} to {iso(file.last)}")
    say(f"  {'an import would give ' if in_full else ''}{_counted(file.counts)}")
    if in_full:
        rows = [
            [one.label, one.sensor or "(no sensor)", one.unit, one.stored_unit or None]
            + ([one.readings, one.lowest, one.highest] if one.sensor else [None] * 3)
            for one in file.columns
        ]
        print_table(["Column", "Sensor", "Unit", "Stored in", "Readings", "Lowest", "Highest"], rows)
        say()


def _print_warnings(report: "ImportReport") -> None:
    from shm.monitor.importing.columns import listed

    for file in report.files:
        if file.skipped and not all(other.skipped for other in report.files):
            warn(f"{file.name} was skipped: {file.skipped}")
        for line, reason in file.bad_rows[:_SHOWN_BAD_ROWS]:
            warn(f"{file.name}, line {line}: {reason}" if line else f"{file.name}: {reason}")
        if len(file.bad_rows) > _SHOWN_BAD_ROWS:
            warn(f"{file.name} has more bad rows. `shm rejections list {report.structure}` shows them after an import.")
    for warning in dict.fromkeys(warning for file in report.files for warning in file.warnings):
        warn(warning)
    if report.unmatched:
        warn(f"These columns match no sensor and were not read: {listed(report.unmatched, 200)}.")
    if report.counts.conflicts and not report.dry_run:
        warn(f"Where values conflict, the one stored first stands. See `shm imports conflicts {report.structure}`.")
    if report.counts.conflicts > report.counts.stored > 0:
        warn(
            "More readings conflict than are new, and those raise no alert. If several rows share one time, as at 10 Hz"
            " with whole seconds, import with --start and --interval instead, after withdrawing any such import."
        )


def _counted(counts: "Counts") -> str:
    return ", ".join(f"{number:,} {name}" for name, number in vars(counts).items())


def register(app: typer.Typer) -> None:
    app.command("import")(import_)
