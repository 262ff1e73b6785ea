"""The page of the library lists just what the packages export."""

import re
from importlib import import_module

import pytest

from tests.docs.pages import PROJECT

ROWS = {
    first: re.findall(r"`(\w+)`", names)
    for first, names in re.findall(r"(?m)^\| `([\w.]+)` \|([^|]*)", (PROJECT / "docs/library.md").read_text())
}
PACKAGES = [first for first in ROWS if first.startswith("shm.")]


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_exports_the_listed_names_and_no_others(package):
    assert sorted(import_module(package).__all__) == sorted(ROWS[package])


@pytest.mark.parametrize("name", [first for first in ROWS if first not in PACKAGES])
def test_a_class_has_the_listed_members(name):
    (kind,) = (getattr(import_module(package), name) for package in PACKAGES if name in ROWS[package])
    assert set(ROWS[name]) - {*dir(kind), *getattr(kind, "__dataclass_fields__", ())} == set()
