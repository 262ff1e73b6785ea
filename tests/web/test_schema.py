"""Generated requests, sound and unsound, against the OpenAPI document."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema_rs

from shm.monitor.tokens import create_token
from tests.support import Service

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# Mostly the stored structure, so that the requests get past the 404.
SETTINGS = """
[dictionaries.structures]
values = ["mill-road"]
[parameters]
"path.structure_id" = { dictionary = "structures", probability = 0.9 }
"""


def test_schemathesis_finds_no_server_error_and_no_answer_that_breaks_the_schema(bridges, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    # Revoking its own token would leave the rest of the run untested, so that is not the first, but one of many.
    for _ in range(40):
        secret = create_token(bridges, "admin")
    with Service(bridges.directory, requests_per_second=10_000) as service:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        command += ["--header", f"Authorization: Bearer {secret}", "--checks", CHECKS, "--seed", "1"]
        command += ["--phases", "examples,fuzzing", "--max-examples", "6", "--no-shrink", "--request-timeout", "120"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout[-8000:] + done.stderr
        assert "Traceback" not in service.log
    with bridges.store.state.read() as connection:
        assert connection.exec_driver_sql("SELECT revoked_at FROM tokens WHERE id = 40").scalar() is None


def test_every_example_fits_its_own_schema(admin):
    document = admin.get("/openapi.json").json()
    with_examples = {name: one for name, one in document["components"]["schemas"].items() if "examples" in one}
    assert len(with_examples) > 15
    for name, schema in with_examples.items():
        validator = jsonschema_rs.Draft202012Validator(schema | {"components": document["components"]})
        for example in schema["examples"]:
            assert not list(validator.iter_errors(example)), (name, json.dumps(example))
