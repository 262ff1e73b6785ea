"""From the text of a structure file to a `Structure`, section by section."""

import re
import tomllib
from dataclasses import replace
from typing import Any

from shm.structure.context import Context
from shm.structure.correlations import load_correlations
from shm.structure.evidence import Setting, load_evidence
from shm.structure.fields import time_of
from shm.structure.forecast import load_forecast
from shm.structure.formulas import (
    check_name_clashes,
    check_unused_definitions,
    load_constants,
    load_definitions,
    model_scope,
)
from shm.structure.gateways import load_gateways
from shm.structure.header import load_header
from shm.structure.limit_states import load_limit_states
from shm.structure.model import Structure
from shm.structure.models.kinds import check_models, load_models
from shm.structure.notify import load_notify
from shm.structure.problems import Problem, StructureError, suggestion
from shm.structure.responses import load_responses
from shm.structure.scenarios import load_scenarios
from shm.structure.sensors import load_sensors
from shm.structure.signals import load_signals
from shm.structure.slips import find_slips
from shm.structure.spectra import load_spectra
from shm.structure.text import plain_lines
from shm.structure.thresholds import load_thresholds
from shm.structure.variables import load_variables

FORMAT = 1
MAX_CHARACTERS = 1_000_000
SECTIONS = (
    "format",
    "structure",
    "sensors",
    "gateways",
    "constants",
    "definitions",
    "signals",
    "variables",
    "models",
    "correlations",
    "evidence",
    "limit_states",
    "thresholds",
    "spectra",
    "responses",
    "scenarios",
    "forecast",
    "notify",
)


def load_structure(text: str, source: str = "structure file") -> Structure:
    """Load a structure file, or raise a `StructureError` with all its problems. `source` names it in messages."""
    text = plain_lines(text)
    context = Context(text, parse_toml(text, source))
    _check_format(context, source)
    for key in context.document:
        if key not in SECTIONS:
            context.report(f"Unknown key '{key}'. {suggestion(key, SECTIONS)}", key)
    check_name_clashes(context)

    header = load_header(context)
    constants = load_constants(context)
    definitions = load_definitions(context)
    models = load_models(context)
    sensors = load_sensors(context)
    gateways = load_gateways(context)
    signals, measured = load_signals(context)
    variables = load_variables(context)
    model = model_scope(context, {name: entry.unit for name, entry in variables.items()}, header.built is not None)
    correlations = load_correlations(context)
    limit_states = load_limit_states(context, model)
    built = time_of(header.built, header.timezone) if header.built else None
    evidence = load_evidence(context, Setting(header.timezone, built, correlations))
    thresholds = load_thresholds(context, model)
    spectra = load_spectra(context)
    responses = load_responses(context, model)
    scenarios = load_scenarios(context, model)
    forecast = load_forecast(context)
    notify = load_notify(context)
    check_unused_definitions(context, measured, model)
    check_models(context, model, built)

    if context.problems:
        raise StructureError(context.problems, source)
    structure = Structure(
        id=header.id,
        name=header.name.strip() or header.id,
        description=header.description,
        timezone=header.timezone,
        logger_timezone=header.logger_timezone or (header.timezone if header.given("timezone") else None),
        built=built,
        service_life=header.service_life,
        simulated=header.simulated,
        safety_class=header.safety_class,
        sensors=sensors,
        gateways=gateways,
        signals=signals,
        constants=constants,
        definitions=definitions,
        variables=variables,
        models=models,
        correlations=correlations,
        evidence=evidence,
        limit_states=limit_states,
        thresholds=thresholds,
        spectra=spectra,
        responses=responses,
        scenarios=scenarios,
        forecast=forecast,
        notify=notify,
        warnings=(),
    )
    slips = find_slips(structure, context.declared("variables"))
    for slip in slips:
        context.warn(slip.message, *slip.keys)
    warnings = tuple(f"line {line}: {message}" for line, message in sorted(set(context.warnings)))
    return replace(structure, warnings=warnings, slips=slips)


def parse_toml(text: str, source: str) -> dict[str, Any]:
    if len(text) > MAX_CHARACTERS:
        raise StructureError([Problem(1, f"A structure file holds at most {MAX_CHARACTERS:,} characters.")], source)
    try:
        return tomllib.loads(text)
    except RecursionError:
        problem = Problem(1, "Lists or tables are nested too deeply.")
    except ValueError as error:
        problem = _syntax_problem(str(error), text)
    raise StructureError([problem], source)


def _syntax_problem(error: str, text: str) -> Problem:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"\(at line (\d+), column (\d+)\)$", error)
    line = min(int(place[1]), len(lines)) if place else len(lines)
    reason = re.sub(r" \(at [^(]*\)$", "", error)
    written = lines[line - 1].partition("#")[0]
    if re.search("[“”„‘’]", written):
        hint = 'Use straight quotes (") in place of typographic ones.'
    elif re.search("[\u00a0\u202f\u200b\u2212\u2013]", written):
        hint = "The line holds a special space or dash. Type it again."
    elif re.search(r"=\s*-?\d+,\d+\s*$", written):
        hint = "Write decimals with a point."
    elif "overwrite" in reason or "twice" in reason:
        hint = "This name is given twice."
    elif re.search(r"=\s*[^\s\"'\[{]", written):
        hint = 'Text, and numbers with a unit, need quotes: "10 Hz".'
    else:
        hint = ""
    return Problem(line, f"This is not valid TOML: {reason}. {hint}".strip())


def _check_format(context: Context, source: str) -> None:
    """The keys of another format may mean something else, so nothing more is checked."""
    version = context.document.get("format", FORMAT)
    if type(version) is int and version == FORMAT:
        return
    if type(version) is int and version > FORMAT:
        context.report(f"The file has format {version}, and this version reads {FORMAT}. Upgrade bridge-shm.", "format")
    else:
        context.report(f"Write format = {FORMAT}.", "format")
    raise StructureError(context.problems, source)
