"""Every command, option, route and metric that the manual or a message names exists, and none is left out."""

import re

import typer

from shm.cli.app import build_app
from tests.docs.pages import PAGES, PROJECT, name_of
from tests.web.bridges import API, add, client_of, model

SHM = typer.main.get_command(build_app())
API_PAGE = (PROJECT / "docs/api.md").read_text()
MENTION = r"(?m)(?:`|<code>|<pre>|^)shm ([a-z-][^`<\n#]*)"


def unknown_in(mention):
    command, words = SHM, mention.split()
    while words and hasattr(command, "commands") and not words[0].startswith("-"):
        if (name := words.pop(0)) not in command.commands:
            return [name]
        command = command.commands[name]
    known = {"--help", *(option for parameter in command.params for option in parameter.opts)}
    return [option for option in re.findall(r"--[a-z][\w-]*", " ".join(words)) if option not in known]


def test_each_command_and_option_in_the_manual_the_messages_and_the_pages_exists():
    sources = [file for package in ("shm", "ingest", "alerts") for file in (PROJECT / package).rglob("*")]
    files = [*PAGES, *(file for file in sources if file.suffix in (".py", ".html", ".toml"))]
    mentions = [(name_of(file), found) for file in files for found in re.findall(MENTION, file.read_text())]
    assert len(mentions) > 150
    assert unknown_in("alerts lst") + unknown_in("alerts list --al") == ["lst", "--al"]
    assert [mention for mention in mentions if unknown_in(mention[1])] == []


def documented_routes():
    """A path without a method has that of the one before, and a bare ending such as /shelve replaces its ending."""
    routes = {}
    for cell in re.findall(r"(?m)^\| (`(?:GET|POST).*?) \|", API_PAGE):
        methods, waiting, before = [], [], ""
        for method, path, query in re.findall(r"`(GET|POST|PUT|DELETE)? ?([/…][^`?]*)?\??([^`]*)`", cell):
            waiting += [method] if method else []
            if path:
                methods, waiting = waiting or methods, []
                before = before.rpartition("/")[0] + path if not method and path[0] == "/" else path
                for one in methods:
                    routes[one, before.replace("…", "/structures/ID")] = set(re.findall(r"(\w+)=", query))
    return routes


def test_the_table_of_routes_is_that_of_the_api(installation):
    served = {
        (method.upper(), path.removeprefix(API).format(structure_id="ID", number="N", name="NAME")): {
            one["name"] for one in operation.get("parameters", ()) if one["in"] == "query"
        }
        for path, operations in client_of(installation).app.openapi()["paths"].items()
        for method, operation in operations.items()
        if path.startswith(API)
    }
    assert documented_routes() == {route: names - {"limit", "offset"} for route, names in served.items()}


def test_the_table_of_metrics_is_that_of_the_web_server(installation):
    add(installation, model("a"))
    served = set(re.findall(r"(?m)^# TYPE (shm_\w+)", client_of(installation).get("/metrics").text))
    # The scheduler adds the time of its jobs, and the client library when each counter was created.
    expected = {name for name in served if not name.endswith("_created")} | {"shm_job_seconds"}
    assert set(re.findall(r"`(shm_\w+)`", API_PAGE)) == expected
