"""`shm specimens`: the statistics of a test series."""

from contextlib import suppress
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import JsonOption
from shm.cli.output import print_json, warn


class Family(StrEnum):
    NORMAL = "normal"
    LOGNORMAL = "lognormal"


class Mark(StrEnum):
    POINT = "point"
    COMMA = "comma"


def specimens(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One result in each line.")],
    name: Annotated[str, typer.Option(help="The name of the variable that is printed.")] = "R",
    family: Annotated[Family, typer.Option(help="Its distribution.")] = Family.LOGNORMAL,
    unit: Annotated[str | None, typer.Option(help="The unit of the results. [default: the file's]")] = None,
    min_cov: Annotated[float, typer.Option(help="A floor on the coefficient of variation.")] = 0.0,
    known_cov: Annotated[float | None, typer.Option(help="The coefficient of variation, if it is known.")] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A series in normal conditions, for the conversion factor.")
    ] = None,
    paired: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Other results of the same specimens, for the correlation.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What a resistance model gives for each specimen, or for all.")
    ] = None,
    model_cov: Annotated[float, typer.Option(help="The scatter that this model takes from its variables.")] = 0.0,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the probability plots.")] = None,
    column: Annotated[str | None, typer.Option(help="The title or number of FILE's column of results.")] = None,
    decimal: Annotated[Mark | None, typer.Option(help="The decimal mark, where the files leave it open.")] = None,
    json: JsonOption = False,
) -> None:
    """Evaluate a test series by EN 1990 annex D, and print it as a variable."""
    from ingest.files.specimens import read_results
    from shm.cli import specimens_report as report
    from shm.expressions.units import conversion, parse_unit
    from shm.materials import specimens as statistics
    from shm.structure.formulas import check_symbol

    check_symbol(name)
    own = read_results(file, column, decimal)
    unit = own.unit or "" if unit is None else unit

    def read(path: Path, converted: bool = True) -> list[float]:
        results = own if path is file else read_results(path, None, decimal)
        if lines := ", ".join(map(str, results.without_result)):
            if path is paired or path is model or (path is file and (paired or model)):
                raise ValueError(f"{path}: line {lines} has no result. Remove that specimen from both files.")
            warn(f"{path}: line {lines} has no result, and is left out.")
        scale, offset = conversion(results.unit, unit) if converted and results.unit and unit else (1.0, 0.0)
        return [scale * value + offset for value in results.values]

    values = read(file)
    series = statistics.evaluate_series(values, min_cov=min_cov, known_cov=known_cov)
    known_unit = ""
    with suppress(ValueError):
        known_unit = unit if parse_unit(unit).text else ""
    result = report.series_json(series, name, known_unit, family.value)
    if reference:
        usual = statistics.evaluate_series(read(reference), min_cov=min_cov, known_cov=known_cov)
        result["conversion_factor"] = dict.fromkeys(kind.value for kind in Family)
        for kind in Family:
            with suppress(ValueError):
                result["conversion_factor"][kind.value] = statistics.conversion_factor(series, usual, kind.value)
    if paired:
        correlation = statistics.correlate(values, read(paired, converted=False))
        result["correlation"] = asdict(correlation) | {"significant": correlation.significant}
    if model:
        computed = read(model)
        fitted = statistics.ResistanceModel.from_tests(
            values, computed * len(values) if len(computed) == 1 else computed, model_cov=model_cov
        )
        result["resistance_model"] = report.model_json(fitted, sum(computed) / len(computed), name)
    if plot:
        report.write_plot(plot, values, series, f"{name} ({unit})" if unit else name)
    (print_json if json else report.print_series)(result)


def register(app: typer.Typer) -> None:
    app.command()(specimens)
