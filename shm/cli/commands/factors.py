"""`shm factors`: a structure's own characteristic values and safety factors, from its readings."""

from typing import Annotated, Any

import typer

from shm.cli.assessment_report import beta_figure
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, StructureArgument, open_installation
from shm.cli.output import print_json, print_table, say, warn


def factors(
    structure_id: StructureArgument,
    name: Annotated[str, typer.Argument(metavar="VARIABLE", help="A variable with monitored maxima, or a spectrum.")],
    code_value: Annotated[
        float | None, typer.Option(help="The characteristic effect of the code's load model, in the variable's unit.")
    ] = None,
    changes: Annotated[
        float | None, typer.Option(help="For psi: changes of the accompanying action in 50 years.  [default: 50]")
    ] = None,
    spectrum: Annotated[
        bool, typer.Option("--spectrum", help="Take the spectrum, if a variable has its name.")
    ] = False,
    k_cov: Annotated[
        float | None, typer.Option(help="For a spectrum: the coefficient of variation of its shape.  [default: 0.05]")
    ] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Derive safety factors from the readings.

    A variable gives its characteristic value, alpha_LM, gamma and psi. A spectrum gives the fatigue partial factor.
    """
    from shm.monitor.loads import factors_of_spectrum, factors_of_variable
    from shm.monitor.work import summarise

    with open_installation(data) as installation:
        structure = installation.structure(structure_id).structure
        spectrum = spectrum or (name in structure.spectra and name not in structure.variables)
        if spectrum and (code_value is not None or changes is not None):
            raise typer.BadParameter("--code-value and --changes apply to a variable, not to a spectrum.")
        if not spectrum and k_cov is not None:
            raise typer.BadParameter("--k-cov applies to a spectrum, not to a variable.")
        options = {"code_value": code_value, "changes": changes, "k_cov": k_cov}
        given = {key: value for key, value in options.items() if value is not None}
        summarise(installation, structure_id)
        if spectrum:
            result = factors_of_spectrum(installation, structure_id, name, **given)
        else:
            result = factors_of_variable(installation, structure_id, name, **given)

    if json:
        print_json(result)
        return
    (_print_spectrum if spectrum else _print_variable)(result)
    if result["simulated"]:
        say("The readings are simulated.")
    for warning in result["warnings"]:
        warn(warning)


def _print_variable(result: dict[str, Any]) -> None:
    unit, fit, data = result["unit"], result["fit"], result["data"]
    code = result["code_value"]
    meanings = {
        "characteristic": (unit, "Passed with a probability of 2 % in a year"),
        "design": (unit, "For beta 3.8 over 50 years, with alpha 0.7"),
        "alpha_lm": ("", "Needs --code-value" if code is None else f"Characteristic over the code's {code:g}"),
        "gamma": ("", "Design over characteristic, without gamma_sd"),
        "gamma_sd": ("", "For the gauge and its transfer to the section, from model_cov"),
        "psi": ("", f"As an accompanying action, with {result['changes']:g} changes in 50 years"),
    }
    rows = [
        [key, _figure(result[key]), " to ".join(map(_figure, result["intervals"].get(key) or [None])), *meaning]
        for key, meaning in meanings.items()
    ]
    print_table(["", "Value", "95 % interval", "Unit", "Meaning"], rows, f"{result['structure']}: {result['variable']}")
    say()
    say(f"From {fit['blocks']} blocks of {fit['block']}, {data['from']} to {data['to']}. Assumes {fit['assumes']}.")
    for what, counts in (("Blocks", data["blocks_left_out"]), ("Readings", data["left_out"])):
        if counts:
            say(f"{what} left out: {', '.join(f'{count} ({reason})' for reason, count in counts.items())}.")


def _print_spectrum(result: dict[str, Any]) -> None:
    weibull, data = result["weibull"], result["data"]
    beta = beta_figure(result["beta"], result["target_beta"])
    rows = [
        ("k", weibull["k"], "The shape of the Weibull spectrum"),
        ("scale", weibull["scale"], "Its scale, in MPa"),
        ("cycles", weibull["cycles"], "Its cycles over the service life"),
        ("beta", beta, f"On the single slope {result['slope']:g}, with a cov of {result['k_cov']:g} on k"),
        ("alpha", result["alpha"], "The weight of k"),
        ("gamma_k", result["gamma_k"], f"The partial factor on k, not on a stress, for beta {result['target_beta']:g}"),
        ("gamma_stress", result["gamma_stress"], "The factor on all stress ranges that adds the same damage"),
    ]
    title = f"{result['structure']}: {result['spectrum']}"
    print_table(["", "Value", "Meaning"], [(key, _figure(value), meaning) for key, value, meaning in rows], title)
    say()
    say(f"From {data['cycles']:,.0f} cycles in {data['covered_days']:.3g} days, {data['from']} to {data['to']}.")


def _figure(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.4g}"


def register(app: typer.Typer) -> None:
    app.command()(factors)
