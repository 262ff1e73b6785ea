"""All that a program may rely on, as names under headings. A heading that starts with NEEDS lists what it must give."""

import inspect
import re
from importlib import import_module

import typer
from fastapi.testclient import TestClient

from shm.cli.app import build_app
from shm.monitor import Installation
from shm.monitor.settings import Settings
from shm.structure.json_schema import json_schema
from shm.web import create_app
from tests.docs.test_library import PACKAGES, ROWS
from tests.released.story import tell

NEEDS = "needs: "
OWN = "/api/v1/structures/pinned"
SPAN = "from=2025-01-01&to=2025-04-01"
# These give what is stored. The others compute, or depend on the date.
STORED = [
    *(f"/api/v1/{name}" for name in ("alerts?all=true", "alerts/1", "outages", "rejections", "tokens", "audit")),
    *(f"{OWN}/{name}" for name in ("revisions", "assessments", "assessments/1", "evidence", "exclusions", "imports")),
    f"{OWN}/conflicts",
    f"{OWN}/spectra/stress",
]
COMPUTED = [
    *(f"/api/v1/{name}" for name in ("structures", "priors", "session", "health")),
    *(f"{OWN}/{name}" for name in ("assessment", "history", "signals", f"signals/w_mid?{SPAN}&form=measured")),
    *(f"{OWN}/{name}" for name in ("variables/P/extremes", "spectra/stress/fatigue", "revisions/2/changes")),
    f"{OWN}/assessments/2/changes",
    OWN,
]


def surface(place):
    """Also return the answers of the story, which leaves its installation in `place`."""
    answers = tell(place)
    found = {heading: keys_of(answer) for heading, answer in answers.items()}
    with Installation(place / "restored") as installation, client_for(installation, token_of(answers)) as client:
        found |= {f"GET {path}": keys_of(client.get(path).raise_for_status().json()) for path in STORED + COMPUTED}
        found["metrics"] = set(re.findall(r"(?m)^# TYPE (shm_\w+)", client.get("/metrics").text))
        found |= routes(client.app.openapi())
    found |= library() | commands(typer.main.get_command(build_app()), "shm")
    for heading, schema in (("structure file", json_schema()), ("settings", Settings.model_json_schema())):
        found |= given(heading, schema, schema)
    return found, answers


def token_of(answers):
    return answers["shm token create --role admin --name Keeper"]["token"]


def client_for(installation, token):
    return TestClient(create_app(installation, dict), headers={"Authorization": f"Bearer {token}"})


def keys_of(value, path=""):
    if isinstance(value, dict):
        return {one for key, inner in value.items() for one in (path + key, *keys_of(inner, f"{path}{key}."))}
    return {one for inner in value for one in keys_of(inner, path)} if isinstance(value, list) else set()


def library():
    found = {}
    for package in PACKAGES:
        module = import_module(package)
        found[package] = set(module.__all__)
        for name in module.__all__:
            thing, members = getattr(module, name), ROWS.get(name, ())
            found |= parameters(f"{package}.{name}()", thing) if is_called_by_users(thing) else {}
            found |= {f"{package}.{name}": set(members)} if members else {}
            for member in members:
                if callable(method := getattr(thing, member, None)):
                    found |= parameters(f"{package}.{name}.{member}()", method)
    return found


def is_called_by_users(thing):
    results = {"Reliability", "FormBatch", "Distribution", "Expression", "Cycles", "GumbelFit", "Interval", "Series"}
    results |= {"LoadFactors", "Prior", "Measurement", "Structure", "Assessment"}
    if inspect.isclass(thing):
        return not issubclass(thing, Exception) and thing.__name__ not in results
    return callable(thing)


def parameters(heading, function):
    """`2:std` may be given as the third argument, and `std` by its name."""
    offered, needed = set(), set()
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        offered |= {one.name, f"{place}:{one.name}"} if one.kind is one.POSITIONAL_OR_KEYWORD else {one.name}
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            needed.add(one.name)
    return {heading: offered, NEEDS + heading: needed}


def commands(command, line):
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    offered, needed = set(), set()
    for one in command.params:
        names = [f"argument {arguments.index(one) + 1}"] if one in arguments else [*one.opts, *one.secondary_opts]
        offered |= {*names, *(f"{names[0]}={choice}" for choice in one.type_descriptor.choices or ())}
        needed |= {names[0]} if one.required else set()
    found = {f"command {line}": offered, f"{NEEDS}command {line}": needed}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{line} {name}")
    return found


def routes(openapi):
    found = {}
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            route = f"route {method.upper()} {path}"
            asked = [one for one in operation.get("parameters", ()) if one["in"] != "path"]
            found[route] = {one["name"] for one in asked}
            found[NEEDS + route] = {one["name"] for one in asked if one.get("required")}
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                found |= given(f"{route} takes {kind}", body.get("schema", {}), openapi)
            for status, response in operation["responses"].items():
                for kind, body in response.get("content", {}).items() if status.startswith("2") else ():
                    keys = {key for key, _ in schema_keys(body.get("schema", {}), openapi)}
                    found[f"{route} gives {status} {kind}"] = keys
    return found


def given(heading, schema, root):
    keys = set(schema_keys(schema, root))
    return {heading: {key for key, _ in keys}, NEEDS + heading: {key for key, needed in keys if needed}}


def schema_keys(schema, root, path="", within=()):
    """Each key and each of its choices, and whether it must be given. `*` is any name."""
    if not isinstance(schema, dict):
        return
    if (reference := schema.get("$ref")) and reference not in within:
        target = root
        for step in reference.split("/")[1:]:
            target = target[step]
        yield from schema_keys(target, root, path, (*within, reference))
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path[:-1]}={choice}", False
    for key, inner in schema.get("properties", {}).items():
        yield path + key, key in schema.get("required", ())
        yield from schema_keys(inner, root, f"{path}{key}.", within)
    for inner in (schema.get("additionalProperties"), *schema.get("patternProperties", {}).values()):
        yield from schema_keys(inner, root, f"{path}*.", within)
    for inner in (schema.get("items"), *(one for word in ("anyOf", "oneOf", "allOf") for one in schema.get(word, ()))):
        yield from schema_keys(inner, root, path, within)


def breaks(released, present):
    """What a program of that release would miss, or would now have to give."""
    found = []
    for heading, names in released.items():
        if heading.startswith(NEEDS):
            offered = {"", *released[heading.removeprefix(NEEDS)]}
            # What is needed inside a new table is no break.
            new = [one for one in present.get(heading, ()) if one.rpartition(".")[0].removesuffix(".*") in offered]
            found += [f"{heading} now {name}" for name in sorted(set(new) - set(names))]
        elif heading not in present:
            found.append(f"{heading} is gone")
        else:
            found += [f"{heading} lacks {name}" for name in sorted(set(names) - set(present[heading]))]
    return found
