"""Structure files and settings, as editors save them."""

import pytest

from shm.monitor.settings import load_settings
from shm.structure import load_structure
from shm.structure.text import decode_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
STRUCTURE = """[structure]
id = "b"
name = "Brücke"

[sensors.e]
unit = "µm/m"
valid_range = ["-1 mm/m", "0.2 %"]

[sensors.s]
unit = "MPa"
uncertainty = "2 N/mm²"
"""


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_encoding_and_line_end(tmp_path, encoding, end):
    structure = load_structure(decode_text(STRUCTURE.replace("\n", end).encode(encoding)))
    assert (structure.name, structure.sensors["s"].uncertainty) == ("Brücke", 2)
    assert structure.sensors["e"].valid_range == (-1000, 2000)
    (tmp_path / "shm.toml").write_bytes(f'[topics]{end}b = ["süd/#"]{end}'.encode(encoding))
    assert load_settings(tmp_path).topics == {"b": ["süd/#"]}


def test_the_greek_mu_is_the_micro_sign():
    assert load_structure(STRUCTURE.replace("\u00b5", "\u03bc")).sensors["e"].valid_range == (-1000, 2000)


@pytest.mark.parametrize("value", ["2,5", '"2,5 N/mm²"'])
def test_a_decimal_comma_is_named_with_its_line(value):
    with pytest.raises(ValueError, match=r"line 11.*decimals with a point"):
        load_structure(STRUCTURE.replace('"2 N/mm²"', value))


def test_and_likewise_in_the_settings(tmp_path):
    (tmp_path / "shm.toml").write_text("\nrequests_per_second = 2,5\n")
    with pytest.raises(ValueError, match=r"shm\.toml, line 2.*decimals with a point"):
        load_settings(tmp_path)
