import json
import tomllib
from pathlib import Path

import jsonschema_rs
import pytest

from shm.examples import example_names, example_text
from shm.structure.json_schema import json_schema

VALIDATOR = jsonschema_rs.validator_for(json_schema())
FILES = {name: example_text(name) for name in example_names()}
FILES["every section"] = Path(__file__).with_name("every_section.toml").read_text()


def faults(text):
    return [error.message for error in VALIDATOR.iter_errors(json.loads(json.dumps(tomllib.loads(text), default=str)))]


@pytest.mark.parametrize("name", FILES)
def test_a_sound_file_passes(name):
    assert faults(FILES[name]) == []


@pytest.mark.parametrize(
    "more",
    ["[sensor.a]", "[sensors.a]\nvalid_rang = [0, 1]", "[sensors.a]\ninterval = 10", '[models.a]\nkind = "truss"'],
)
def test_an_editor_sees_a_wrong_key_or_type(more):
    assert faults(f'[structure]\nid = "b"\n{more}')
